"""Lab results as blocks: stacked profiles, PAH ratios, samples, and a lab sheet as it was read."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from plumeline.lab.results import Figures, Lab, SampleResult
from plumeline.lab.species import Registry
from plumeline.present import charts, words
from plumeline.present.blocks import (
    Block,
    Cell,
    Figure,
    Json,
    Notes,
    Section,
    Stat,
    Stats,
    Table,
    flag_note,
    not_computed_notes,
    section,
    worst_first,
)
from plumeline.present.words import label
from plumeline.schema.lab import Assay, LabSheet

MOST_BARS = 40
MOST_LYING = 10
MOST_ROWS = 200
DETAILED_UP_TO = 3
"""With more samples than this, `brief` gives each one line."""

_UNITS = {
    "mg_per_vehicle_km": "mg/vehicle-km",
    "mg_per_kg": "mg/kg",
    "mg_per_km": "mg/km",
    "mg_per_kwh": "mg/kWh",
    "ug_m3": "µg/m³",
    "pct_of_pm": "% of PM",
    "pct_of_voc": "% of VOCs",
}
_RATIOS = {
    "fluo_to_fluo_pyr": "Fluo / (Fluo + Pyr)",
    "baa_to_baa_chry": "BaA / (BaA + Chry)",
    "icdp_to_icdp_bghip": "IcdP / (IcdP + BghiP)",
}
_PUBLISHED = {"Excavators": (0.48, 0.47, 0.44), "Trucks": (0.23, 0.31, 0.15)}
"""The means of Cui et al. (2017), in the order of `_RATIOS`."""


def sections(samples: Sequence[SampleResult], lab: Lab) -> list[Section]:
    def shares(
        title: str, of: str, part: Callable[[SampleResult], Mapping[str, float]]
    ) -> Figure | None:
        return _stacked(title, of, {each.sample: part(each) for each in samples})

    profiles = {
        profile.group: _pm_parts(
            {key: each.mean for key, each in (profile.pct_of_pm | profile.totals_pct_of_pm).items()}
        )
        for profile in lab.profiles
    }
    return [
        section(
            "Particles",
            _stacked("PM profile by group", "PM", profiles),
            shares("PM profile by sample", "PM", _sample_parts),
        ),
        section(
            "PAHs",
            _ratios(samples, "baa_to_baa_chry"),
            _ratios(samples, "icdp_to_icdp_bghip"),
            shares("PAHs by number of rings", "PAH mass", _rings),
        ),
        section(
            "Volatile organic compounds",
            shares("VOCs by class", "VOC mass", lambda each: _named(each.voc_classes_pct)),
            shares("SOA potential by class", "SOA", lambda each: _named(each.soa_classes_pct)),
        ),
        section("Samples", _table(samples)),
    ]


def flags(
    samples: Sequence[SampleResult],
    lab: Lab,
    most: int | None = MOST_ROWS,
    *,
    with_notes: bool = False,
) -> Notes:
    notes = [flag_note(flag) for flag in worst_first(lab.flags)] + [
        flag_note(flag, sample.sample)
        for sample in samples
        for flag in worst_first(sample.flags)
        if with_notes or flag.level != "note"
    ]
    return Notes("Flags of the samples", notes[:most])


def headline(samples: Sequence[SampleResult]) -> Table:
    """Each sample's PM and VOCs, in the first of `_UNITS` that it has."""
    rows: list[list[Cell]] = []
    for sample in samples:
        main = sample.species.get("pm") or Figures(), sample.totals.get("vocs") or Figures()
        unit = next(iter(_units_of(main)), "mg_per_kg")
        amounts = [*(getattr(each, unit) for each in main), _UNITS[unit]]
        about = sample.sample, _source(sample) or "no source", len(sample.species)
        rows.append([*about, *amounts, sample.oc_to_ec, sample.closure_pct])
    columns = ["Sample", "Source", "Species", "PM", "VOCs", "Unit", "OC/EC", "Closure (%)"]
    return Table("Samples", columns, rows, "--json and --out give every species.")


def brief(samples: Sequence[SampleResult], lab: Lab) -> Iterator[Block]:
    is_detailed = len(samples) <= DETAILED_UP_TO
    if is_detailed:
        for sample in samples:
            yield from _sample(sample)
    else:
        yield headline([sample for sample in samples if sample.station != "inlet"])
    yield _profiles(lab)
    yield flags(samples, lab, most=None, with_notes=is_detailed)


def sheet_table(name: str, sheet: LabSheet, registry: Registry) -> Table:
    """Every result of a lab sheet, as it was read."""
    rows = [
        (sample, "blank" * analysis.blank, registry[key].name, _replicates(assay), assay.unit)
        for sample, analysis in sheet.samples.items()
        for key, assay in analysis.assays.items()
    ]
    return Table(name, ["Sample", "", "Species", "Results", "Unit"], rows)


def _replicates(assay: Assay) -> str:
    below = ["ND" if limit is None else f"<{limit:g}" for limit in assay.limits]
    return ", ".join([*(f"{value:g}" for value in assay.values), *below])


def _sample(sample: SampleResult) -> Iterator[Block]:
    named: list[tuple[str, Figures]] = [
        *((s.name if s.detected else f"{s.name} (ND)", s) for s in sample.species.values()),
        *((f"Σ {key}", figures) for key, figures in sample.totals.items()),
        *([("PM, online", sample.online_pm)] if sample.online_pm and sample.species else []),
    ]
    units = _units_of([figures for _, figures in named])
    yield Table(
        f"Sample {sample.sample}, {_source(sample) or 'no source'}",
        ["Species", *(_UNITS[unit] for unit in units)],
        [[name, *(getattr(figures, unit) for unit in units)] for name, figures in named],
    )
    ratios = {"OC/EC": sample.oc_to_ec, "SOA/PM": sample.soa_to_pm}
    yield Stats([Stat(name, value) for name, value in ratios.items() if value is not None])
    yield Notes(f"Missing from sample {sample.sample}", not_computed_notes(sample.not_computed))


