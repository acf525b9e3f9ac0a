"""Groups beside each other, along an attribute and beside other studies, as blocks."""

from collections.abc import Iterator, Sequence

from plumeline.fleet import drawing
from plumeline.fleet.drawing import Bar
from plumeline.fleet.results import Comparison, PublishedComparison, Regression
from plumeline.present import charts, words
from plumeline.present.blocks import Cell, Figure, Interval, Prose, Table
from plumeline.present.words import UNITS, label
from plumeline.schema.inventory import AS_DRIVEN, TUNNEL
from plumeline.science.statistics import Estimate

MOST_BARS = 30

_OF_TUNNELS = " A tunnel's count is of intervals, and its whiskers are symmetric."


def changes(rows: Sequence[Comparison], key: str, unit: str) -> Table:
    own = [row for row in rows if (row.pollutant, row.basis, row.unit) == (key, AS_DRIVEN, unit)]
    cells: list[list[Cell]] = [
        [
            name,
            *(_level(row, level) for level in (step.before, step.after)),
            step.change_pct,
            drawing.p_cell(step.p_pooled),
        ]
        for name, row in zip(drawing.names(own), own, strict=True)
        for step in row.steps
    ]
    columns = ["Group", "From", "To", "Change (%)", "p, t test"]
    return Table(f"Change in {label(key)}, {UNITS[unit]}", columns, cells)


def regression_figure(fit: Regression) -> Figure:
    name, colour = label(fit.pollutant), charts.colour(fit.pollutant)
    ends = fit.points[0].x, fit.points[-1].x
    vehicles = {
        "type": "scatter",
        "mode": "markers",
        "name": "Vehicle",
        "x": charts.short(point.x for point in fit.points),
        "y": charts.short(point.y for point in fit.points),
        "text": [charts.plain(point.source) for point in fit.points],
        "marker": {"color": colour, "size": 8},
    }
    line = {
        "type": "scatter",
        "mode": "lines",
        "name": "Least squares",
        "x": charts.short(ends),
        "y": charts.short(fit.intercept + fit.slope * x for x in ends),
        "line": {"color": charts.INK, "width": 1.2},
    }
    slope = words.interval(fit.slope, fit.slope_ci95)
    r2, adjusted, p = (words.number(each, 2) for each in (fit.r2, fit.adjusted_r2, fit.p))
    drawn = f", of which {len(fit.points)} are drawn" * (len(fit.points) < fit.vehicles)
    caption = (
        f"Each point is one vehicle, of any standard (n = {fit.vehicles:,}{drawn}). The line is by "
        f"least squares: slope {slope.text} {slope.aside} (95 %), R² = {r2}, adjusted R² = "
        f"{adjusted}, p = {p}."
    )
    caption += drawing.naming(fit.flags)
    y = charts.amount_axis(f"{name} ({UNITS[fit.unit]})")
    return Figure(
        f"{name} against {fit.attribute}: {fit.category}, {fit.fuel}",
        charts.plot([vehicles, line], charts.axis(fit.attribute), y, showlegend=False),
        caption,
    )


def published_table(rows: Sequence[PublishedComparison], keys: Sequence[str]) -> Table:
    own = [row for row in rows if row.pollutant in keys]
    cells: list[list[Cell]] = [
        [
            name,
            f"{label(row.pollutant)}, {UNITS[row.unit]}",
            drawing.mean_cell(row.measured),
            Interval(row.published, row.published_ci95),
            Prose(_study(row)),
        ]
        for name, row in zip(_classes(own), own, strict=True)
    ]
    return Table(
        "Beside published factors", ["Class", "Factor", "Measured", "Published", "From"], cells
    )


def published_figures(rows: Sequence[PublishedComparison], key: str) -> Iterator[Figure]:
    """For each unit: the measured means as bars, and each study's values as marks on them."""
    for unit in UNITS:
        own = [row for row in rows if (row.pollutant, row.unit) == (key, unit)]
        bars: dict[str, Bar] = {}
        studies: dict[str, list[tuple[str, str, float]]] = {}
        for name, row in zip(_classes(own), own, strict=True):
            if name in bars or len(bars) < MOST_BARS:
                bar = bars.setdefault(name, Bar(name, row.measured))
                studies.setdefault(_authors(row), []).append(
                    (bar.label, _study(row), row.published)
                )
        if any(bar.mean != Estimate() for bar in bars.values()):
            outline = {"line": {"color": "white", "width": 1}}
            yield drawing.bars_figure(
                f"{label(key)} beside other studies, {UNITS[unit]}",
                list(bars.values()),
                charts.colour(key),
                f"{label(key)} ({UNITS[unit]})",
                [
                    drawing.point_trace(study, points, charts.series_point(index) | outline)
                    for index, (study, points) in enumerate(studies.items())
                ],
                " Marks are published values, whose vehicles and driving differ from these."
                + _OF_TUNNELS * any(name.startswith(TUNNEL) for name in bars)
                + drawing.naming(code for row in own for code in row.flags),
            )


def _level(row: Comparison, level: str) -> str:
    return level if row.across == "standard" else f"{row.across} {level}"


def _classes(rows: Sequence[PublishedComparison]) -> list[str]:
    def basis(row: PublishedComparison) -> str | None:
        return None if row.basis == AS_DRIVEN else row.basis.replace("_", " ")

    return [
        " · ".join(filter(None, (name, row.mode, row.road, basis(row))))
        for name, row in zip(drawing.names(rows), rows, strict=True)
    ]


def _authors(row: PublishedComparison) -> str:
    """A citation up to its year."""
    return "".join(row.citation.partition(")")[:2])


def _study(row: PublishedComparison) -> str:
    return ": ".join(filter(None, (_authors(row), row.published_for)))
