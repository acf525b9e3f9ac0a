"""What filters and canisters held: stacked profiles, PAH ratios, and the samples' figures."""

from collections.abc import Callable, Mapping, Sequence

from plumeline.lab.results import Lab, SampleResult
from plumeline.present import charts
from plumeline.present.blocks import (
    Cell,
    Figure,
    Json,
    Notes,
    Section,
    Table,
    flag_note,
    section,
    worst_first,
)
from plumeline.present.words import label

MOST_BARS = 40
MOST_LYING = 10
MOST_ROWS = 200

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


def flags(samples: Sequence[SampleResult], lab: Lab) -> Notes:
    notes = [flag_note(flag) for flag in worst_first(lab.flags)] + [
        flag_note(flag, sample.sample)
        for sample in samples
        for flag in worst_first(sample.flags)
        if flag.level != "note"
    ]
    return Notes("Flags of the samples", notes[:MOST_ROWS])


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
            "/".join(filter(None, [sample.source, sample.station])),
            *(per_kg(sample, key) for key in keys),
            sample.oc_to_ec,
            sample.closure_pct,
        ]
        for sample in samples[:MOST_ROWS]
    ]
    caption = "Species are in mg per kg of fuel. Closure is reconstructed over weighed mass."
    caption += f" The first {MOST_ROWS} of {len(samples):,}." * (len(samples) > MOST_ROWS)
    columns = ["Sample", "Source", *map(label, keys), "OC/EC", "Closure (%)"]
    return Table("Filters and canisters", columns, rows, caption)
