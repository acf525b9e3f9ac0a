"""A whole campaign in brief, and what a reader should know before using its figures."""

from collections.abc import Iterator, Sequence
from zoneinfo import ZoneInfo

from plumeline.campaign.document import Document, VoidedRun
from plumeline.fleet import views as fleet_views
from plumeline.lab import views as lab_views
from plumeline.present import words
from plumeline.present.blocks import (
    Badge,
    Cell,
    Note,
    Notes,
    Section,
    Share,
    Stat,
    Stats,
    Table,
    flag_note,
    section,
    sentence,
)
from plumeline.present.runs import revisions
from plumeline.present.words import label, listed
from plumeline.schema.flags import Flag
from plumeline.tunnels import views as tunnel_views
from plumeline.vehicles.results import RunResult

MOST_ROWS = 500


def period(document: Document, zone: ZoneInfo) -> list[str]:
    """The first and last day with data, unless all is in elapsed seconds."""
    spans = [(each.start, each.end) for each in document.runs]
    spans += [(each.start, each.end) for bore in document.tunnels for each in bore.stations]
    days = sorted(words.moment(stamp, zone)[:10] for span in spans for stamp in span if stamp)
    return [" to ".join(dict.fromkeys([days[0], days[-1]]))] if days else []


def overview(document: Document) -> Section:
    found = document.runs
    vehicles, driven_km = len({r.source for r in found}), sum(r.distance_km or 0 for r in found)
    stats = (
        (vehicles, Stat("Vehicles", f"{vehicles:,}", f"in {words.counted(len(found), 'run')}")),
        (found, Stat("Measured on board", words.duration(sum(r.seconds for r in found)))),
        (driven_km, Stat("Distance", words.number(driven_km), "km")),
        (document.tunnels, Stat("Tunnels", f"{len(document.tunnels):,}")),
        (document.samples, Stat("Lab samples", f"{len(document.samples):,}")),
    )
    faults = sum(any(flag.level == "fault" for flag in each.flags) for each in found)
    open_ones = sum(r.provisional for r in found) + sum(t.provisional for t in document.tunnels)
    cautions = {
        f"Instrument faults touch {words.counted(faults, 'run')}: see Data quality.": faults,
        f"Still being measured, and so provisional: {open_ones:,} runs or tunnels.": open_ones,
    }
    notes = [Note(Badge("caution", "warning"), text) for text, count in cautions.items() if count]
    return section(
        "",
        Stats([stat for amount, stat in stats if amount]),
        Notes("", notes),
        fleet_views.headline(document.fleet),
        tunnel_views.headline(document.tunnels, str),
        fleet_views.high_emitter_notes(document.high_emitters, str),
    )


def runs(found: Sequence[RunResult], zone: ZoneInfo) -> Table:
    keys = words.by_interest(key for each in found for key in each.pollutants)[:4]
    rows: list[list[Cell]] = [
        [
            each.source,
            each.standard,
            words.moment(each.start, zone),
            each.seconds,
            each.distance_km,
            each.fuel_kg,
            *(each.pollutants[k].g_per_kg if k in each.pollutants else None for k in keys),
        ]
        for each in found[:MOST_ROWS]
    ]
    caption = "Pollutants are in g per kg of fuel."
    caption = f"{caption} {words.first_of(MOST_ROWS, found)}".strip()
    columns = ["Vehicle", "Standard", f"Start ({zone})", "Seconds", "km", "Fuel (kg)"]
    return Table("All runs", [*columns, *map(label, keys)], rows, caption)


def quality(document: Document, zone: ZoneInfo) -> Section:
    amended: list[RunResult | VoidedRun] = [*document.runs, *document.voided]
    amendments = [
        (f"{each.source}, {each.run}", amendment)
        for each in amended
        for amendment in each.amendments
    ] + [
        (f"{bore.tunnel}/{each.station}, {each.run}", amendment)
        for bore in document.tunnels
        for each in bore.stations
        for amendment in each.amendments
    ]
    flagged = _flag_notes(document)
    clean = Note(Badge("clean", "good"), "No run or tunnel carries a flag.")
    caption = words.first_of(MOST_ROWS, flagged)
    return section(
        "",
        Notes("Flags of runs and tunnels", flagged[:MOST_ROWS] or [clean], caption),
        lab_views.flags(document.samples, document.lab),
        _coverage(document.runs),
        revisions(amendments[:MOST_ROWS], zone),
    )


def _flags(document: Document) -> Iterator[tuple[str, Flag]]:
    for each in document.runs:
        yield from ((each.source, flag) for flag in each.flags)
    for bore in document.tunnels:
        yield from ((bore.tunnel, flag) for flag in bore.flags)
        for station in bore.stations:
            yield from ((f"{bore.tunnel}/{station.station}", flag) for flag in station.flags)


def _flag_notes(document: Document) -> list[Note]:
    """Faults and warnings one by one; a note once, with the sources that share it."""
    found = sorted(_flags(document), key=lambda pair: pair[1].level)
    notes = [flag_note(flag, source) for source, flag in found if flag.level != "note"]
    shared: dict[str, list[str]] = {}
    for source, flag in found:
        if flag.level == "note":
            shared.setdefault(flag.message, []).append(source)
    return notes + [
        Note(Badge("note", "note"), sentence(message), listed(sources))
        for message, sources in shared.items()
    ]


def _coverage(found: Sequence[RunResult]) -> Table:
    rows: list[list[Cell]] = []
    for key in words.by_interest(key for each in found for key in each.pollutants):
        own = [(r.pollutants[key].coverage, r.source) for r in found if key in r.pollutants]
        mean, (least, source) = sum(share for share, _ in own) / len(own), min(own)
        rows.append([label(key), len(own), Share(mean), Share(least), source])
    caption = "The share of a run's time, gaps included, in which a pollutant was measured."
    return Table("Coverage", ["Pollutant", "Runs", "Mean", "Lowest", "Lowest in"], rows, caption)
