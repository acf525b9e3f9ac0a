"""Samples, their profiles, and what was read from a lab's sheet."""

from collections.abc import Sequence

from plumeline.lab.results import Figures, Lab, SampleResult
from plumeline.lab.species import Registry
from plumeline.schema.lab import Assay, LabSheet
from plumeline_cli.console import number, out, print_table, warn

DETAILED_UP_TO = 3
"""With more samples than this, each gets one line."""

_COLUMNS = {
    "mg_per_vehicle_km": "mg/vehicle-km",
    "mg_per_kg": "mg/kg",
    "mg_per_km": "mg/km",
    "mg_per_kwh": "mg/kWh",
    "ug_m3": "µg/m³",
    "pct_of_pm": "% of PM",
    "pct_of_voc": "% of VOCs",
}


def print_lab(samples: Sequence[SampleResult], lab: Lab) -> None:
    if len(samples) <= DETAILED_UP_TO:
        for sample in samples:
            _print_sample(sample)
    else:
        lines = (_line(sample) for sample in samples if sample.station != "inlet")
        header = "sample", "source", "species", "PM", "VOCs", "unit", "OC/EC", "closure %"
        print_table("Samples (--json and --out give every species)", header, lines)
    rows = [
        (
            profile.group,
            len(profile.samples),
            *(profile.pct_of_pm[k].mean if k in profile.pct_of_pm else None for k in ("oc", "ec")),
            nearest.reference,
            nearest.coefficient,
        )
        for profile in lab.profiles
        for nearest in (profile.pm_divergence or profile.voc_divergence)[:1]
    ]
    print_table("Profiles", ("group", "samples", "OC %", "EC %", "most like", "divergence"), rows)
    for sample in samples:
        for flag in sample.flags:
            if flag.level != "note" or len(samples) <= DETAILED_UP_TO:
                out.print(f"{sample.sample}: {flag.message}", soft_wrap=True)
    for flag in lab.flags:
        out.print(f"lab: {flag.message}", soft_wrap=True)


def print_sheet(name: str, sheet: LabSheet, registry: Registry, *, detailed: bool) -> None:
    rows = [
        (sample, "blank" * analysis.blank, registry[key].name, _replicates(assay), assay.unit)
        for sample, analysis in sheet.samples.items()
        for key, assay in analysis.assays.items()
    ]
    if detailed:
        print_table(name, ("sample", "", "species", "results", "unit"), rows)
    keys = {key for analysis in sheet.samples.values() for key in analysis.assays}
    blanks = sum(analysis.blank for analysis in sheet.samples.values())
    counts = f"samples {len(sheet.samples) - blanks}, blanks {blanks}, species {len(keys)}"
    out.print(f"{name}: {counts}", soft_wrap=True)
    if unknown := sorted(keys - registry.keys()):
        warn(f"{name}: these species are not known, and enter no total: {', '.join(unknown)}")


def _replicates(assay: Assay) -> str:
    below = ["ND" if limit is None else f"<{number(limit)}" for limit in assay.limits]
    return ", ".join([*map(number, assay.values), *below])


def _print_sample(sample: SampleResult) -> None:
    named: list[tuple[str, Figures]] = [
        *((s.name if s.detected else f"{s.name} (ND)", s) for s in sample.species.values()),
        *((f"Σ {key}", figures) for key, figures in sample.totals.items()),
        *([("PM, online", sample.online_pm)] if sample.online_pm and sample.species else []),
    ]
    shown = [c for c in _COLUMNS if any(getattr(each, c) is not None for _, each in named)]
    print_table(
        f"Sample {sample.sample}, {_source(sample)}",
        ("", *(_COLUMNS[column] for column in shown)),
        ((name, *(getattr(each, column) for column in shown)) for name, each in named),
    )
    ratios = {"OC/EC": sample.oc_to_ec, "SOA/PM": sample.soa_to_pm}
    if known := [f"{name} {number(x)}" for name, x in ratios.items() if x is not None]:
        out.print(f"{sample.sample}: {', '.join(known)}")
    for figure, reason in sample.not_computed.items():
        out.print(f"{sample.sample}: no {figure}: {reason}", soft_wrap=True)


def _line(sample: SampleResult) -> tuple[object, ...]:
    main = sample.species.get("pm") or Figures(), sample.totals.get("vocs") or Figures()
    known = (c for c in _COLUMNS if any(getattr(each, c) is not None for each in main))
    column = next(known, "mg_per_kg")
    return (
        sample.sample,
        _source(sample),
        len(sample.species),
        *(getattr(each, column) for each in main),
        _COLUMNS[column],
        sample.oc_to_ec,
        sample.closure_pct,
    )


def _source(sample: SampleResult) -> str:
    return "/".join(filter(None, (sample.source, sample.station))) or "no source"
