"""Where the reader is, and what a view gives to the page."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlencode

from fastapi import Query

from plumeline.present import charts, words
from plumeline.present.blocks import Badge, Empty, Link, Section, Table, section
from plumeline.schema.fleet import Scheme
from plumeline_aggregator.api.sources import Order
from plumeline_aggregator.sources import State

ViewName = Literal["overview", "vehicle", "tunnel", "fleet", "chemistry", "inventory"]
Unit = Literal["g_per_km", "g_per_kg", "g_per_kwh", "g_per_h"]


@dataclass(frozen=True)
class Address:
    """The query of the dashboard's own URL, which says all that the reader has chosen."""

    campaign: str = ""
    view: ViewName = "overview"
    source: str = ""
    run: str = ""
    pollutant: str = ""
    unit: Unit | None = None
    scheme: Scheme = "moves"
    search: str = ""
    state: State | Literal["faulty"] | None = None
    order: Order = "attention"
    reverse: bool = False
    page: Annotated[int, Query(ge=1)] = 1

    def link(self, **changes: Any) -> str:
        usual, wanted = asdict(type(self)()), asdict(replace(self, **changes))
        return "?" + urlencode({key: value for key, value in wanted.items() if value != usual[key]})

    def elsewhere(self, view: ViewName, source: str = "") -> Self:
        """Another view, to which only the campaign and the pollutant carry over."""
        return type(self)(self.campaign, view, source, pollutant=self.pollutant)


@dataclass(frozen=True)
class Option:
    text: str
    href: str
    chosen: bool
    colour: str | None = None


@dataclass(frozen=True)
class Choice:
    name: str
    options: Sequence[Option]
    is_list: bool = False


@dataclass(frozen=True)
class SourceList:
    table: Table
    position: str
    previous: str | None
    next: str | None


@dataclass(frozen=True)
class MarkForm:
    url: str
    kinds: Sequence[str]


@dataclass(frozen=True)
class Page:
    title: str
    sections: Sequence[Section]
    subtitle: str = ""
    badge: Badge | None = None
    choices: Sequence[Choice] = ()
    sources: SourceList | None = None
    mark_form: MarkForm | None = None
    later: Sequence[Section] = ()
    """What follows the list of sources or the form for marks."""
    downloads: Sequence[Link] = ()


def empty_page(title: str, empty: Empty) -> Page:
    return Page(title, [section("", empty)])


def choice(address: Address, key: str, texts: Mapping[str, str], chosen: str) -> Choice:
    """Between the values of one key of the address."""
    options = [
        Option(
            text,
            address.link(**{key: value}),
            value == chosen,
            charts.colour(value) if key == "pollutant" else None,
        )
        for value, text in texts.items()
    ]
    return Choice(key.capitalize(), options, is_list=key == "run")


def pollutant_choice(address: Address, keys: Sequence[str]) -> tuple[str, Choice]:
    """The one that the reader asked for if this view has it, and else its first."""
    key = address.pollutant if address.pollutant in keys else next(iter(keys), "nox")
    return key, choice(address, "pollutant", {each: words.label(each) for each in keys}, key)


def source_choice(address: Address, names: Sequence[str], chosen: str) -> Choice:
    options = [
        Option(name, address.elsewhere(address.view, name).link(), name == chosen) for name in names
    ]
    return Choice(address.view.capitalize(), options, is_list=True)
