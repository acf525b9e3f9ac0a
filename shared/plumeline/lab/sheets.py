"""A campaign's lab sheets laid over one another."""

from dataclasses import dataclass, field

from plumeline.engine.campaign_results import CampaignResults
from plumeline.schema.lab import Assay, LabSetup, LabSheet


@dataclass(frozen=True)
class Reported:
    assay: Assay
    sheet: str
    area_cm2: float | None


@dataclass
class Report:
    """All that the sheets say of one sample."""

    assays: dict[str, Reported] = field(default_factory=dict)
    recoveries_pct: dict[str, list[float]] = field(default_factory=dict)
    replaced: dict[str, str] = field(default_factory=dict)
    """By species, the sheet whose result a later one has overruled."""


def setup_of(results: CampaignResults) -> LabSetup:
    return next(iter(results.attachments_of(LabSetup).values()), LabSetup())


def sheets_in_force(results: CampaignResults, setup: LabSetup) -> dict[str, LabSheet]:
    """Those of the campaign file in its order, and then the others as they were sent."""
    sheets = results.attachments_of(LabSheet)
    others = [name for name in sheets if not sheets[name].listed and name not in setup.sheets]
    others.sort(key=lambda name: results.attachments[name].version)
    return {name: sheets[name] for name in (*setup.sheets, *others) if name in sheets}


def reports(sheets: dict[str, LabSheet]) -> dict[str, Report]:
    by_sample: dict[str, Report] = {}
    for name, sheet in sheets.items():
        for sample, analysis in sheet.samples.items():
            report = by_sample.setdefault(sample, Report())
            report.recoveries_pct |= analysis.recoveries_pct
            for key, assay in analysis.assays.items():
                if key in report.assays and report.assays[key].assay != assay:
                    report.replaced[key] = report.assays[key].sheet
                report.assays[key] = Reported(assay, name, analysis.area_cm2)
    return by_sample


class Blanks:
    """Which blanks belong to a result. Each sheet may have a blank of the same name."""

    def __init__(self, sheets: dict[str, LabSheet], setup: LabSetup, sampled: set[str]) -> None:
        declared = {name for name, sample in setup.samples.items() if sample.blank}
        declared.update(*(sample.blanks or () for sample in setup.samples.values()))
        self.names: set[str] = set()
        self._by_species: dict[str, list[tuple[str, Reported]]] = {}
        for name, sheet in sheets.items():
            for sample, analysis in sheet.samples.items():
                if sample in declared or (analysis.blank and sample not in sampled):
                    self.names.add(sample)
                    for key, assay in analysis.assays.items():
                        found = Reported(assay, name, analysis.area_cm2)
                        self._by_species.setdefault(key, []).append((sample, found))
        self.names |= declared

    def of(self, species: str, sheet: str, named: tuple[str, ...] | None) -> list[Reported]:
        """Those of the result's own sheet if it has any, else the latest of each name."""
        every = self._by_species.get(species, [])
        every = [(name, blank) for name, blank in every if named is None or name in named]
        own = [blank for _, blank in every if blank.sheet == sheet]
        return own or list(dict(every).values())