def _profiles(lab: Lab) -> Table:
    rows: list[list[Cell]] = [
        [
            profile.group,
            len(profile.samples),
            *(profile.pct_of_pm[k].mean if k in profile.pct_of_pm else None for k in ("oc", "ec")),
            nearest.reference,
            nearest.coefficient,
        ]
        for profile in lab.profiles
        for nearest in (profile.pm_divergence or profile.voc_divergence)[:1]
    ]
    columns = ["Group", "Samples", "OC (%)", "EC (%)", "Most like", "Divergence"]
    return Table("Profiles", columns, rows)


def _units_of(figures: Sequence[Figures]) -> list[str]:
    return [unit for unit in _UNITS if any(getattr(each, unit) is not None for each in figures)]


def _source(sample: SampleResult) -> str:
    return "/".join(filter(None, [sample.source, sample.station]))


def _pm_parts(pct_of_pm: Mapping[str, float | None]) -> dict[str, float]:
    parts = ((key, pct_of_pm.get(key)) for key in ("oc", "ec", "ions", "elements"))
    return {label(key): pct for key, pct in parts if pct is not None}


def _sample_parts(sample: SampleResult) -> dict[str, float]:
    return _pm_parts({k: each.pct_of_pm for k, each in {**sample.species, **sample.totals}.items()})


def _rings(sample: SampleResult) -> dict[str, float]:
    return {f"{rings} rings": pct for rings, pct in sorted(sample.pah_rings_pct.items())}


def _named(shares: Mapping[str, float]) -> dict[str, float]:
    return {label(group): pct for group, pct in sorted(shares.items())}


def _stacked(title: str, of: str, shares: Mapping[str, Mapping[str, float]]) -> Figure | None:
    names = [name for name, parts in shares.items() if parts]
    if not names:
        return None
    shown = names[-MOST_BARS:]
    parts = dict.fromkeys(part for name in shown for part in shares[name])
    amount = charts.amount_axis(f"Share of {of} (%)")
    is_upright = len(shown) > MOST_LYING
    traces = [
        (charts.bars if is_upright else charts.rows)(
            part, shown, (shares[name].get(part) for name in shown), charts.series_fill(index)
        )
        for index, part in enumerate(parts)
    ]
    x, y = (charts.category_axis(), amount) if is_upright else (amount, charts.row_axis())
    height = charts.HEIGHT_PX + 40 if is_upright else charts.rows_height(len(shown) + 1)
    return Figure(
        title,
        charts.plot(traces, x, y, barmode="relative", showlegend=True, height=height),
        f"The last {MOST_BARS} of {len(names)}." if len(names) > MOST_BARS else "",
        wide=is_upright,
    )


def _ratios(samples: Sequence[SampleResult], ratio: str) -> Figure | None:
    groups: dict[str, list[SampleResult]] = {}
    for sample in samples:
        if None not in (sample.fluo_to_fluo_pyr, getattr(sample, ratio)):
            groups.setdefault(sample.group or "no group", []).append(sample)
    if not groups:
        return None
    traces: list[Json] = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": charts.plain(group),
            "x": charts.short(each.fluo_to_fluo_pyr for each in own),
            "y": charts.short(getattr(each, ratio) for each in own),
            "text": [charts.plain(each.sample) for each in own],
            "marker": charts.series_point(index),
        }
        for index, (group, own) in enumerate(groups.items())
    ]
    published = {
        "type": "scatter",
        "mode": "markers+text",
        "name": "Cui et al. (2017)",
        "x": [means[0] for means in _PUBLISHED.values()],
        "y": [means[list(_RATIOS).index(ratio)] for means in _PUBLISHED.values()],
        "text": [f"  {name}" for name in _PUBLISHED],
        "textposition": "middle right",
        "marker": {"symbol": "x-thin-open", "size": 9, "color": charts.MUTED},
    }
    return Figure(
        f"PAH ratios: {_RATIOS[ratio].partition(' ')[0]} against Fluo",
        charts.plot(
            [*traces, published],
            charts.axis(f"{_RATIOS['fluo_to_fluo_pyr']}, by mass", range=[0, 1.03]),
            charts.axis(f"{_RATIOS[ratio]}, by mass", range=[0, 1.03]),
            height=380,
        ),
        "One point for each sample. Fluo is fluoranthene.",
    )


def _table(samples: Sequence[SampleResult]) -> Table:
    def per_kg(sample: SampleResult, key: str) -> float | None:
        found = sample.species.get(key) or sample.totals.get(key)
        return found.mg_per_kg if found else None

    keys = [
        key
        for key in ("pm", "oc", "ec", "pahs", "bap_eq", "vocs", "soa")
        if any(per_kg(sample, key) is not None for sample in samples)
    ]
    rows: list[list[Cell]] = [
        [
            sample.sample,
            _source(sample),
            *(per_kg(sample, key) for key in keys),
            sample.oc_to_ec,
            sample.closure_pct,
        ]
        for sample in samples[:MOST_ROWS]
    ]
    caption = "Species are in mg per kg of fuel. Closure is reconstructed over weighed mass."
    caption = f"{caption} {words.first_of(MOST_ROWS, samples)}".strip()
    columns = ["Sample", "Source", *map(label, keys), "OC/EC", "Closure (%)"]
    return Table("Filters and canisters", columns, rows, caption)
