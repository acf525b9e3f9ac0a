"""Kafka and Redis in Docker, from the images that docker-compose.yml names."""

import secrets
from contextlib import contextmanager

from plumeline.clients.connections import LOOPBACK
from plumeline_cli.stack.ports import free_port
from tests.support.deployment import compose_services


def docker_answers():
    import docker

    try:
        return docker.from_env(timeout=5).ping()
    except (docker.errors.DockerException, OSError):
        return False


@contextmanager
def containers():
    """The settings of a broker and a Redis that run for the length of a block."""
    from testcontainers.core.container import DockerContainer

    services, password = compose_services(), secrets.token_hex(16)
    kafka_port, redis_port = free_port(), free_port()
    kafka = DockerContainer(services["kafka"]["image"])
    kafka.with_envs(**services["kafka"]["environment"])
    advertised = f"PLAINTEXT://localhost:9092,HOST://{LOOPBACK}:{kafka_port}"
    kafka.with_env("KAFKA_ADVERTISED_LISTENERS", advertised)
    kafka.with_bind_ports(19092, (LOOPBACK, kafka_port))
    redis = DockerContainer(services["redis"]["image"])
    redis.with_command(f"--requirepass {password}").with_bind_ports(6379, (LOOPBACK, redis_port))
    with kafka, redis:
        yield {
            "PLUMELINE_KAFKA": f"{LOOPBACK}:{kafka_port}",
            "PLUMELINE_REDIS": f"redis://default:{password}@{LOOPBACK}:{redis_port}/0",
        }
