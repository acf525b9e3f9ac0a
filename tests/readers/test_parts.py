"""One table read as a log for each vehicle or run."""

import polars as pl
import pytest

from plumeline.errors import InMemory, InputError
from plumeline.readers.parts import split_frame, split_log
from plumeline.readers.tables import text
from plumeline.readers.time import ordering
from plumeline.schema.reading import Reading
from tests.support.reading import assert_same_rows, rows_of

UTC = Reading(timezone="UTC")


def split(folder, content, reading=UTC, **columns):
    (folder / "all.csv").write_text(content)
    return split_log(folder / "all.csv", reading, **columns)


@pytest.mark.parametrize("is_interleaved", [False, True])
@pytest.mark.parametrize("is_large", [False, True])
def test_each_vehicle_has_the_rows_of_a_file_of_its_own(
    tmp_path, monkeypatch, is_interleaved, is_large
):
    if is_large:
        monkeypatch.setattr(text, "BLOCK_BYTES", 300)
        monkeypatch.setattr(ordering, "MEMORY_BYTES", 500)
    header = "time,VIN,speed_kmh,mode\n"
    own = {
        name: [
            f"2026-05-04 09:{t // 60:02}:{t % 60:02},{name},{t % 50 + step},{'idle' * (t > 99)}\n"
            for t in range(0, 200, step)
        ]
        for name, step in {"b": 1, "a": 5, "007": 2}.items()
    }
    lines = [line for each in own.values() for line in each]
    lines = sorted(lines, key=lambda line: line[:19]) if is_interleaved else lines
    parts = split(tmp_path, header + "".join(lines), vehicle_column="vin")
    assert [part.vehicle for part in parts] == ["b", "a", "007"]
    for part in [*reversed(parts), *parts]:
        assert_same_rows(part.rows(), rows_of(tmp_path, header + "".join(own[part.vehicle])))
        assert part.warnings == part.table_warnings == part.ignored == []


def test_a_run_begins_wherever_a_vehicles_run_column_changes():
    frame = pl.DataFrame(
        {
            "time": [0, 0, 1, 1, 0, 2, 0, 3],
            "truck": list("xyxyxyxy"),
            "trip": ["A", "A", None, "A", "B", "A", "A", "A"],
            "speed_kmh": range(8),
        }
    )
    parts = split_frame(InMemory("t"), frame, UTC, vehicle_column="truck", run_column="trip")
    assert [(p.vehicle, p.run, p.number, list(p.rows().get("speed_kmh"))) for p in parts] == [
        ("x", "A", 1, [0, 2]),
        ("y", "A", 1, [1, 3, 5, 7]),
        ("x", "B", 2, [4]),
        ("x", "A", 3, [6]),
    ]


def test_a_vehicle_may_have_its_own_zone(tmp_path):
    (part,) = split(tmp_path, "time,vin,speed_kmh\n2026-05-04 09:00:00,a,1\n", vehicle_column="vin")
    in_china = part.read_as(Reading(timezone="Asia/Shanghai"))
    assert part.rows().start_s - in_china.rows().start_s == 8 * 3600


def test_a_row_of_no_vehicle_is_left_out_with_a_warning(tmp_path):
    (part,) = split(tmp_path, "time,vin,speed_kmh\n0,a,1\n1,,2\n1,a,3\n", vehicle_column="vin")
    assert list(part.rows().get("speed_kmh")) == [1, 3]
    assert "line 3: the row does not say whose it is" in part.table_warnings[0]


def test_a_column_that_is_not_there_is_refused(tmp_path):
    with pytest.raises(InputError, match="run_column names 'trip'"):
        split(tmp_path, "time,speed_kmh\n0,1\n", run_column="trip")
