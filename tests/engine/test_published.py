"""The forms in which results travel: blocks of windows, tables of sums, the latest seconds."""

import base64
import json
import struct

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from plumeline import codec
from plumeline.engine.fold import Fold, FoldState
from plumeline.engine.upload import digest_of
from plumeline.kinds import KINDS
from plumeline.schema.results import OPEN
from plumeline.schema.sums import Totals
from tests.support.folding import T0, rows_of, upload_of, vehicle


def results_of(rows, *, ended=True, **settings):
    """The blocks of windows, and the summary."""
    fold = Fold(FoldState("test/truck"), KINDS)
    for offset, record in enumerate(upload_of([rows], vehicle(**settings))[: 3 if ended else 2]):
        fold.apply(record, offset)
    _, *blocks, summary = (codec.decode_result(codec.encode_result(r)) for r in fold.results())
    return blocks, summary


def steady(seconds, nox_g_s=0.1):
    return rows_of(speed_kmh=np.full(seconds, 36), nox_g_s=nox_g_s)


def test_a_long_run_comes_in_blocks_of_bounded_size_and_lacks_no_window():
    blocks, summary = results_of(steady(7000), window_s=5)
    assert [len(block.columns.start_s) for block in blocks] == [600, 600, 200]
    windows = summary.windows_in(reversed(blocks))
    assert [window.start_s for window in windows] == list(range(T0, T0 + 7000, 5))
    assert [window.sums.total("nox") for window in windows] == pytest.approx([0.5] * 1400)


def test_blocks_that_begin_alike_but_end_apart_do_not_replace_each_other():
    ((longer,), _), ((shorter,), _) = results_of(steady(120)), results_of(steady(60))
    assert longer.key != shorter.key


def test_a_window_is_that_of_the_highest_version_by_the_summarys_own_software():
    (first,), summary = results_of(steady(120))
    (second,), _ = results_of(steady(60, nox_g_s=0.2))

    def nox_g(**newer):
        blocks = [replace(second, version=first.version + 1, **newer), first]
        return [window.sums.total("nox") for window in summary.windows_in(blocks)]

    assert nox_g() == pytest.approx([12, 6])
    assert nox_g(software="0.0.1") == pytest.approx([6, 6])


def test_the_latest_seconds_keep_their_times_across_a_gap():
    rows = rows_of([0, 1, 5], speed_kmh=36, nox_g_s=[0.123456, np.nan, 3])
    (block,), _ = results_of(rows, ended=False)
    recent = block.latest.unpacked()
    assert (block.name, recent.time_s) == (OPEN, [T0, T0 + 1, T0 + 5])
    assert recent.series["nox"] == [0.1235, None, 3]


def test_sums_by_label_can_be_read_with_the_standard_library_alone():
    _, summary = results_of(steady(10))
    table = json.loads(codec.encode_result(summary))["totals"]["groups"]["inferred_road"]
    rows = struct.iter_unpack(f"<{len(table['names'])}d", base64.b64decode(table["values"]))
    (row,) = (dict(zip(table["names"], each, strict=True)) for each in rows)
    assert table["labels"] == ["urban"]
    assert row == pytest.approx({"seconds": 10, "nox": 1, "distance_km": 0.1})


def test_a_table_that_is_cut_short_is_no_result():
    _, summary = results_of(steady(10))
    message = json.loads(codec.encode_result(summary))
    message["totals"]["groups"]["moves"]["values"] = "AAAAAAAAAAA="
    with pytest.raises(msgspec.DecodeError, match="do not fill"):
        codec.decode_result(json.dumps(message).encode())


def test_runs_with_different_quantities_add_up_without_mixing_their_seconds():
    _, with_nox = results_of(steady(10))
    _, with_co = results_of(rows_of(speed_kmh=np.full(30, 36), co_g_s=0.5))
    urban = Totals.of([with_nox.totals, with_co.totals, with_nox.totals]).by("inferred_road")[
        "urban"
    ]
    assert (urban.seconds(), urban.seconds("nox"), len(urban.parts)) == (50, 20, 2)
    assert (urban.ratio("nox", "distance_km"), urban.total("co")) == pytest.approx((10, 15))


@pytest.mark.parametrize(
    "changed",
    [
        pytest.param({"a": [-1, -2, 0], "b": [3, 4, np.nan]}, id="two signs"),
        pytest.param({"a": [2, 1, 0], "b": [3, 4, np.nan]}, id="two rows swapped"),
        pytest.param({"a": [3, 2, 0], "b": [1, 4, np.nan]}, id="two channels swapped"),
        pytest.param({"a": [1, 2, 0], "b": [3, 4, 0]}, id="zero for a blank"),
    ],
)
def test_the_digest_sees_changes_that_a_plain_sum_would_not(changed):
    assert digest_of(rows_of(**changed)) != digest_of(rows_of(a=[1, 2, 0], b=[3, 4, np.nan]))
