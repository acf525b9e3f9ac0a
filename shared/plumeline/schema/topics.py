"""The three Kafka topics, and how each is kept."""

FRAMES = "plumeline.frames"
RESULTS = "plumeline.results"
REJECTS = "plumeline.rejects"

PARTITIONS = 12
"""Of a new installation. The count can never change, since it decides where a source's log is."""

MAX_MESSAGE_BYTES = 8 * 2**20

BROKER_TIME = {"message.timestamp.type": "LogAppendTime"}
"""Kafka 4 refuses a message stamped over an hour ahead, and a sender's clock may be anything."""

_COMMON = {"retention.ms": "-1", "max.message.bytes": str(MAX_MESSAGE_BYTES), **BROKER_TIME}
CONFIGS = {
    FRAMES: _COMMON | {"cleanup.policy": "delete"},
    RESULTS: _COMMON | {"cleanup.policy": "compact", "segment.bytes": str(128 * 2**20)},
    REJECTS: _COMMON | {"cleanup.policy": "compact"},
}
