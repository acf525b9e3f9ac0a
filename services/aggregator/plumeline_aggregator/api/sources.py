"""Sources as they are now, and marks set from afar."""

import time
from collections import Counter
from collections.abc import Callable
from typing import Annotated, Any, Literal

from fastapi import Body
from msgspec import Struct

from plumeline.schema.convert import convert
from plumeline.schema.marks import Mark, Period
from plumeline.schema.records import Marks, check_record, new_nonce
from plumeline.schema.results import RunEntry
from plumeline.schema.windows import Recent
from plumeline_aggregator.api.routing import Aggregator, Campaign, Page, Paging, Router, found
from plumeline_aggregator.sources import (
    STATES,
    SourceStatus,
    State,
    as_of,
    source_statuses,
)

router = Router("sources")

Order = Literal["attention", "name", "heard", "backlog", "g_per_km", "g_per_kg"]


class SourcePage(Page[SourceStatus]):
    now_s: float
    """The aggregator's clock, against which to read the times."""
    states: dict[State, int]
    """How many of all the campaign's agents are in each state."""
    faulty: int


class SourceDetail(Struct):
    now_s: float
    agents: list[SourceStatus]
    runs: list[RunEntry]
    """Oldest first, withdrawn ones included."""
    periods: list[Period]
    marks: dict[str, tuple[Mark, ...]]
    """By the name of their set, which an amendment can replace."""
    recent: dict[str, Recent]
    """The latest seconds of each open run."""


class Sent(Struct):
    name: str
    mark: Mark


@router.get("/campaigns/{campaign}/sources")
def list_sources(
    results: Campaign,
    paging: Paging,
    search: str = "",
    state: State | None = None,
    faulty: bool | None = None,
    order: Order = "attention",
    pollutant: str = "nox",
    reverse: bool = False,
) -> SourcePage:
    """Each agent's state, faults and latest factors. By default, what needs attention is first."""
    now_s = time.time()
    statuses = as_of(results.computed(source_statuses), now_s)
    words = search.casefold().split()
    chosen = [
        s
        for s in statuses
        if state in (None, s.state)
        and faulty in (None, bool(s.faults))
        and all(word in f"{s.name} {s.category} {s.standard}".casefold() for word in words)
    ]
    keys: dict[Order, Callable[[SourceStatus], Any]] = {
        "attention": lambda s: (s.state == "ended", not s.faults, STATES.index(s.state)),
        "name": lambda s: s.name,
        "heard": lambda s: -s.heard_s,
        "backlog": lambda s: -s.backlog_s,
        "g_per_km": lambda s: _highest_first(s.g_per_km.get(pollutant.lower())),
        "g_per_kg": lambda s: _highest_first(s.g_per_kg.get(pollutant.lower())),
    }
    page = paging.of(sorted(chosen, key=keys[order], reverse=reverse))
    counts = Counter(status.state for status in statuses)
    return SourcePage(
        page.total,
        page.offset,
        page.limit,
        page.items,
        now_s=now_s,
        states={each: counts[each] for each in STATES},
        faulty=sum(bool(status.faults) for status in statuses),
    )


@router.get("/campaigns/{campaign}/sources/{source}")
def get_source(service: Aggregator, results: Campaign, source: str) -> SourceDetail:
    """A vehicle's or tunnel's agents, marks and latest seconds."""
    now_s = time.time()
    state = found(results.sources.get(source), f"source {source!r} in this campaign")
    runs = [run for (name, _), run in results.summaries.items() if name == source]
    runs.sort(key=lambda run: (run.start_s, run.run))
    return SourceDetail(
        now_s,
        as_of([s for s in results.computed(source_statuses) if s.source == source], now_s),
        [
            RunEntry(r.run, r.log, r.settings.agent, r.start_s, r.end_s, r.revision, r.void)
            for r in runs
        ],
        results.periods(source),
        state.marks,
        {run.run: recent for run in runs if (recent := service.mirror.recent(run))},
    )


@router.post("/campaigns/{campaign}/sources/{source}/marks")
def set_mark(
    service: Aggregator,
    results: Campaign,
    source: str,
    body: Annotated[dict[str, Any], Body(examples=[{"kind": "mode", "value": "working"}])],
) -> Sent:
    """Set a mark: `kind`, `value`, and `start_s`, `end_s` or both. With neither, it starts now."""
    found(results.sources.get(source), f"source {source!r} in this campaign")
    if body.get("start_s") is None and body.get("end_s") is None:
        body["start_s"] = int(time.time())
    mark, name = convert(body, Mark, "the mark"), new_nonce()
    record = Marks(campaign=results.name, source=source, name=name, marks=(mark,))
    check_record(record)
    service.send([record])
    return Sent(name, mark)


def _highest_first(value: float | None) -> tuple[bool, float]:
    return value is None, -(value or 0)
