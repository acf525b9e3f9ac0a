"""From what a lab reported to net masses and concentrations: units, replicates and blanks."""

from dataclasses import dataclass
from statistics import fmean

from plumeline.lab.quality import naming_species
from plumeline.lab.sampling import Sampling
from plumeline.lab.sheets import Blanks, Report, Reported
from plumeline.lab.species import Registry
from plumeline.schema.flags import Flag
from plumeline.schema.lab import LabRules
from plumeline.science.chemistry import carbon_from_fractions
from plumeline.science.gases import gas_g_m3
from plumeline.science.species import Species

_SHARE_OF_LIMIT = {"zero": 0.0, "half_limit": 0.5, "limit": 1.0}


@dataclass(frozen=True, kw_only=True)
class Net:
    """One species of one sample: the mean of its replicates, less the mean of its blanks."""

    unit: str
    """`ug` on the whole filter, or `ug_m3` as sampled."""
    counted: float
    """Less the blank; for a non-detect, what the campaign's rule makes of it."""
    detected: bool = True
    blank: float | None = None
    limit: float | None = None


@dataclass(frozen=True)
class Netting:
    """The rules of a campaign, applied to one sample at a time."""

    registry: Registry
    rules: LabRules
    blanks: Blanks

    def nets(
        self, sampling: Sampling, report: Report, air: tuple[float, float]
    ) -> tuple[dict[str, Net], list[Flag]]:
        """`air` is the temperature and pressure at which a mixing ratio becomes a mass."""
        nets, unusable = {}, {}
        for key, reported in report.assays.items():
            if net := self._net(key, reported, sampling, air):
                nets[key] = net
            else:
                unusable[key] = f"{self.registry[key].name} ({reported.assay.unit})"
        flags = self._flags(nets)
        lacking = "these are left out, for want of area_cm2, or of a molar mass or carbon number"
        flags += naming_species("not_convertible", "warning", lacking, unusable)
        derived = _from_fractions(nets)
        summed = {key: key for key in derived}
        if "op" in nets:
            flags += naming_species(
                "from_fractions", "note", "summed from thermal fractions", summed
            )
        else:
            message = "summed from thermal fractions with no OP, so charred OC counts as EC"
            flags += naming_species("from_fractions", "warning", message, summed)
        nets |= derived
        order = [key for key in self.registry if key in nets] + sorted(nets.keys() - self.registry)
        return {key: nets[key] for key in order}, flags

    def _net(
        self, key: str, reported: Reported, sampling: Sampling, air: tuple[float, float]
    ) -> Net | None:
        species, assay = self.registry[key], reported.assay
        area_cm2 = reported.area_cm2 or sampling.settings.area_cm2 or self.rules.area_cm2
        unit, factor = _conversion(assay.unit, species, area_cm2, air)
        if factor is None:
            return None
        filters = max(1, len(sampling.settings.pool))
        if assay.unit == "ug_cm2":
            factor *= filters
        if not assay.values:
            limits = [factor * limit for limit in assay.limits if limit is not None]
            counted = _SHARE_OF_LIMIT[self.rules.non_detects] * min(limits, default=0.0)
            return Net(unit=unit, counted=counted, detected=False, limit=min(limits, default=None))
        levels = []
        for each in self.blanks.of(key, reported.sheet, sampling.settings.blanks):
            own_unit, own = _conversion(each.assay.unit, species, each.area_cm2 or area_cm2, air)
            if own_unit == unit and own is not None:
                levels.append(own * fmean(each.assay.values or [0.0]))
        blank = fmean(levels) * (filters if unit == "ug" else 1) if levels else None
        return Net(unit=unit, counted=factor * fmean(assay.values) - (blank or 0), blank=blank)

    def _flags(self, nets: dict[str, Net]) -> list[Flag]:
        high, unblanked, unlimited = {}, {}, {}
        for key, net in nets.items():
            name = self.registry[key].name
            if not net.detected:
                if net.limit is None and self.rules.non_detects != "zero":
                    unlimited[key] = name
            elif net.blank is None:
                unblanked[key] = name
            elif round(100 * net.blank - self.rules.blank_pct * (net.counted + net.blank), 9) > 0:
                high[key] = name
        too_high = f"the blank is over {self.rules.blank_pct:g} % of the result"
        return [
            *naming_species("blank_level", "warning", too_high, high),
            *naming_species(
                "no_limit", "warning", "non-detects with no limit count as zero", unlimited
            ),
            *naming_species("no_blank", "note", "no blank is subtracted from", unblanked),
        ]


def _conversion(
    unit: str, species: Species, area_cm2: float | None, air: tuple[float, float]
) -> tuple[str, float | None]:
    """The unit `ug` or `ug_m3`, and the factor to it; None for want of an area or a molar mass."""
    if unit in ("ug", "ug_m3"):
        return unit, 1.0
    if unit == "ug_cm2":
        return "ug", area_cm2
    per_molecule = species.carbons if unit == "ppbc" else 1
    if species.molar_mass_g_mol is None or per_molecule is None:
        return "ug_m3", None
    return "ug_m3", 1e6 * gas_g_m3(1e-9 / per_molecule, species.molar_mass_g_mol, *air)


def _from_fractions(nets: dict[str, Net]) -> dict[str, Net]:
    """OC and EC, where the lab gives only their thermal fractions."""
    return {
        key: Net(unit=unit, counted=value, detected=_any_detected(nets, key))
        for unit in ("ug", "ug_m3")
        for amounts in [{key: net.counted for key, net in nets.items() if net.unit == unit}]
        for key, value in carbon_from_fractions(amounts).items()
        if key not in nets
    }


def _any_detected(nets: dict[str, Net], carbon: str) -> bool:
    return any(net.detected for key, net in nets.items() if key[:-1] == carbon)
