"""Runs, their factors and their flags."""

from collections import Counter
from collections.abc import Sequence

from plumeline.science.pollutants import POLLUTANTS
from plumeline.vehicles.results import RunResult
from plumeline_cli.console import out, print_table

DETAILED_UP_TO = 3
"""With more runs than this, each gets one line, and only NOx is shown."""


def names_of(runs: Sequence[RunResult]) -> list[str]:
    """Each run's source, and as much more as tells it from the others."""
    sources, logs = Counter(r.source for r in runs), Counter((r.source, r.log) for r in runs)

    def name(run: RunResult) -> str:
        if sources[run.source] == 1:
            return run.source
        return f"{run.source} {run.log if run.log and logs[run.source, run.log] == 1 else run.run}"

    return [name(run) for run in runs]


def print_runs(runs: Sequence[RunResult]) -> None:
    names = names_of(runs)
    if len(runs) <= DETAILED_UP_TO:
        for name, run in zip(names, runs, strict=True):
            _print_run(name, run)
        return
    rows = []
    for name, run in zip(names, runs, strict=True):
        nox = run.pollutants.get("nox")
        factors = (nox.g_per_km, nox.g_per_kg, nox.g_per_kwh) if nox else (None,) * 3
        rows.append((name, run.standard, run.distance_km, run.fuel_kg, *factors))
    header = "run", "standard", "km", "fuel kg", "NOx g/km", "g/kg", "g/kWh"
    print_table("Runs (--json and --out give every pollutant)", header, rows)
    for name, run in zip(names, runs, strict=True):
        for flag in run.flags:
            if flag.level != "note":
                out.print(f"{name}: {_flag_line(flag.seconds, flag.message)}", soft_wrap=True)


def _print_run(name: str, run: RunResult) -> None:
    print_table(
        f"{name}: {run.category}, {run.fuel}, standard {run.standard}",
        ("seconds", "distance km", "fuel kg", "work kWh"),
        [(run.seconds, run.distance_km, run.fuel_kg, run.work_kwh)],
    )
    rows: list[tuple[object, ...]] = [
        (
            POLLUTANTS[key].label,
            p.mass_g,
            p.g_per_km,
            p.g_per_kg,
            p.g_per_kwh,
            p.g_per_h,
            p.coverage,
        )
        for key, p in run.pollutants.items()
    ]
    print_table("Emissions", ("", "g", "g/km", "g/kg", "g/kWh", "g/h", "coverage"), rows)
    if (pn := run.particles) is not None:
        header = "count", "per km", "per kg", "per kWh", "per h"
        print_table("Particles", header, [(pn.count, pn.per_km, pn.per_kg, pn.per_kwh, pn.per_h)])
    shown = [key for key in run.pollutants if key != "co2"]
    rows = [
        (f"{label} (inferred)" if m.inferred else label, m.seconds, *map(m.g_per_kg.get, shown))
        for label, m in (*run.modes.items(), *run.roads.items())
    ]
    if run.mode_weighted is not None and run.mode_weighted.weights_from != "time":
        rows.append(("weighted over modes", None, *map(run.mode_weighted.g_per_kg.get, shown)))
    labels = [POLLUTANTS[key].label for key in shown]
    print_table("By mode and road, g/kg", ("", "seconds", *labels), rows)
    for flag in run.flags:
        out.print(f"{flag.level}: {_flag_line(flag.seconds, flag.message)}", soft_wrap=True)
    for reason in dict.fromkeys(run.not_computed.values()):
        figures = ", ".join(key for key, why in run.not_computed.items() if why == reason)
        out.print(f"no {figures}: {reason}", soft_wrap=True)


def _flag_line(seconds: int | None, message: str) -> str:
    return message if seconds is None else f"{message} ({seconds} s)"
