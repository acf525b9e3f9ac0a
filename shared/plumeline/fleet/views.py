"""The fleet as blocks: factors by class and standard, limits, rates by bin, high emitters."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

from plumeline.engine.campaign_results import CampaignResults
from plumeline.fleet.high_emitters import RankedVehicle
from plumeline.fleet.results import (
    PER_KG,
    PER_KM,
    PER_KWH,
    BinRow,
    FleetDetail,
    FleetRow,
    Labelled,
    ParticleRow,
    PublishedComparison,
    Shortfall,
)
from plumeline.present import charts, words
from plumeline.present.blocks import (
    Badge,
    Block,
    Cell,
    Figure,
    Interval,
    Json,
    Link,
    Note,
    Notes,
    Number,
    Prose,
    Share,
    Table,
    sentence,
)
from plumeline.present.words import UNITS, label
from plumeline.schema.inventory import AS_DRIVEN
from plumeline.science.statistics import Estimate
from plumeline.vehicles.limits import Limit, limits_of
from plumeline.vehicles.runs import vehicle_runs
from plumeline.vehicles.views import BINS_KEY, bin_axis

Limits: TypeAlias = Mapping[tuple[str | None, ...], Sequence[Limit]]
"""By category, standard, fuel and pollutant. A class has several if they depend on power."""

FACTOR_UNITS = (PER_KM, PER_KG, PER_KWH)
MOST_BIN_FIGURES = 6
MOST_EMITTERS = 30


def class_limits(results: CampaignResults) -> Limits:
    found: dict[tuple[str | None, ...], list[Limit]] = {}
    for _, settings in vehicle_runs(results):
        for key, limit in limits_of(settings).items():
            group = settings.category, settings.standard, settings.fuel.name, key
            if limit not in found.setdefault(group, []):
                found[group].append(limit)
    return found


def pollutants_of(rows: Sequence[FleetRow]) -> list[str]:
    return words.by_interest(row.pollutant for row in rows)


def usual_unit(rows: Sequence[FleetRow], limits: Limits, key: str) -> str:
    """The unit in which most classes have a factor. A tie goes to g/kWh if there are limits."""
    has_limits = any(group[-1] == key for group in limits)
    units = (PER_KWH, PER_KG, PER_KM) if has_limits else (PER_KG, PER_KM, PER_KWH)
    own = [row for row in rows if row.pollutant == key]
    return max(units, key=lambda unit: sum(getattr(row, unit).n > 0 for row in own))


def factor_figure(rows: Sequence[FleetRow], limits: Limits, key: str, unit: str) -> Figure | None:
    measured = [row for row in rows if row.pollutant == key and getattr(row, unit).n]
    if not measured:
        return None
    estimates: list[Estimate] = [getattr(row, unit) for row in measured]
    names = [f"{name} ({each.n})" for name, each in zip(_names(measured), estimates, strict=True)]
    traces = [
        charts.rows(
            label(key),
            names,
            (each.mean for each in estimates),
            {"color": charts.colour(key)},
            error_x=charts.whiskers(each.ci95 for each in estimates),
            showlegend=False,
        )
    ]
    points = [
        (charts.plain(name), value)
        for name, row in zip(names, measured, strict=True)
        for limit in limits.get((row.category, row.standard, row.fuel, key), ())
        if (value := getattr(limit, unit, None)) is not None
    ]
    caption = "Means over vehicles (their number in brackets), with 95 % intervals."
    x = charts.amount_axis(f"{label(key)} ({UNITS[unit]})")
    caption += _cut_whiskers(x, estimates, [value for _, value in points])
    if points:
        traces.append(_limit_points(points))
        caption += " A limit holds on the engine's test cycle, not on the road."
    elif unit != PER_KWH and any(group[-1] == key for group in limits):
        caption += " Limits are shown in g/kWh."
    return Figure(
        f"{label(key)} by class and standard",
        charts.plot(
            traces,
            x,
            charts.row_axis(),
            height=charts.rows_height(len(names)),
        ),
        caption,
    )


def factor_table(rows: Sequence[FleetRow], key: str) -> Table:
    own = [row for row in rows if row.pollutant == key]
    cells = [
        [name, row.vehicles, *_intervals(*(getattr(row, u) for u in FACTOR_UNITS), row.to_limit)]
        for name, row in zip(_names(own), own, strict=True)
    ]
    columns = ["Class", "Vehicles", *(UNITS[unit] for unit in FACTOR_UNITS), "× limit"]
    caption = "As driven. One vehicle gives no interval."
    return Table(f"{label(key)} factors", columns, cells, caption)


def headline(rows: Sequence[FleetRow]) -> Table:
    """Every class, with the pollutants that are asked about most."""
    keys = pollutants_of(rows)[:4]
    classes: dict[str, dict[str, FleetRow]] = {}
    for name, row in zip(_names(rows), rows, strict=True):
        classes.setdefault(name, {})[row.pollutant] = row
    unit = PER_KG if any(row.g_per_kg.n for row in rows) else PER_KM
    cells = [
        [
            name,
            max(row.vehicles for row in own.values()),
            *_intervals(*(getattr(own[key], unit) if key in own else Estimate() for key in keys)),
        ]
        for name, own in classes.items()
    ]
    caption = "Means over vehicles, as driven, with the half-width of the 95 % interval."
    return Table(
        f"Factors in {UNITS[unit]}", ["Class", "Vehicles", *map(label, keys)], cells, caption
    )


def particle_table(rows: Sequence[ParticleRow]) -> Table:
    cells = [
        [name, *_intervals(row.per_km, row.per_kg, row.per_kwh, row.to_limit)]
        for name, row in zip(_names(rows), rows, strict=True)
    ]
    return Table("Particle number", ["Class", "per km", "per kg fuel", "per kWh", "× limit"], cells)


def bin_rates(rows: Iterable[BinRow], key: str, scheme: str) -> list[Figure]:
    """A figure for each category, with a set of points for each of its standards."""
    by_category: dict[str | None, list[BinRow]] = {}
    for row in rows:
        if row.scheme == scheme and key in row.g_per_s:
            by_category.setdefault(row.category, []).append(row)
    return [_bin_figure(own, key) for own in list(by_category.values())[:MOST_BIN_FIGURES]]


def shortfalls(rows: Sequence[Shortfall], key: str) -> Table:
    own = [row for row in rows if row.pollutant == key]
    cells: list[list[Cell]] = [
        [
            name,
            row.vehicles,
            None if row.ci95_pct is None else Number(f"± {row.ci95_pct:.0f} %"),
            row.more_vehicles,
        ]
        for name, row in zip(_names(own), own, strict=True)
    ]
    target = (
        f"To reach ± {own[0].target_ci95_pct:g} %, if the scatter stays as it is." if own else ""
    )
    columns = ["Class", "Tested", "Interval", "More needed"]
    return Table("Vehicles still to test", columns, cells, target, wide=False)


def published(rows: Sequence[PublishedComparison], keys: Sequence[str]) -> Table:
    own = [row for row in rows if row.pollutant in keys]
    cells: list[list[Cell]] = [
        [
            name,
            f"{label(row.pollutant)}, {UNITS[row.unit]}",
            *_intervals(row.measured),
            Interval(row.published, row.published_ci95),
            Prose(f"{row.citation.partition(')')[0]}): {row.published_for}"),
        ]
        for name, row in zip(_names(own), own, strict=True)
    ]
    return Table(
        "Beside published factors", ["Class", "Factor", "Measured", "Published", "From"], cells
    )


def high_emitter_notes(ranked: Sequence[RankedVehicle], link: Callable[[str], str | Link]) -> Notes:
    notes = [
        Note(
            Badge(f"high {label(row.pollutant)}", "warning"),
            sentence("; ".join(row.evidence)),
            link(row.source),
        )
        for row in ranked
        if row.high
    ]
    return Notes("High emitters", notes)


def brief(
    rows: Sequence[FleetRow], detail: FleetDetail, ranked: Sequence[RankedVehicle]
) -> Iterator[Block]:
    """High emitters, and one pollutant's factors if more than one vehicle has them."""
    high = [row for row in ranked if row.high]
    yield high_emitter_notes(high[:MOST_EMITTERS], str)
    yield _mass_shares(high)
    keys = [row.pollutant for row in rows]
    key = next((key for key in ("nox", "pm", "pm_filter", *keys) if key in keys), None)
    own = [row for row in rows if row.pollutant == key]
    if key is None or sum(row.vehicles for row in own) < 2:
        return
    fuels = words.listed(row.fuel for row in own if row.fuel)
    about = f"{fuels}; means over vehicles ± 95 %. --json and --out give every pollutant."
    yield Notes("", [Note(None, about, "Fleet")])
    yield factor_table(rows, key)
    yield shortfalls(detail.shortfalls, key)
    yield _changes(detail, key)


