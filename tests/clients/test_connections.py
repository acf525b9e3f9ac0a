"""Where settings come from, and that no secret shows."""

import pytest

from plumeline.clients import connections
from plumeline.clients.connections import api_settings, kafka_settings, redis_settings, secret
from plumeline.errors import InputError


@pytest.fixture(autouse=True)
def stack_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(connections, "stack_folder", lambda: tmp_path)
    return tmp_path


def test_a_flag_goes_before_the_environment_and_that_before_the_local_stack(stack_folder):
    assert kafka_settings(env={}).servers == "127.0.0.1:19092"
    (stack_folder / "stack.env").write_text("PLUMELINE_KAFKA=local:1\n")
    assert kafka_settings(env={}).servers == "local:1"
    env = {"PLUMELINE_KAFKA": "a:2, [::1]:3"}
    assert kafka_settings(env=env).servers == "a:2,[::1]:3"
    assert kafka_settings("flag:4", env).servers == "flag:4"


def test_a_login_turns_tls_on_unless_it_is_switched_off():
    login = {"PLUMELINE_KAFKA_USER": "truck-07", "PLUMELINE_KAFKA_PASSWORD": "hush"}
    assert not kafka_settings(env={}).tls
    assert kafka_settings(env=login).tls
    assert not kafka_settings(env=login | {"PLUMELINE_KAFKA_TLS": "Off"}).tls


def test_no_secret_shows_when_settings_are_printed():
    env = {
        "PLUMELINE_KAFKA_USER": "truck-07",
        "PLUMELINE_KAFKA_PASSWORD": "hush",
        "PLUMELINE_REDIS": "rediss://me:hush%2F@cache:6380/2",
        "PLUMELINE_TOKEN": "hush",
    }
    kafka, redis, api = kafka_settings(env=env), redis_settings(env=env), api_settings(env=env)
    assert (kafka.password, redis.password, api.token) == ("hush", "hush/", "hush")
    assert (redis.url, redis.user) == ("rediss://cache:6380/2", "me")
    assert "hush" not in "".join(f"{each} {each!r}" for each in (kafka, redis, api))


@pytest.mark.parametrize("text", [b"hush", b"hush\n", b"\xef\xbb\xbfhush\r\n"])
def test_a_secret_is_read_from_a_file_as_editors_save_it(tmp_path, text):
    (tmp_path / "token").write_bytes(text)
    assert secret("TOKEN", {"TOKEN_FILE": str(tmp_path / "token")}) == "hush"


@pytest.mark.parametrize(
    ("read", "env", "message"),
    [
        (kafka_settings, {"KAFKA": "kafka"}, "not a list of host:port pairs"),
        (kafka_settings, {"KAFKA": "me:hush@kafka:9092"}, "not a list of host:port pairs"),
        (kafka_settings, {"KAFKA": "kafka:99999"}, "not a list of host:port pairs"),
        (kafka_settings, {"KAFKA_PASSWORD": "hush"}, "only one of them is set"),
        (kafka_settings, {"KAFKA_PASSWORD_FILE": "hush"}, "cannot be read"),
        (kafka_settings, {"KAFKA_TLS": "maybe"}, "Write on or off"),
        (kafka_settings, {"KAFKA_MECHANISM": "GSSAPI"}, "Use one of: PLAIN, SCRAM-SHA-256"),
        (kafka_settings, {"KAFKA_CA": "missing.pem"}, "missing.pem cannot be read"),
        (kafka_settings, {"KAFKA_CA": __file__}, "holds no certificate"),
        (redis_settings, {"REDIS": "cache:6379"}, "redis://host:port"),
        (redis_settings, {"REDIS": "redis://:hush/more@cache:6379"}, "not a URL"),
        (redis_settings, {"REDIS": "redis://cache?password=hush"}, "not a URL"),
        (api_settings, {"API": "https://me:hush@api"}, "the URL holds a login"),
        (api_settings, {"TOKEN": "hush\nmore"}, "holds a space"),
        (api_settings, {"TOKEN": "hush", "TOKEN_FILE": "token"}, "Set only one of them"),
    ],
)
def test_a_bad_setting_is_named_and_its_secret_is_not(read, env, message):
    with pytest.raises(InputError, match=message) as error:
        read(env={f"PLUMELINE_{name}": value for name, value in env.items()})
    assert "hush" not in str(error.value)
