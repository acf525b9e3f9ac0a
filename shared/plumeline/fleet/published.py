"""Factors from the literature, compared with the measured ones of the same class."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from plumeline.fleet.doubts import codes
from plumeline.fleet.results import (
    PER_KG,
    PER_KM,
    Factors,
    FleetRow,
    PublishedComparison,
)
from plumeline.schema.flags import Doubt
from plumeline.schema.fleet import CLASS_KEYS, StudyValue
from plumeline.schema.inventory import AS_DRIVEN, MODE_WEIGHTED
from plumeline.schema.standards import standard_order
from plumeline.science.statistics import Estimate

WU = "Wu et al. (2012), Atmos. Chem. Phys. 12, 9365, doi:10.5194/acp-12-9365-2012"
PENG = (
    "Peng et al. (2016), Real-World Emission from In-Use Construction Equipment in China, Table 4"
)
CUI = (
    "Cui et al. (2017), Measurement of PM and its chemical composition in real-world emissions "
    "from non-road and on-road diesel vehicles"
)


class Published(NamedTuple):
    category: str
    level: int | None
    """Of the standard: China's follow Europe's, level for level. None stands for any."""
    fuel: str
    pollutant: str
    unit: str
    value: float
    ci95: float | None
    subject: str
    citation: str
    basis: str = AS_DRIVEN


_WU_NOX_G_KM = {
    ("bus", 18): {2: (11.3, 3.3), 3: (12.5, 1.3), 4: (11.8, 2.0)},
    ("HDDT1", 40): {1: (4.8, 1.5), 2: (4.6, 1.8), 3: (2.0, 0.7)},
    ("HDDT2", 40): {1: (7.8, 14.0), 2: (4.3, 2.0), 3: (6.0, 2.9)},
    ("HDDT3", 40): {1: (9.2, 2.8), 2: (6.7, 1.7), 3: (7.2, 1.2)},
}
"""By category and the cycle's mean km/h, then by Euro standard: the mean and its half-width."""

_PENG_G_KG: dict[tuple[str, int], dict[str, float]] = {
    ("excavator", 0): {"co": 26, "nox": 31, "hc": 8.6, "pm": 5.3},
    ("excavator", 2): {"co": 15, "nox": 28, "hc": 1.7, "pm": 4.2},
    ("bulldozer", 0): {"co": 48, "nox": 25, "hc": 14, "pm": 6.9},
    ("bulldozer", 2): {"co": 17, "nox": 22, "hc": 5.0, "pm": 4.3},
    ("loader", 0): {"co": 54, "nox": 61, "hc": 10, "pm": 11},
    ("loader", 2): {"co": 20, "nox": 51, "hc": 4.1, "pm": 2.9},
}

_CUI_PM_G_KG = (
    ("excavator", None, 0.829, "six excavators, before Stage 1 and Stage 2"),
    ("excavator", 2, 0.477, "three Stage 2 excavators"),
    ("HDDT1", None, 0.524, "two light-duty trucks, China III and IV"),
    ("HDDT2", None, 0.459, "one medium-duty truck, China III"),
    ("HDDT3", None, 0.492, "two heavy-duty trucks, China II and III"),
)


def _table() -> Iterator[Published]:
    for (category, speed_kmh), by_level in _WU_NOX_G_KM.items():
        for level, (value, ci95) in by_level.items():
            subject = f"Euro {('I', 'II', 'III', 'IV')[level - 1]}, on a cycle of {speed_kmh} km/h"
            yield Published(category, level, "diesel", "nox", PER_KM, value, ci95, subject, WU)
    yield Published("bus", None, "cng", "nox", PER_KM, 5.8, 2.6, "EEV, on a cycle of 18 km/h", WU)
    for (category, level), values in _PENG_G_KG.items():
        subject = f"Stage {level}, weighted over modes"
        for key, value in values.items():
            row = Published(category, level, "diesel", key, PER_KG, value, None, subject, PENG)
            yield row._replace(basis=MODE_WEIGHTED)
    for category, stage, value, subject in _CUI_PM_G_KG:
        yield Published(category, stage, "diesel", "pm", PER_KG, value, None, subject, CUI)


PUBLISHED = tuple(_table())


def published_comparisons(row: FleetRow) -> Iterator[PublishedComparison]:
    """On the paper's basis where the group has it, else as driven. PM may be from filters."""
    level = standard_order(row.standard or "").level
    own = row.category, row.fuel, row.pollutant.removesuffix("_filter")
    for paper in PUBLISHED:
        if (paper.category, paper.fuel, paper.pollutant) != own or paper.level not in (None, level):
            continue
        factors = row.factors()
        basis = paper.basis if factors[paper.basis, paper.unit].n else AS_DRIVEN
        if (measured := factors[basis, paper.unit]).mean is not None:
            yield PublishedComparison(
                **row.labels(),
                pollutant=row.pollutant,
                basis=basis,
                unit=paper.unit,
                measured=measured,
                published=float(paper.value),
                published_ci95=paper.ci95,
                published_for=paper.subject,
                citation=paper.citation,
                ratio=measured.mean / paper.value,
                flags=codes(row.flags_of(basis, paper.unit)),
            )


def study_comparisons(study: StudyValue, rows: Sequence[Factors]) -> list[PublishedComparison]:
    """One of the user's values beside every class that it fits, or alone if it fits none."""
    found = [beside(study, *_measured(study, row), row) for row in rows if _fits(study, row)]
    return found or [beside(study, Estimate(), [])]


def _fits(study: StudyValue, row: Factors) -> bool:
    return study.pollutant in (row.pollutant, row.pollutant.removesuffix("_filter")) and all(
        (wanted := getattr(study, key)) is None or wanted.casefold() == getattr(row, key).casefold()
        for key in (*CLASS_KEYS, "mode", "road")
    )


def _measured(study: StudyValue, row: Factors) -> tuple[Estimate, list[Doubt]]:
    if not isinstance(row, FleetRow):
        return getattr(row, study.unit), row.flags
    measure = study.basis, study.unit
    return row.factors().get(measure, Estimate()), row.flags_of(*measure)


def beside(
    study: StudyValue, measured: Estimate, flags: Sequence[Doubt], row: Factors | None = None
) -> PublishedComparison:
    """Under the labels of the measured `row`, or else under the study's own."""
    subject = study.standard, study.mode, study.road, study.note
    has_ratio = measured.mean is not None and study.value > 0
    return PublishedComparison(
        **{key: getattr(row or study, key) for key in (*CLASS_KEYS, "pollutant")},
        mode=study.mode,
        road=study.road,
        basis=study.basis,
        unit=study.unit,
        measured=measured,
        published=study.value,
        published_ci95=study.ci95,
        published_for=", ".join(filter(None, subject)),
        citation=study.source,
        ratio=(measured.mean or 0) / study.value if has_ratio else None,
        flags=codes(flags),
    )
