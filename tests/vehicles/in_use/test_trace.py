"""The trace: the same results however a run is cut, and what it costs to keep."""

import json
from itertools import pairwise

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plumeline.vehicles.in_use.results import METHODS
from tests.support.compare import assert_same
from tests.support.folding import Stream, run_of, upload_of, vehicle
from tests.support.in_use import EVERY_METHOD, random_trip

TRIP = random_trip(5)


def pieces_of(rows, seed):
    cuts = [0, *sorted(set(np.random.default_rng(seed).integers(1, len(rows), 25))), len(rows)]
    return [rows[start:end] for start, end in pairwise(cuts)]


@pytest.mark.parametrize(("seed", "standard"), [(1, "Euro VI-D"), (2, "Euro VI-E"), (3, "Stage V")])
def test_a_stream_with_restarts_equals_the_file_while_open_and_when_ended(seed, standard):
    rows = random_trip(seed)
    settings = vehicle(**EVERY_METHOD | {"standard": standard, "delay_s": {"nox": 2.5}})
    *whole, end = upload_of([rows], settings)
    file, stream = Stream().send(*whole), Stream()
    *cut, last = upload_of(pieces_of(rows, seed), settings)
    for record in cut:
        stream.send(record).publish()
        stream.restart()
    assert_same(stream.document().runs, file.document().runs)
    assert_same(stream.send(last).document().runs, file.send(end).document().runs)
    found = stream.document().runs[0].compliance
    assert min(found.work_windows.valid, found.co2_windows.valid, found.two_bins.count) > 0


def traces(stream):
    return {k: v for pieces in stream.stored.values() for k, v in pieces.items() if "trace/" in k}


def test_the_trace_is_only_appended_to_and_is_freed_at_the_end():
    start, *frames, end = upload_of(list(random_trip(4).chunks(400)), vehicle(**EVERY_METHOD))
    stream, before = Stream().send(start), {}
    for frame in frames:
        stream.send(frame).publish()
        stream.restart()
        now = traces(stream)
        assert len(now) == len(before) + 1
        assert all(now[name] is piece for name, piece in before.items())
        before = now
    stream.send(end).publish()
    stream.restart()
    assert not traces(stream)


def test_a_vehicle_with_no_method_keeps_no_trace():
    start, frame, _ = upload_of([random_trip(4)], vehicle(rated_power_kw=200))
    stream = Stream().send(start, frame)
    stream.publish()
    stream.restart()
    assert not traces(stream)


@given(
    seconds=st.sampled_from([1, 2, 299, 301, 1500]),
    standard=st.sampled_from(["Euro VI-D", "Euro VI-E", "Stage V", "国六b", "EPA 2010", "own"]),
    spoilt=st.dictionaries(st.sampled_from(list(TRIP.channels)), st.sampled_from([np.nan, 0, -1])),
)
def test_any_scrap_of_a_run_gives_a_document_with_no_nan(seconds, standard, spoilt):
    rows = TRIP[:seconds].copy()
    for name, value in spoilt.items():
        rows.channels[name][:] = value
    rows.channels["fuel_l_h"] = np.full(seconds, 3.0)
    run = run_of(rows, **EVERY_METHOD | {"standard": standard})
    json.dumps(msgspec.to_builtins(run.compliance), allow_nan=False)
    found = run.compliance
    assert all((getattr(found, m) is None) == (m in found.not_computed) for m in METHODS)
