"""One trip, saved as people save it, gives the clean file's rows."""

import gzip
import io
from datetime import UTC, datetime, timedelta

import openpyxl
import pandas as pd
import polars as pl
import pytest

from plumeline.errors import InputError
from plumeline.readers.campaign import TABLE
from plumeline.readers.logs import read_frame
from plumeline.readers.tables import text
from plumeline.readers.tables.dataframes import as_polars
from plumeline.readers.time import ordering
from plumeline.schema.reading import Reading
from tests.support.reading import assert_same_rows, opened, rows_of

START = datetime(2026, 5, 24, 23, 59, 50, tzinfo=UTC)
HEADER = ["time", "speed_kmh", "exhaust_temp (°C)", "nox_g_s", "engine_rpm", "mode"]
TRIP = [
    (
        START + timedelta(seconds=i),
        20.25 + i,
        180.5,
        1.25e-10 * i,
        1632 + i,
        "idling" if i < 5 else "working",
    )
    for i in range(30)
]


def lines(stamp="%Y-%m-%dT%H:%M:%SZ", between=",", header=HEADER, cell=str):
    rows = [[time.strftime(stamp), *map(cell, values)] for time, *values in TRIP]
    return [between.join(row) for row in [header, *rows]]


def joined(rows, end="\n"):
    return end.join(rows) + end


CLEAN = joined(lines())
HEAD, *BODY = lines()
CHINESE = ["时间", "车速（km/h）", "排气温度(℃)", "NOx(g/s)", "发动机转速", "工况"]


def workbook(sheets=("Data",)):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name in sheets:
        sheet = book.create_sheet(name)
        for row in [], ["Trip of 24 May"], ["date", *HEADER]:
            sheet.append(row)
        for time, *values in TRIP:
            sheet.append([time.date(), time.time(), *values])
    book.create_sheet("Notes").append(["none"])
    book.save(data := io.BytesIO())
    return data.getvalue()


def with_time(header, stamp):
    rows = [",".join(map(str, [stamp(time), *values])) for time, *values in TRIP]
    return joined([",".join([header, *HEADER[1:]]), *rows])


FORMS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "gbk")
    },
    "chinese": joined(lines("%Y年%m月%d日 %H:%M:%S", header=CHINESE))
    .replace("idling", "怠速")
    .encode("gbk"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "crlf": joined(lines(), "\r\n"),
    "cr": joined(lines(), "\r"),
    "no last line end": CLEAN.rstrip(),
    "zeros after a power cut": CLEAN + "\0" * 500,
    "tabs": joined(lines(between="\t")),
    "spaces": joined(lines(between="   ", header=[name.replace(" ", "") for name in HEADER])),
    "padded": joined(lines(between=" , ")),
    "decimal commas": joined(lines(between=";", cell=lambda v: str(v).replace(".", ","))),
    "quoted decimal commas": joined(lines(cell=lambda v: f'"{v}"'.replace(".", ","))),
    "thousands in spaces": CLEAN.replace(",16", ",1\u202f6"),
    "thousands with decimals": joined(
        lines(cell=lambda v: f'"{v:,.1f}"' if isinstance(v, int) else str(v))
    ),
    "typography": CLEAN.replace("180.5", "１８０．５").replace("idling", "ｉｄｌｉｎｇ."),
    "upper case": CLEAN.upper(),
    "titles": joined(["sep=,", "Trip of the day", "Date:,2026-05-24,Time:,23:59", "", *lines()]),
    "header as a comment": f"# logged by hand\n# {CLEAN}",
    "unit row": joined(
        ["Time,Speed,Exhaust temp,NOx,Engine speed,Mode", "-,[km/h],[°C],[g/s],[1/min],", *BODY]
    ),
    "blank rows": joined([HEAD, "", *BODY[:9], "", ",,,,,", " ", *BODY[9:], ",,,,,"]),
    "repeated header": joined([HEAD, *BODY[:9], "\ufeff" + HEAD.upper(), *BODY[9:]]),
    "written twice": joined([HEAD, *BODY, HEAD, *BODY]),
    "trailing delimiter": joined([HEAD, *(f"{row}," for row in BODY)]),
    "empty first column": joined(f",{row}" for row in lines()),
    "note of two lines": joined(
        [f"note,{HEAD}", f'"a, ""b""\nc",{BODY[0]}', *(f",{r}" for r in BODY[1:])]
    ),
    "newest first": joined([HEAD, *reversed(BODY)]),
    "shuffled": joined([HEAD, *BODY[1::3], *BODY[::3], *BODY[2::3]]),
    "date and time apart": joined(lines("%d/%m/%Y,%H:%M:%S", header=["Date", *HEADER])),
    "month first": joined(lines("%m/%d/%Y %I:%M:%S %p")),
    "named month": joined(lines("%d-%b-%y %H:%M:%S")),
    "compact": joined(lines("%Y%m%d%H%M%S")),
    "zone": with_time("time", lambda t: (t + timedelta(hours=8)).strftime("%F %T.0+0800")),
    "western zone": with_time("time", lambda t: (t - timedelta(hours=3.5)).strftime("%FT%T-03:30")),
    "epoch": with_time("time", datetime.timestamp),
    "epoch in ms": with_time("timestamp", lambda t: int(t.timestamp() * 1000)),
    "excel serial": with_time("time", lambda t: round(t.timestamp() / 86_400 + 25_569, 9)),
    "excel serial and a time": with_time(
        "date,time", lambda t: f"{t.toordinal() - 693_594},{t:%T}"
    ),
    "workbook": workbook(),
}


