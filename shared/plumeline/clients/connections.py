"""Where the servers are, and how to log in to them.

A flag comes first, then the environment, then what `plumeline up` wrote in its default folder,
then the loopback ports that it takes. Secrets have no flags, since other users can read those.
"""

import os
import re
import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from platformdirs import user_data_path

from plumeline.errors import InputError, ServiceError, suggest

LOOPBACK = "127.0.0.1"
# Not the usual ports, so that the local stack runs beside a Kafka or Redis that is already there.
KAFKA_PORT = 19092
REDIS_PORT = 16379
API_PORT = 18080

STACK_ENV = "stack.env"
MECHANISMS = ("SCRAM-SHA-512", "SCRAM-SHA-256", "PLAIN")
_SWITCH = {"on": True, "true": True, "1": True, "off": False, "false": False, "0": False}
_HOST_AND_PORT = re.compile(r"(\[[\da-fA-F:.]+\]|[\w.-]+):(\d{1,5})")


class AccessError(ServiceError):
    """A login, certificate or permission that is refused. Waiting does not cure it."""


@dataclass(frozen=True)
class KafkaSettings:
    servers: str
    """host:port pairs with commas between them."""
    tls: bool = False
    ca: Path | None = None
    """The authority to trust, in place of the system's."""
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    mechanism: str = MECHANISMS[0]

    def __str__(self) -> str:
        return f"Kafka at {self.servers}"


@dataclass(frozen=True)
class RedisSettings:
    url: str
    """With no user or password in it, and so safe to show."""
    ca: Path | None = None
    user: str | None = None
    password: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return f"Redis at {self.url}"


@dataclass(frozen=True)
class ApiSettings:
    url: str
    ca: Path | None = None
    token: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return f"the API at {self.url}"


def kafka_settings(flag: str | None = None, env: Mapping[str, str] = os.environ) -> KafkaSettings:
    """TLS is on as soon as an authority or a user is named, unless it is switched off."""
    text = flag or _address("PLUMELINE_KAFKA", env) or f"{LOOPBACK}:{KAFKA_PORT}"
    servers = [server.strip() for server in text.split(",")]
    if not all((m := _HOST_AND_PORT.fullmatch(s)) and 0 < int(m[2]) < 2**16 for s in servers):
        fix = "Write it like kafka-1:9092,kafka-2:9092"
        raise InputError("--kafka or PLUMELINE_KAFKA", "not a list of host:port pairs", fix)
    ca = _authority("PLUMELINE_KAFKA_CA", env)
    user = env.get("PLUMELINE_KAFKA_USER") or None
    password = secret("PLUMELINE_KAFKA_PASSWORD", env)
    if bool(user) != bool(password):
        place = "PLUMELINE_KAFKA_USER and PLUMELINE_KAFKA_PASSWORD"
        raise InputError(place, "only one of them is set", "Set both, or neither")
    switch = (env.get("PLUMELINE_KAFKA_TLS") or ("on" if ca or user else "off")).lower()
    if switch not in _SWITCH:
        raise InputError("PLUMELINE_KAFKA_TLS", f"{switch!r} is not known", "Write on or off")
    mechanism = (env.get("PLUMELINE_KAFKA_MECHANISM") or MECHANISMS[0]).upper()
    if mechanism not in MECHANISMS:
        cause = f"{mechanism!r} is not known"
        raise InputError("PLUMELINE_KAFKA_MECHANISM", cause, suggest(mechanism, MECHANISMS))
    return KafkaSettings(",".join(servers), _SWITCH[switch], ca, user, password, mechanism)


def redis_settings(flag: str | None = None, env: Mapping[str, str] = os.environ) -> RedisSettings:
    """A `rediss://` URL turns TLS on. A password in the URL goes before any other."""
    text = flag or _address("PLUMELINE_REDIS", env) or f"redis://{LOOPBACK}:{REDIS_PORT}/0"
    place = "--redis or PLUMELINE_REDIS"
    url, user, password = _split_url(text, place, ("redis", "rediss"), path=r"(/\d*)?")
    ca = _authority("PLUMELINE_REDIS_CA", env)
    if ca and not url.startswith("rediss:"):
        cause = "PLUMELINE_REDIS_CA is set, but this URL does not use TLS"
        raise InputError(place, cause, "Start it with rediss://")
    return RedisSettings(url, ca, user, password or secret("PLUMELINE_REDIS_PASSWORD", env))


