"""The bytes that one vehicle makes, from which a fleet's storage and mobile data follow."""

import cramjam
import numpy as np

from plumeline.codec import encode_records, encode_result
from plumeline.engine.fold import Fold, FoldState
from plumeline.kinds import KINDS
from plumeline.schema.records import Heartbeat
from plumeline.schema.results import WindowBlock
from plumeline.schema.rows import Rows
from plumeline_edge.agent import HEARTBEAT_S
from tests.benchmarks import workload
from tests.benchmarks.measuring import print_table, scaled
from tests.support.folding import T0

FRAME_LENGTHS_S = (1, 10, 60, 600)


def sizes(scale: float = 1, vehicles: int = 9):
    """Bytes for an hour of one vehicle's driving: its messages, and its windows."""
    fleet, rows = range(scaled(vehicles, scale)), []
    for frame_s in FRAME_LENGTHS_S:
        messages = [message for vehicle in fleet for message in _messages(vehicle, frame_s)]
        packed = (min(len(each), len(cramjam.zstd.compress(each, 3))) for each in messages)
        rows.append(
            {
                "What": f"Frames of {frame_s} s",
                "Messages": len(messages) / len(fleet),
                "Plain, kB": sum(map(len, messages)) / len(fleet) / 1000,
                "Each compressed alone, kB": sum(packed) / len(fleet) / 1000,
            }
        )
    for what, frame_s in ("Windows, live", 60), ("Windows, from a backlog", workload.DRIVE_S):
        blocks = [block for vehicle in fleet for block in _windows(vehicle, frame_s)]
        plain_kb = sum(map(len, blocks)) / len(fleet) / 1000
        rows.append({"What": what, "Messages": len(blocks) / len(fleet), "Plain, kB": plain_kb})
    print_table("One vehicle's hour", rows)


def _hour(vehicle, frame_s):
    rows = Rows(T0 + np.arange(workload.DRIVE_S), workload.drive(vehicle))
    return workload.records_of("fleet", vehicle, rows, frame_s, delay_s=workload.DELAYS_S)


def _messages(vehicle, frame_s):
    for frame in _hour(vehicle, frame_s)[1:-1]:
        beat = Heartbeat(campaign=frame.campaign, source=frame.source, at_s=frame.rows.end_s)
        yield encode_records([frame] if beat.at_s % HEARTBEAT_S else [frame, beat])


def _windows(vehicle, frame_s):
    """The blocks that are kept, if results are published after each frame."""
    records = _hour(vehicle, frame_s)
    fold, latest = Fold(FoldState(records[0].key), KINDS), {}
    for offset, record in enumerate(records):
        fold.apply(record, offset)
        latest |= {each.key: each for each in fold.results() if isinstance(each, WindowBlock)}
    return map(encode_result, latest.values())
