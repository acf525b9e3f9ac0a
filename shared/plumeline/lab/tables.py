"""Tables of the filters and canisters."""

from collections.abc import Iterator

import polars as pl

from plumeline.engine.campaign_results import CampaignResults
from plumeline.lab.method import lab_results
from plumeline.lab.results import SampleResult, SpeciesResult, TotalResult, TunnelFactor
from plumeline.present.tables import codes_of, flag_periods_table, frame, listed, with_flags
from plumeline.science.statistics import Estimate

_SAMPLE: dict[str, type] = {"sample": str}
_SHARES = "pct_of_pm", "totals_pct_of_pm", "pct_of_voc", "ratios"


def tables(results: CampaignResults) -> Iterator[tuple[str, pl.DataFrame]]:
    samples, lab = results.computed(lab_results)
    flagged = [(s.sample, codes_of(s.flags), s) for s in samples]
    yield "samples", frame(SampleResult, flagged, _SAMPLE | {"flags": str})
    raised = (((s.sample,), s.flags) for s in samples)
    yield "sample_flag_periods", flag_periods_table(raised, _SAMPLE)

    species = [(s.sample, *each) for s in samples for each in s.species.items()]
    yield "sample_species", frame(SpeciesResult, species, _SAMPLE | {"species": str})

    totals = [(s.sample, *each) for s in samples for each in s.totals.items()]
    yield "sample_totals", frame(TotalResult, totals, _SAMPLE | {"total": str})

    profiles = [
        (profile.group, figure, key, profile.non_detects.get(key, 0), each)
        for profile in lab.profiles
        for figure in _SHARES
        for key, each in getattr(profile, figure).items()
    ]
    table = frame(Estimate, profiles, {"group": str, "figure": str, "of": str, "non_detects": int})
    yield "profiles", table.select(pl.exclude("non_detects"), "non_detects")
    yield (
        "tunnel_species",
        with_flags(listed(TunnelFactor, lab.tunnels), (each.flags for each in lab.tunnels)),
    )
