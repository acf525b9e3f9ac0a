"""Any bytes give rows or an InputError, and any cutting of a growing file gives the same rows."""

from contextlib import suppress
from itertools import accumulate, pairwise

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from plumeline.errors import InputError
from plumeline.readers.tables.table import read_table
from tests.readers.test_forms import FORMS
from tests.support.reading import assert_same_rows, followed, opened, rows_of
from tests.support.reference import reference


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )


PIECES = st.binary(max_size=6) | st.sampled_from(
    [b",", b";", b"\t", b" ", b'"', b"\n", b"\r", b"\0", b"-", b".", b":", b"#", b"(", b"1e999",
     b"9" * 20, b"time", b"1,632", b"nan", b"\xef\xbb\xbf", "٣".encode(), b"%"]
)  # fmt: skip
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 30), PIECES), max_size=6)
INSTRUMENTS = {
    "stations/ae33/AE33_AE33-S05-00503_20250304.dat": "station",
    "stations/ma200/Sample_Aetholometer.csv": "station",
    "stations/picarro/CFADS2283-20180801-152218Z-DataLog_User.dat": "station",
    "stations/thermo-42i/iport_42c.dat": "station",
    "stations/toa5-sonic/TOA5_6843.ts_Above_2012_06_07_1245.dat": "station",
    "stations/traffic-jamar/166905.txt": "traffic",
    "stations/traffic-jamar/168193.txt": "traffic",
}


def damaged(data, edits):
    for where, length, piece in edits:
        at = int(where**2 * len(data))  # mostly near the header
        data = data[:at] + piece + data[at + length :]
    return data


def assert_rows_or_refusal(folder, data, kind):
    with suppress(InputError):
        rows = opened(folder, data, kind).rows()
        assert len(rows)
        assert (rows.ends_s[:-1] <= rows.time_s[1:]).all()
        assert not any(np.isinf(values).any() for values in rows.channels.values())
    with suppress(InputError):
        table = read_table(folder / "log.csv", expect=["time"])
        for name in table.names[:3]:
            for read in table.numbers, table.text:
                with suppress(InputError):
                    assert len(read(name)) == len(table)


@seeded(60)
@given(st.lists(PIECES, max_size=40).map(b"".join), st.sampled_from(["vehicle", "traffic"]))
def test_any_bytes(tmp_path, data, kind):
    assert_rows_or_refusal(tmp_path, data, kind)


@seeded(80)
@given(st.sampled_from(list(FORMS)), EDITS)
def test_any_damage_to_a_log(tmp_path, form, edits):
    data = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()
    assert_rows_or_refusal(tmp_path, damaged(data, edits), "vehicle")


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_any_damage_to_an_instruments_file(tmp_path, name):
    head = b"".join(reference(f"data/{name}").read_bytes().splitlines(keepends=True)[:14])

    @seeded(8)
    @given(EDITS)
    def check(edits):
        assert_rows_or_refusal(tmp_path, damaged(head, edits), INSTRUMENTS[name])

    check()


HEADERS = {"vehicle": "speed_kmh,mode", "station": "nox_ppb,note", "traffic": "speed,class"}


@seeded(60)
@given(
    kind=st.sampled_from(list(HEADERS)),
    runs=st.lists(
        st.tuples(st.sampled_from([0, 0.25, 1, 2, 5, 6, 60]), st.integers(1, 40)),
        min_size=1,
        max_size=5,
    ),
    cells=st.lists(st.sampled_from(["1,a", "2.5,怠速", ",a", "-999,", "x,b"]), min_size=1),
    cuts=st.lists(st.floats(0, 1), max_size=12),
    encoding=st.sampled_from(["utf-8", "utf-16", "gbk"]),
)
def test_a_growing_file_gives_the_rows_of_the_finished_one(
    tmp_path, kind, runs, cells, cuts, encoding
):
    steps = [step for step, count in runs for _ in range(count)]
    times = accumulate([1, 2, *steps])  # a clock that never moves is refused
    lines = [f"{time},{cells[i % len(cells)]}\r\n" for i, time in enumerate(times)]
    lines[20:20] = ["7\r\n", "noon,1,a\r\n"] * (len(lines) > 20)
    head = f"time,{HEADERS[kind]}\r\n0,1,a\r\n"
    data, first = (head + "".join(lines)).encode(encoding), len(head.encode(encoding))
    ends = sorted(first + int(cut * (len(data) - first)) for cut in cuts)
    pieces = [data[start:end] for start, end in pairwise([0, *ends, len(data)])]
    assert_same_rows(followed(pieces, kind), rows_of(tmp_path, data, kind))