def api_settings(flag: str | None = None, env: Mapping[str, str] = os.environ) -> ApiSettings:
    text = flag or _address("PLUMELINE_API", env) or f"http://{LOOPBACK}:{API_PORT}"
    place = "--api or PLUMELINE_API"
    url, user, password = _split_url(text, place, ("http", "https"), path=r"[^@]*")
    if user or password:
        raise InputError(place, "the URL holds a login", "Put the token in PLUMELINE_TOKEN")
    token = secret("PLUMELINE_TOKEN", env)
    if token and not re.fullmatch(r"[!-~]+", token):
        cause = "the token holds a space or a character outside ASCII"
        raise InputError("PLUMELINE_TOKEN", cause, "Copy it again from the aggregator's settings")
    return ApiSettings(url.rstrip("/"), _authority("PLUMELINE_API_CA", env), token)


def state_folder(flag: Path | None = None, env: Mapping[str, str] = os.environ) -> Path:
    """Where an edge agent keeps its spool."""
    folder = flag or env.get("PLUMELINE_STATE") or user_data_path("plumeline", False) / "edge"
    return Path(folder).expanduser()


def stack_folder() -> Path:
    """Where `plumeline up` keeps its data unless told otherwise."""
    return user_data_path("plumeline", False) / "stack"


def secret(name: str, env: Mapping[str, str] = os.environ) -> str | None:
    """The value of the variable `name`, or the text of the file that `name`_FILE names."""
    value, file = env.get(name), env.get(f"{name}_FILE")
    if not file:
        return value or None
    if value:
        raise InputError(name, f"{name}_FILE is set as well", "Set only one of them")
    # The path is not shown: it is the secret itself when the two variables were mixed up.
    fix = "Name a readable UTF-8 file that holds the secret on one line"
    try:
        value = Path(file).expanduser().read_text(encoding="utf-8-sig").strip()
    except OSError as error:
        raise InputError(f"{name}_FILE", f"cannot be read ({error.strerror})", fix) from None
    except UnicodeError:
        raise InputError(f"{name}_FILE", "the file is not UTF-8 text", fix) from None
    if not value:
        raise InputError(f"{name}_FILE", "the file is empty", fix)
    return value


def read_env_file(path: Path) -> dict[str, str]:
    """The `KEY=value` lines of a file such as stack.env."""
    lines = (line.partition("=") for line in path.read_text(encoding="utf-8").splitlines())
    return {key: value for key, equals, value in lines if equals}


def _address(name: str, env: Mapping[str, str]) -> str | None:
    if env.get(name):
        return env[name]
    try:
        return read_env_file(stack_folder() / STACK_ENV).get(name)
    except OSError:
        return None


def _authority(name: str, env: Mapping[str, str]) -> Path | None:
    if not env.get(name):
        return None
    path = Path(env[name]).expanduser()
    try:
        ssl.create_default_context(cafile=path)
    except OSError as error:
        why = "holds no certificate" if isinstance(error, ssl.SSLError) else "cannot be read"
        fix = "Name the PEM file of the authority that signed the server's certificate"
        raise InputError(name, f"{path} {why}", fix) from None
    return path


def _split_url(
    text: str, place: str, schemes: tuple[str, str], path: str
) -> tuple[str, str | None, str | None]:
    """A URL without its login, then the user and the password. No error repeats the text."""
    try:
        parts = urlsplit(text.strip())
        is_valid = parts.scheme in schemes and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid or parts.query or parts.fragment or not re.fullmatch(path, parts.path):
        fix = "Write it like {}://host:port, or {}://host:port for TLS".format(*schemes)
        raise InputError(place, "not a URL of the right form", fix)
    url = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
    return url, unquote(parts.username or "") or None, unquote(parts.password or "") or None
