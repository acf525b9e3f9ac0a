"""The whole stack in one folder: what `plumeline up` and `plumeline demo` run."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from plumeline.clients.connections import API_PORT, KAFKA_PORT, REDIS_PORT, STACK_ENV, KafkaSettings
from plumeline.clients.retry import partition_count
from plumeline.errors import InputError, ServiceError
from plumeline_cli.console import say
from plumeline_cli.stack import programs, services
from plumeline_cli.stack.kafka import Broker, start_brokers
from plumeline_cli.stack.ports import claim_port, free_port, is_free
from plumeline_cli.stack.redis_server import start_redis, write_private
from plumeline_cli.stack.supervisor import Supervisor

_PORTS = {
    "Kafka": KAFKA_PORT,
    "Kafka's controller": KAFKA_PORT + 1,
    "Redis": REDIS_PORT,
    "the API": API_PORT,
}


@dataclass(frozen=True)
class LocalStack:
    env: dict[str, str]
    """PLUMELINE_KAFKA, PLUMELINE_REDIS and PLUMELINE_API, as in stack.env."""
    env_file: Path
    logs: Path


@contextmanager
def local_stack(
    folder: Path, any_port: bool = False, partitions: int | None = None, log_level: str = "info"
) -> Iterator[LocalStack]:
    """Run Kafka, Redis, a processor and an aggregator, all ready, for the length of a block."""
    programs.need_faust("the local stack")
    folder = folder.expanduser().absolute()
    env_file = folder / STACK_ENV
    with _sole_use_of(folder), Supervisor(folder / "logs") as supervisor:
        env_file.unlink(missing_ok=True)
        kafka_port, controller_port, redis_port, api_port = (
            free_port() if any_port else claim_port(port, user) for user, port in _PORTS.items()
        )
        say("Starting Kafka and Redis")
        broker = Broker(1, kafka_port, controller_port)
        start_brokers(supervisor, folder, [broker])
        env = {
            "PLUMELINE_KAFKA": broker.address,
            "PLUMELINE_REDIS": start_redis(supervisor, folder, redis_port),
            "PLUMELINE_API": services.api_url(api_port),
        }
        supervisor.wait_until_ready()
        say("Starting the processor and the aggregator")
        partition_count(KafkaSettings(broker.address), partitions)
        settings = env | {"PLUMELINE_LOG_LEVEL": log_level}
        supervisor.start(services.processor(folder, settings, metrics_port=free_port()))
        supervisor.start(services.aggregator(folder, settings, api_port))
        # With no limit: catching up takes as long as there is data.
        supervisor.wait_until_ready(timeout_s=float("inf"))
        try:
            write_private(env_file, "".join(f"{key}={value}\n" for key, value in env.items()))
            yield LocalStack(env, env_file, supervisor.logs)
        finally:
            env_file.unlink(missing_ok=True)


def usual_ports_are_free() -> bool:
    return all(map(is_free, _PORTS.values()))


@contextmanager
def _sole_use_of(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / "stack.lock", blocking=False)
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        fix = "Use that one, stop it, or pass another folder with --data"
        raise ServiceError(folder, "another stack is running on this folder", fix) from None
    except OSError as error:
        cause = f"it cannot hold the stack's data ({error.strerror})"
        raise InputError(folder, cause, "Pass a folder that you can write to with --data") from None
    try:
        yield
    finally:
        lock.release()
