"""The manual's links lead somewhere, its commands exist, and its examples run."""

import re
import shlex
import tomllib

import pytest

from plumeline.campaign.load import campaign_from
from plumeline.codec import decode_records
from plumeline.engine.campaign_results import CampaignResults
from tests.support.folding import Stream
from tests.support.manual import PAGES, ROOT, blocks, follow
from tests.support.surface import commands, gauges, routes

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), target


def test_pages_that_messages_name_exist():
    sources = [path for folder in ("shared", "services") for path in (ROOT / folder).rglob("*.py")]
    text = "".join(path.read_text(encoding="utf-8") for path in sources)
    assert {ROOT / name for name in re.findall(r"docs/[\w-]+\.md", text)} <= set(PAGES)


@each_page
def test_commands_and_flags_exist(page):
    known, text = commands(), page.read_text(encoding="utf-8").replace("\\\n", " ")
    for line in re.findall(r"(?m)(?:^|`|^\$ )plumeline ([a-z]+(?: [^`\n|]*)?)(?:`|$)", text):
        if line in re.sub(r"(?s)```.*?```|`[^`]*`", "", text):
            continue  # a sentence that begins with the product's name
        name, *words = shlex.split(line, comments=True)
        assert name in known, line
        assert {word for word in words if re.fullmatch(r"--[a-z-]+", word)} <= set(known[name]), (
            line
        )


@each_page
def test_toml_examples_are_valid(page, tmp_path):
    for block in blocks(page, "toml"):
        table = tomllib.loads(block.text)
        assert table
        if "name" in table:
            campaign_from(table, tmp_path / "campaign.toml")


def test_the_readme_leads_to_a_result(tmp_path):
    (output,) = follow(ROOT / "README.md", tmp_path)
    assert "g/km" in output
    assert (tmp_path / "trip.html").exists()


def test_the_python_example_runs(capsys):
    (block,) = blocks(ROOT / "docs/python.md", "python")
    exec(block.text, {})
    assert "g_per_km" in capsys.readouterr().out


def test_the_example_of_another_client_gives_a_result():
    (block,) = blocks(ROOT / "docs/wire.md", "python")
    exec(block.text, names := {})
    stream = Stream()
    stream.results = CampaignResults("city")
    (run,) = stream.send(*decode_records(names["value"])).document().runs
    assert run.pollutants["nox"].g_per_km == pytest.approx(10)


def test_every_route_and_metric_is_described():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    last_words = {re.findall(r"/([a-z-]+)", path)[-1] for _, path in routes()}
    assert {word for word in last_words if not re.search(rf"[/`]{word}\b", text)} == set()
    # A table of metrics may give their common beginning once.
    spelled = set(re.findall(r"`(?:…_?)?(\w+)", text))
    for name in gauges():
        beginnings = [each for each in spelled if each.endswith("_") and name.startswith(each)]
        assert spelled & {name, *map(name.removeprefix, beginnings)}, name
