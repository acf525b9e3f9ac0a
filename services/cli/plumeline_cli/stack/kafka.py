"""Apache Kafka brokers, each also a KRaft controller."""

import base64
import os
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from plumeline.clients import kafka_client
from plumeline.clients.connections import LOOPBACK, KafkaSettings, read_env_file
from plumeline.errors import ServiceError
from plumeline_cli.stack import programs
from plumeline_cli.stack.jars import classpath
from plumeline_cli.stack.supervisor import Program, Supervisor

# The quick compiler alone and the serial collector suit a broker that shares a few cores.
_JAVA_FLAGS = (
    "-Xms128m",
    "-Xmx1g",
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-XX:-UsePerfData",
    "-XX:+ExitOnOutOfMemoryError",
    "-Djava.net.preferIPv4Stack=true",
    "--enable-native-access=ALL-UNNAMED",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    "-Dorg.slf4j.simpleLogger.showDateTime=true",
    "-Dorg.slf4j.simpleLogger.dateTimeFormat=yyyy-MM-dd'T'HH:mm:ssXXX",
)


@dataclass(frozen=True)
class Broker:
    node: int
    port: int
    controller_port: int
    settings: Mapping[str, str] = field(default_factory=dict, repr=False)
    """Broker properties that go before the usual ones."""

    @property
    def name(self) -> str:
        return f"kafka-{self.node}"

    @property
    def address(self) -> str:
        return f"{LOOPBACK}:{self.port}"

    def is_ready(self) -> bool:
        try:
            cluster = kafka_client.reach(KafkaSettings(self.address), timeout_s=0.5)
        except ServiceError:
            return False
        return self.node in cluster.brokers


def start_brokers(supervisor: Supervisor, folder: Path, brokers: Sequence[Broker]) -> None:
    """Start a cluster. A broker's storage is formatted the first time, and kept afterwards."""
    jars = classpath()
    cluster_id = _cluster_id(folder)
    for broker in brokers:
        # Paths in the settings are relative, so that the folder may have any name, and may move.
        home = folder / broker.name
        home.mkdir(exist_ok=True)
        settings = {**_settings(broker, brokers), **broker.settings}
        lines = "".join(f"{key}={value}\n" for key, value in settings.items())
        (home / "server.properties").write_text(lines, encoding="utf-8")
        if not (home / "data" / "meta.properties").exists():
            tool = ["kafka.tools.StorageTool", "format", "-c", "server.properties"]
            supervisor.run(java(broker.name, home, jars, [*tool, f"--cluster-id={cluster_id}"]))
        program = java(broker.name, home, jars, ["kafka.Kafka", "server.properties"])
        supervisor.start(replace(program, is_ready=broker.is_ready))


def java(name: str, folder: Path, jars: str, arguments: Sequence[str]) -> Program:
    # Java can open a path with letters outside ASCII only under a UTF-8 locale.
    env = os.environ | {"CLASSPATH": jars, "LC_ALL": "C.UTF-8"}
    return Program(name, [programs.java(), *_JAVA_FLAGS, *arguments], folder, env)


def _cluster_id(folder: Path) -> str:
    """The id that formatted brokers carry, or a new one."""
    for path in folder.glob("kafka-*/data/meta.properties"):
        if cluster_id := read_env_file(path).get("cluster.id"):
            return cluster_id
    return base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")


def _settings(broker: Broker, cluster: Sequence[Broker]) -> dict[str, object]:
    copies = min(len(cluster), 3)
    controller = f"{LOOPBACK}:{broker.controller_port}"
    settings: dict[str, object] = {
        "process.roles": "broker,controller",
        "node.id": broker.node,
        "controller.quorum.voters": ",".join(
            f"{voter.node}@{LOOPBACK}:{voter.controller_port}" for voter in cluster
        ),
        "controller.listener.names": "CONTROLLER",
        "listeners": f"PLAINTEXT://{broker.address},CONTROLLER://{controller}",
        "advertised.listeners": f"PLAINTEXT://{broker.address}",
        "log.dirs": "data",
        "auto.create.topics.enable": "false",
        "offsets.topic.replication.factor": copies,
        "offsets.topic.num.partitions": 3,
        "group.initial.rebalance.delay.ms": 0,
        # A broker that was killed is not let back in until its old session has run out.
        "broker.heartbeat.interval.ms": 500,
        "broker.session.timeout.ms": 4000,
        "log.cleaner.dedupe.buffer.size": 32 * 2**20,
    }
    if copies == 1:
        # With no second copy, only the disk keeps an acknowledged frame through a power cut.
        settings["log.flush.interval.messages"] = 1
    return settings
