import pytest

from plumeline.errors import InputError
from plumeline.readers.tables.table import read_table
from plumeline.schema.reading import TableFormat


def table_of(tmp_path, content, encoding="utf-8", **form):
    (path := tmp_path / "lab.csv").write_bytes(content.encode(encoding))
    return read_table(path, TableFormat(**form), expect=("sample", "value"))


def test_a_table_under_titles_with_units_blank_rows_and_a_repeated_header(tmp_path):
    table = table_of(
        tmp_path,
        "Lab report;by A;for B;in May\n\nSample;Value;Taken At\n;[µg];\n"
        'F1;1,5;24.05.2026 08:00\n;;\nSample;Value;Taken At\n"F;2";1,632;24.05.2026 09:00\n',
        "cp1252",
    )
    assert table.names == ("sample", "value", "taken_at")
    assert table.lines.tolist() == [5, 8]
    assert table.unit("value") == "µg"
    assert table.text("sample") == ["F1", "F;2"]
    assert table.numbers("value").tolist() == [1.5, 1.632]


def test_a_first_row_of_words_is_not_taken_for_units(tmp_path):
    table = table_of(tmp_path, "sample,species,value,unit\nF12,Mg,nd,ug\nF12,K,2,ug\n")
    assert table.text("species") == ["Mg", "K"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('sample,value\nF1,2\nF2,"1,632"\n', "line 3: value is '1,632'.*\nSet decimal"),
        ("sample,value\nF1,two\n", "line 2: value is 'two', which is not a number"),
        ("sample,value\nF1,inf\n", "not a number"),
        ("sample,value\nF1,1\nF2,1\nF3,1,5\n", "line 4: the row does not have"),
        ("sample,amount\nF1,1\n", "line 1: there is no column 'value'"),
        ("sample,value,Value\nF1,1,2\n", "two columns are called 'value'"),
    ],
)
def test_a_bad_table_is_refused_at_its_line(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        table_of(tmp_path, content).numbers("value")


def test_the_decimal_setting_settles_thousands(tmp_path):
    table = table_of(tmp_path, 'sample,value\nF1,"1,632"\n', decimal=".")
    assert table.numbers("value").tolist() == [1632]
