"""Every entry of docs/papers.md comes out of the demo, with values in it."""

import fnmatch
import math
import re
from pathlib import Path
from typing import NamedTuple

import polars as pl
import pytest

import plumeline
from plumeline_cli.simulator.campaign import write_campaign

PAGE = Path(__file__).parents[1] / "docs" / "papers.md"
TABLES_AND_FIGURES = {
    "Peng et al. (2016)": (4, 3),
    "Cui et al. (2017)": (3, 8),
    "Wu et al. (2012)": (6, 8),
    "Zhou et al. (2019)": (4, 4),
    "Cui et al. (2016)": (3, 4),
}


class Entry(NamedTuple):
    paper: str
    item: str
    shows: str
    figures: list[str]
    tables: list[str]


def entries():
    for line in PAGE.read_text(encoding="utf-8").splitlines():
        if line.startswith("## "):
            paper = line.removeprefix("## ").partition(":")[0]
        elif re.match(r"\| (Table \d|Fig|Text)", line):
            item, shows, *named = (cell.strip() for cell in line.split("|")[1:-1])
            yield Entry(paper, item, shows, *(re.findall("`(.+?)`", cell) for cell in named))


ENTRIES = list(entries())


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    write_campaign(folder, seed=1)
    return plumeline.analyze(folder)


def has_amounts(values):
    return any(isinstance(each, int | float) and each and math.isfinite(each) for each in values)


@pytest.mark.parametrize("paper", TABLES_AND_FIGURES)
def test_each_table_and_figure_comes_out_or_is_said_to_be_no_result(paper):
    tables, figures = TABLES_AND_FIGURES[paper]
    own = [entry for entry in ENTRIES if entry.paper == paper]
    assert {entry.item for entry in own} - {"Text"} == {
        *(f"Table {n + 1}" for n in range(tables)),
        *(f"Fig. {n + 1}" for n in range(figures)),
    }
    for entry in own:
        assert bool(entry.figures or entry.tables) != ("No result" in entry.shows), entry


@pytest.mark.parametrize("pattern", sorted({name for e in ENTRIES for name in e.figures}))
def test_the_figure_has_values_and_stands_alone(demo, pattern):
    (name,) = fnmatch.filter(demo.figure_names, pattern)
    figure = demo.figure(name)
    drawn = figure.data[0]
    assert has_amounts(drawn.x if getattr(drawn, "orientation", None) == "h" else drawn.y)
    assert figure.layout.title.text
    assert figure.layout.title.subtitle.text
    assert figure.layout.xaxis.title.text or figure.layout.yaxis.title.text


@pytest.mark.parametrize("text", sorted({text for e in ENTRIES for text in e.tables}))
def test_the_table_has_values(demo, text):
    name, *words = text.split()
    wanted = [word.split("=") for word in words if "=" in word]
    columns = [word for word in words if "=" not in word]
    rows = demo.table(name).filter(True, *(pl.col(column) == value for column, value in wanted))
    assert columns
    assert [column for column in columns if not has_amounts(rows[column])] == []
