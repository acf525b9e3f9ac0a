"""In-use results, engine diagnostics and high emitters."""

from collections.abc import Iterator, Sequence

from plumeline.fleet.high_emitters import RankedVehicle
from plumeline.schema.in_use_results import MethodResult, Nte, TwoBins, Windows
from plumeline.vehicles.diagnostics import Diagnostics
from plumeline.vehicles.in_use.results import METHODS, method_results
from plumeline.vehicles.results import RunResult
from plumeline_cli.console import number, out, print_table
from plumeline_cli.views.runs import DETAILED_UP_TO, names_of

LISTED = 30
"""A table shows no more runs or vehicles than this."""


def print_compliance(runs: Sequence[RunResult], ranked: Sequence[RankedVehicle]) -> None:
    named = list(zip(names_of(runs), runs, strict=True))
    tested = [(name, run) for name, run in named if _asked_for(run)]
    print_table(
        _titled("In-use tests: an evaluation, not a certificate", tested),
        ("run", "method", "verdict", "over", "counted", "NOx", "NOx left out"),
        [
            (
                name,
                METHODS[method] + (f", {result.rule}" if isinstance(result, Windows) else ""),
                result.verdict.replace("_", " ") + (" (unverified)" if result.unverified else ""),
                ", ".join(result.exceeded),
                *_headline(result),
                _percent(result.nox_share_left_out),
            )
            for name, run in tested[:LISTED]
            for method, result in method_results(run.compliance).items()
        ],
    )
    for name, run in tested[:LISTED]:
        for remark in dict.fromkeys(_remarks(run, in_full=len(tested) <= DETAILED_UP_TO)):
            out.print(f"{name}: {remark}", soft_wrap=True)

    rows = [
        (name, *cells) for name, run in named if any(cells := _cells(run.compliance.diagnostics))
    ]
    header = "run", "below 170 °C", "its NOx", "SCR conversion", "SCR", "NO2", "in control zone"
    print_table(
        _titled("Engine diagnostics", rows),
        header,
        [[cell or "-" for cell in row] for row in rows[:LISTED]],
    )
    high = [row for row in ranked if row.high]
    print_table(
        _titled("High emitters", high),
        ("vehicle", "group", "pollutant", "of group's mass", "evidence"),
        [
            (
                r.source,
                f"{r.category} {r.standard}",
                r.pollutant,
                _percent(r.mass_share),
                "\n".join(r.evidence),
            )
            for r in high[:LISTED]
        ],
    )


def _asked_for(run: RunResult) -> list[str]:
    """The methods for which the vehicle gives any key of their own."""
    own = run.settings.compliance
    keys = (
        run.settings.reference_work_kwh,
        own.reference_co2_kg,
        own.max_torque_nm,
        own.co2_fcl_g_hp_h,
    )
    return [method for method, key in zip(METHODS, keys, strict=True) if key is not None]


def _titled(title: str, rows: Sequence[object]) -> str:
    return title if len(rows) <= LISTED else f"{title} ({LISTED} of {len(rows)}; --json gives all)"


def _headline(result: MethodResult) -> tuple[str, str]:
    if isinstance(result, Windows):
        nox = f"{number(result.g_per_kwh_p90.get('nox'))} g/kWh"
        if "nox" in result.cf_final:
            nox = f"CF {number(result.cf_final['nox'])}"
        return f"{result.valid} of {result.count}", nox
    if isinstance(result, Nte):
        ratio = result.pollutants["nox"].pass_ratio if "nox" in result.pollutants else None
        return f"{result.events} events", f"pass ratio {number(ratio)}"
    assert isinstance(result, TwoBins)
    idle, loaded = result.bin1_nox_g_per_h, result.bin2_g_per_hp_h.get("nox")
    counts = f"{result.bin1_windows} + {result.bin2_windows}"
    return counts, f"{number(idle)} g/h, {number(loaded)} g/hp·h"


def _remarks(run: RunResult, *, in_full: bool) -> Iterator[str]:
    compliance = run.compliance
    for method in _asked_for(run):
        if method in compliance.not_computed:
            yield f"no {METHODS[method]}: {compliance.not_computed[method]}"
    for windows in filter(None, (compliance.work_windows, compliance.co2_windows)):
        yield from (f"not a valid test: {c.message}" for c in windows.checks if c.met is False)
    for method, result in method_results(compliance).items() if in_full else ():
        label = "moving windows" if isinstance(result, Windows) else METHODS[method]
        yield from (f"{label}: {note}" for note in result.notes)
        if isinstance(result, Windows):
            yield from (f"not checked: {c.message}" for c in result.checks if c.met is None)
        if result.unverified:
            yield f"unverified in {label}: {', '.join(result.unverified)}"


def _cells(found: Diagnostics) -> tuple[str | None, ...]:
    cold, scr, zone = found.below_170c, found.scr, found.control_zone
    return (
        _percent(cold.time_share) if cold else None,
        _percent(cold.nox_share) if cold else None,
        _percent(scr.conversion) if scr else None,
        scr.finding if scr else None,
        _percent(found.no2_share),
        _percent(zone.time_share) if zone else None,
    )


def _percent(share: float | None) -> str | None:
    return None if share is None else f"{share:.1%}"