def _mass_shares(high: Sequence[RankedVehicle]) -> Table:
    cells: list[list[Cell]] = [
        [
            row.source,
            f"{row.category} · {row.standard}",
            label(row.pollutant),
            Share(row.mass_share),
        ]
        for row in high[:MOST_EMITTERS]
    ]
    columns = ["Vehicle", "Group", "Pollutant", "Of the group's mass"]
    return Table("", columns, cells, words.first_of(MOST_EMITTERS, high))


def _changes(detail: FleetDetail, key: str) -> Table:
    wanted = key, AS_DRIVEN, PER_KG
    own = [row for row in detail.comparisons if (row.pollutant, row.basis, row.unit) == wanted]
    cells: list[list[Cell]] = [
        [name, step.before, step.after, step.change_pct, step.p_pooled]
        for name, row in zip(_names(own), own, strict=True)
        for step in row.steps
    ]
    columns = ["Group", "From", "To", "Change (%)", "p, t test"]
    return Table(f"Change in {label(key)}, {UNITS[PER_KG]}", columns, cells)


def _names(rows: Sequence[Labelled]) -> list[str]:
    """The name of each row's group. The fuel is named only if there are several."""
    has_fuels = len({row.fuel for row in rows}) > 1

    def name(row: Labelled) -> str:
        attributes = (f"{key} {value or 'unknown'}" for key, value in row.attributes.items())
        parts = row.category, row.standard, row.fuel if has_fuels else None, *attributes
        return " · ".join(filter(None, parts))

    return [name(row) for row in rows]


