"""A kind of source that is not registered is never taken for a vehicle or a station."""

import msgspec
import pytest

from plumeline import codec
from plumeline.errors import InputError
from plumeline_aggregator.store import entry
from tests.support.folding import Stream, rows_of, upload_of, vehicle


@pytest.mark.parametrize("settings", [{"kind": "ship"}, {"kind": ["vehicle"]}, {}, 7])
def test_a_run_of_an_unknown_kind_is_rejected(settings):
    start = {"type": "start", "campaign": "c", "source": "s", "run": "r", "settings": settings}
    (error,) = codec.decode_records(msgspec.msgpack.encode({"format": 1, "records": [start]}))
    assert "the kind of source" in error.cause
    assert "is not known" in error.cause


def test_the_aggregator_does_not_store_a_result_of_an_unknown_kind():
    results = Stream().send(*upload_of([rows_of(speed_kmh=[1, 2])], vehicle())).publish()
    json = codec.encode_result(results.runs()[0])
    assert entry(0, b"key", json)
    with pytest.raises(InputError, match="'ship' is not known"):
        entry(0, b"key", json.replace(b'"kind":"vehicle"', b'"kind":"ship"'))