@pytest.fixture
def clean(tmp_path):
    return rows_of(tmp_path, CLEAN)


def test_the_clean_file_gives_its_own_values(clean):
    assert clean.start_s == 1_779_667_190  # date -u -d '2026-05-24 23:59:50' +%s
    assert clean.get("speed_kmh").tolist() == [row[1] for row in TRIP]
    assert clean.get("nox_g_s").tolist() == [row[3] for row in TRIP]
    assert sorted(clean.labels("mode")) == ["idling", "working"]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_rows(tmp_path, clean, form):
    log = opened(tmp_path, FORMS[form])
    assert_same_rows(log.rows(), clean)
    assert ["count once" in each for each in log.warnings] == [True] * (form == "written twice")


@pytest.mark.parametrize(
    "form", ["utf-16", "gbk", "crlf", "shuffled", "newest first", "decimal commas"]
)
def test_a_file_larger_than_memory_gives_the_same_rows(tmp_path, clean, monkeypatch, form):
    monkeypatch.setattr(text, "BLOCK_BYTES", 257)
    monkeypatch.setattr(ordering, "MEMORY_BYTES", 500)
    log = opened(tmp_path, FORMS[form])
    assert all(map(len, log.chunks()))
    assert_same_rows(log.rows(), clean)


def test_tables_in_memory_and_parquet(tmp_path, clean):
    frame = pl.DataFrame(TRIP, schema=HEADER, orient="row")
    indexed = pd.DataFrame(TRIP, columns=HEADER).set_index("time").rename_axis(None)
    frame.write_parquet(parquet := io.BytesIO())
    for table in frame, indexed:
        log = read_frame(TABLE, as_polars(TABLE, table), Reading(), "vehicle")
        assert_same_rows(log.rows(), clean)
    assert_same_rows(rows_of(tmp_path, parquet.getvalue()), clean)


def test_several_sheets_need_the_setting(tmp_path, clean):
    data = workbook(["Morning", "Evening"])
    with pytest.raises(InputError, match="Set sheet to one of: Morning, Evening"):
        opened(tmp_path, data)
    assert_same_rows(rows_of(tmp_path, data, sheet="evening"), clean)


def test_a_sheets_numbers_stay_as_they_are_whatever_its_text_uses(tmp_path):
    book = openpyxl.Workbook()
    for row in ["time", "speed_kmh"], [0, 1.632], [1, "2,632"]:
        book.active.append(row)
    book.save(data := io.BytesIO())
    assert rows_of(tmp_path, data.getvalue(), decimal=",").get("speed_kmh").tolist() == [
        1.632,
        2.632,
    ]


def test_a_late_point_among_decimal_commas_is_not_taken_as_decimal(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 4096)
    rows = "".join(f"{second};2,5;700\n" for second in range(900))
    with pytest.raises(InputError, match=r"line 902: nox_ppm is '1\.632', which may mean"):
        rows_of(tmp_path, f"time;speed_kmh;nox_ppm\n{rows}900;2,5;1.632\n")


def test_lines_of_a_sheet_are_its_row_numbers(tmp_path):
    assert opened(tmp_path, workbook()).layout.grid.header_line == 3


@pytest.mark.parametrize("word", ["Größe", "operação", "µ", "é", "°°C"])
def test_western_text_is_not_taken_for_chinese(tmp_path, word):
    (path := tmp_path / "a").write_bytes(f"name = '{word}, °C'".encode("cp1252"))
    assert text.read_text(path) == f"name = '{word}, °C'\n"


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1251", "Время;Скорость (км/ч);Режим;°C"),
        ("cp1251", "работа"),
        ("cp932", "時刻,車速(km/h),エンジン回転数,温度(℃)"),
        ("cp932", "作業"),
        ("cp949", "시간,차속(km/h),배기유량,엔진회전수"),
        ("gbk", "时间,车速(km/h),排气流量,发动机转速"),
        ("gbk", "怠速"),
        ("gbk", "温度(℃)"),
        ("cp1252", "Température “été” – Größe"),
    ],
)
def test_a_code_page_is_told_by_its_script(tmp_path, encoding, words):
    (path := tmp_path / "a").write_bytes(f"{words}\n1\n".encode(encoding))
    warnings = []
    assert b"".join(text.text_blocks(path, None, warnings.append)).decode() == f"{words}\n1\n"
    assert warnings == []


@pytest.mark.parametrize(("encoding", "mode"), [("cp949", "공회전"), ("big5", "怠速作業中")])
def test_too_few_letters_to_tell_are_named_with_the_setting(tmp_path, encoding, mode):
    content = f"time,speed_kmh,mode\n0,0,{mode}\n".encode(encoding)
    (log := opened(tmp_path, content)).rows()
    assert f'"{encoding}" for' in log.warnings[0]
    log = opened(tmp_path, content, encoding=encoding)
    assert (list(log.rows().labels("mode")), log.warnings) == ([mode], [])


def test_a_stated_encoding_is_used(tmp_path):
    (path := tmp_path / "a").write_bytes("режим\n".encode("cp1251"))
    assert text.read_text(path, "windows-1251") == "режим\n"
    with pytest.raises(InputError, match="no encoding called 'zip'"):
        text.read_text(path, "zip")