def _intervals(*estimates: Estimate) -> list[Cell]:
    return [Interval(each.mean, each.ci95) for each in estimates]


def _limit_points(points: Sequence[tuple[str, float]]) -> Json:
    return {
        "type": "scatter",
        "mode": "markers",
        "name": "Limit",
        "showlegend": True,
        "x": [value for _, value in points],
        "y": [name for name, _ in points],
        "marker": {"symbol": "diamond", "size": 10, "color": "white"}
        | {"line": {"color": charts.INK, "width": 1.5}},
    }


def _cut_whiskers(axis: Json, estimates: Sequence[Estimate], shown: Sequence[float] = ()) -> str:
    """Clip the axis if an interval would dwarf the means, and return a caption that says so."""
    means = [0, *shown, *(each.mean or 0 for each in estimates)]
    low, high = 1.6 * min(means) - 0.03 * max(means), 1.6 * max(means)
    ends = ((each.mean or 0, each.ci95 or 0) for each in estimates)
    if all(low <= mean - ci95 and mean + ci95 <= high for mean, ci95 in ends):
        return ""
    axis["autorangeoptions"] = {"clipmin": low, "clipmax": high}
    return " Some intervals run past the axis."


def _bin_figure(rows: Sequence[BinRow], key: str) -> Figure:
    has_fuels, has_masses = len({r.fuel for r in rows}) > 1, len({r.fixed_mass_t for r in rows}) > 1
    sets: dict[str, list[BinRow]] = {}
    for row in rows:
        mass = f", {row.fixed_mass_t:g} t" if has_masses and row.fixed_mass_t else ""
        sets.setdefault(f"{row.standard}{f', {row.fuel}' * has_fuels}{mass}", []).append(row)
    y = charts.amount_axis(f"{label(key)} (g/s)")
    cut = _cut_whiskers(y, [row.g_per_s[key] for row in rows])
    return Figure(
        f"{label(key)} rate by bin: {rows[0].category}",
        charts.plot(
            [_rates(index, name, own, key) for index, (name, own) in enumerate(sets.items())],
            bin_axis(rows[0].scheme),
            y,
            showlegend=True,
            scattermode="group",
            scattergap=0.3,
        ),
        f"Means with 95 % intervals; open points are short of vehicles or seconds.{cut} {BINS_KEY}",
    )


def _rates(index: int, name: str, rows: Sequence[BinRow], key: str) -> Json:
    point = charts.series_point(index)
    symbols = [point["symbol"] + "-open" * row.short for row in rows]
    bars = charts.whiskers(row.g_per_s[key].ci95 for row in rows)
    return {
        "type": "scatter",
        "mode": "markers",
        "name": charts.plain(name),
        "x": [row.bin for row in rows],
        "y": charts.short(row.g_per_s[key].mean for row in rows),
        "error_y": bars | {"color": point["color"], "width": 0, "thickness": 0.8},
        "marker": point | {"symbol": symbols, "size": 7, "line": {"width": 1}},
    }
