"""The Kafka and Redis clients on real servers."""

import pytest
from aiokafka.partitioner import DefaultPartitioner
from confluent_kafka import KafkaError
from confluent_kafka.admin import ConfigResource, NewTopic
from redis import RedisError

from plumeline.clients import kafka_client, redis_client
from plumeline.clients.connections import AccessError, KafkaSettings, RedisSettings
from plumeline.errors import ServiceError
from plumeline.schema import topics


def test_topics_are_kept_for_ever_and_making_them_again_changes_nothing(servers):
    assert kafka_client.ensure_topics(servers.kafka) == dict.fromkeys(topics.CONFIGS, 12)
    admin = kafka_client.admin(servers.kafka)
    asked = admin.describe_configs([ConfigResource("topic", name) for name in topics.CONFIGS])
    kept = {
        topic.name: (answer.result()["cleanup.policy"].value, answer.result()["retention.ms"].value)
        for topic, answer in asked.items()
    }
    assert kept == {
        topics.FRAMES: ("delete", "-1"),
        topics.RESULTS: ("compact", "-1"),
        topics.REJECTS: ("compact", "-1"),
    }


def test_keys_go_to_the_partitions_that_java_clients_pick(servers):
    admin = kafka_client.admin(servers.kafka)
    admin.create_topics([NewTopic("partitioning", 12, 1)])["partitioning"].result()
    keys = [f"campaign/truck-{number}".encode() for number in range(50)]
    servers.send("partitioning", [(key, b"") for key in keys])
    like_java, partitions = DefaultPartitioner(), list(range(12))
    assert {message.key(): message.partition() for message in servers.messages("partitioning")} == {
        key: like_java(key, partitions, partitions) for key in keys
    }


def test_redis_wants_its_generated_password(servers):
    with redis_client.reach(servers.redis) as client:
        assert client.ping()
    with pytest.raises(AccessError, match="wants a password"):
        redis_client.reach(RedisSettings(servers.redis.url))


def test_a_command_that_redis_refuses_is_not_taken_for_an_outage(servers):
    with redis_client.connect(servers.redis) as client, pytest.raises(RedisError) as refusal:
        client.execute_command("NO-SUCH-COMMAND")
    assert "it refused a command" in str(redis_client.explain(servers.redis, refusal.value))


def test_a_link_that_drops_during_a_login_is_not_taken_for_a_wrong_password():
    # As librdkafka words it.
    text = (
        "SASL authentication error: SaslAuthenticateRequest failed: Local: Broker transport failure"
    )
    problem = kafka_client.explain(
        KafkaSettings("a:1"), KafkaError(KafkaError._AUTHENTICATION, text)
    )
    assert (type(problem), problem.cause) == (ServiceError, "it does not answer")


def test_servers_that_are_away_are_named(closed_port):
    with pytest.raises(ServiceError, match=f"Kafka at 127.0.0.1:{closed_port}: it does not answer"):
        kafka_client.reach(KafkaSettings(f"127.0.0.1:{closed_port}"), timeout_s=0.3)
    with pytest.raises(ServiceError, match=f"Redis at .*{closed_port}: it does not answer"):
        redis_client.reach(RedisSettings(f"redis://127.0.0.1:{closed_port}"))
