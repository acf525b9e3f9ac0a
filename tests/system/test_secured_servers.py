"""TLS, logins and ACLs on a real Kafka and a real Redis."""

import re
from dataclasses import replace

import pytest
from confluent_kafka import OFFSET_BEGINNING, TopicPartition

from plumeline.clients import kafka_client, redis_client
from plumeline.clients.connections import AccessError, KafkaSettings, kafka_settings
from plumeline.errors import ServiceError
from plumeline.schema import topics
from plumeline_cli.stack.ports import free_port
from tests.support.secured import AGENT, PASSWORDS, secured_servers
from tests.support.servers import services_on
from tests.support.steady_drive import assert_whole, steady_drive
from tests.support.waiting import wait_for


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    with secured_servers(tmp_path_factory.mktemp("secured")) as servers:
        yield servers


def test_kafka_refuses_a_wrong_password(secured):
    with pytest.raises(AccessError, match="the login of 'plumeline' was refused") as refusal:
        kafka_client.reach(replace(secured.kafka, password="not-this-one"))
    assert "not-this-one" not in str(refusal.value)


@pytest.mark.parametrize("authority", ["the system's", "another"])
def test_a_certificate_from_another_authority_is_not_trusted(secured, authority):
    is_other = authority == "another"
    with pytest.raises(AccessError, match=r"not trusted.\nSet PLUMELINE_KAFKA_CA"):
        kafka_client.reach(replace(secured.kafka, ca=secured.redis.ca if is_other else None))
    with pytest.raises(AccessError, match=r"not trusted.\nSet PLUMELINE_REDIS_CA"):
        redis_client.reach(replace(secured.redis, ca=secured.kafka.ca if is_other else None))


def test_a_certificate_for_another_host_is_not_trusted(secured):
    servers = secured.kafka.servers.replace("127.0.0.1", "localhost")
    with pytest.raises(AccessError, match="use a host that it names"):
        kafka_client.reach(replace(secured.kafka, servers=servers))
    url = secured.redis.url.replace("127.0.0.1", "localhost")
    with pytest.raises(AccessError, match="use a host that it names"):
        redis_client.reach(replace(secured.redis, url=url))


def test_a_client_with_no_tls_is_told_what_it_may_lack(secured):
    with pytest.raises(ServiceError, match="secured listener also needs PLUMELINE_KAFKA_CA"):
        kafka_client.reach(KafkaSettings(secured.kafka.servers), timeout_s=0.5)
    plain = replace(secured.redis, url=secured.redis.url.replace("rediss", "redis"), ca=None)
    with pytest.raises(ServiceError, match="rediss:// for TLS"):
        redis_client.reach(plain)


def test_redis_takes_the_password_from_a_file_and_refuses_a_wrong_one(secured):
    with redis_client.reach(secured.redis) as client:
        assert client.ping()
    with pytest.raises(AccessError, match="the login was refused") as refusal:
        redis_client.reach(replace(secured.redis, password="not-this-one"))
    assert "not-this-one" not in str(refusal.value)


def test_an_agent_may_write_frames_and_nothing_else(secured):
    agent = kafka_settings(env=secured.env | AGENT)

    def write(topic):
        outcomes = []
        producer = kafka_client.producer(agent)
        producer.produce(topic, b"text", b"key", on_delivery=lambda e, _: outcomes.append(e))
        producer.flush(30)
        return outcomes[0]

    assert write(topics.FRAMES) is None
    assert "lacks a permission" in str(kafka_client.explain(agent, write(topics.RESULTS)))
    assert set(kafka_client.reach(agent).topics) == {topics.FRAMES}

    consumer = kafka_client.consumer(agent)
    consumer.assign([TopicPartition(topics.FRAMES, n, OFFSET_BEGINNING) for n in range(12)])
    answer = wait_for(lambda: consumer.consume(1, 0.1), "an answer to the agent's read")[0]
    consumer.close()
    assert isinstance(kafka_client.explain(agent, answer.error()), AccessError)


def test_a_log_goes_the_whole_way_and_no_password_shows(secured, tmp_path):
    with services_on(secured) as stack:
        # The worker falls back on reading directly, so results alone would not prove Faust's login.
        wait_for(lambda: "assigned partitions [0, 1" in stack.log("processor"), "Faust to join")
        replay = stack.run("replay", steady_drive(tmp_path, "secured"), "--wait", env=AGENT)
        assert_whole(stack.document("secured"))
    said = replay.stderr + stack.log("processor") + stack.log("aggregator")
    assert "ERROR" not in said
    assert [password for password in PASSWORDS.values() if password in said] == []


@pytest.mark.parametrize("service", ["processor", "aggregator"])
@pytest.mark.parametrize("server", ["KAFKA", "REDIS"])
def test_a_service_with_a_wrong_password_stops_and_says_so(secured, service, server):
    wrong = {
        f"PLUMELINE_{server}_PASSWORD": "not-this-one",
        f"PLUMELINE_{server}_PASSWORD_FILE": "",
    }
    port = ["--port", free_port()] if service == "aggregator" else []
    said = secured.run(service, *port, env=wrong, status=1).stderr
    assert re.search(f"error: {server.title()} at .*: the login .*was refused", said)
    assert "not-this-one" not in said
    assert "Traceback" not in said
