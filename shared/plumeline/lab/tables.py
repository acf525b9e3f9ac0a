"""Tables of the filters and canisters."""

from collections.abc import Iterator

import polars as pl

from plumeline.engine.campaign_results import CampaignResults
from plumeline.lab.method import lab_results
from plumeline.lab.results import Figures, SampleResult, SpeciesResult, TunnelFactor
from plumeline.present.tables import codes_of, frame, listed
from plumeline.science.statistics import Estimate

_SAMPLE: dict[str, type] = {"sample": str}
_SHARES = "pct_of_pm", "totals_pct_of_pm", "pct_of_voc", "ratios"


def tables(results: CampaignResults) -> Iterator[tuple[str, pl.DataFrame]]:
    samples, lab = results.computed(lab_results)
    flagged = [(s.sample, codes_of(s.flags), s) for s in samples]
    yield "samples", frame(SampleResult, flagged, _SAMPLE | {"flags": str})

    species = [(s.sample, *each) for s in samples for each in s.species.items()]
    yield "sample_species", frame(SpeciesResult, species, _SAMPLE | {"species": str})

    totals = [(s.sample, *each) for s in samples for each in s.totals.items()]
    yield "sample_totals", frame(Figures, totals, _SAMPLE | {"total": str})

    profiles = [
        (profile.group, figure, *each)
        for profile in lab.profiles
        for figure in _SHARES
        for each in getattr(profile, figure).items()
    ]
    yield "profiles", frame(Estimate, profiles, {"group": str, "figure": str, "of": str})
    yield "tunnel_species", listed(TunnelFactor, lab.tunnels)
