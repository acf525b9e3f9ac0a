"""Totals and ratios of species: Cui et al. (2016, 2017), Peng et al. (2016), Zhou et al. (2019).

`Amounts` hold the species of one sample in any one unit: masses, concentrations or factors.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from plumeline.science.species import VOC_GROUPS, PotencyScheme, Species

Amounts: TypeAlias = Mapping[str, float]

GROUP_TOTALS = {
    "ions": ("ion",),
    "elements": ("element",),
    "n_alkanes": ("n_alkane",),
    "pahs": ("pah",),
    "hopanes_steranes": ("hopane_sterane",),
    "vocs": VOC_GROUPS,
}
TOTALS = (*GROUP_TOTALS, "om", "om_ec", "reconstructed", "bap_eq", "soa", "ozone")
ISOMER_PAIRS = {
    "baa_to_baa_chry": ("benz_a_anthracene", "chrysene"),
    "icdp_to_icdp_bghip": ("indeno_1_2_3_cd_pyrene", "benzo_ghi_perylene"),
    "fluo_to_fluo_pyr": ("fluoranthene", "pyrene"),
}
FEWEST_SHARED_SPECIES = 3

_OC_STEPS = ("oc1", "oc2", "oc3", "oc4")
_EC_STEPS = ("ec1", "ec2", "ec3")
_COUNTED_IN = {
    "sodium_ion": "sodium",
    "potassium_ion": "potassium",
    "magnesium_ion": "magnesium",
    "calcium_ion": "calcium",
    "chloride": "chlorine",
    "bromide": "bromine",
    "sulfur": "sulfate",
    "phosphorus": "phosphate",
}
"""Where both are measured, the second holds the mass of the first."""


def ratio(top: float | None, bottom: float | None) -> float | None:
    """top / bottom. None if either is missing, or the bottom is not positive."""
    return top / bottom if top is not None and bottom is not None and bottom > 0 else None


def percent(part: float | None, whole: float | None) -> float | None:
    return None if part is None else ratio(100 * part, whole)


def carbon_from_fractions(amounts: Amounts) -> dict[str, float]:
    """Organic and elemental carbon from the thermal fractions of the IMPROVE protocol.

        OC = OC1 + OC2 + OC3 + OC4 + OP
        EC = EC1 + EC2 + EC3 − OP

    OP is the organic carbon that charred in the oven, and is 0 if it is not given. A sum that lacks
    any other fraction is left out. As used by Peng et al. (2016).
    """
    charred = amounts.get("op", 0.0)
    return {
        key: sum(amounts[step] for step in steps) + correction
        for key, steps, correction in (("oc", _OC_STEPS, charred), ("ec", _EC_STEPS, -charred))
        if all(step in amounts for step in steps)
    }


def isomer_ratios(amounts: Amounts) -> dict[str, float | None]:
    """a / (a + b) for each pair of PAH isomers, which tells kinds of combustion apart.

    None for a pair of which one is missing or negative. Cui et al. (2017), Fig. 7.
    """
    return {
        name: ratio(amounts[a], amounts[a] + amounts[b])
        if min(amounts.get(a, -1), amounts.get(b, -1)) >= 0
        else None
        for name, (a, b) in ISOMER_PAIRS.items()
    }


def fuel_suggested(oc_to_ec: float | None) -> str | None:
    """The fuel that OC/EC points to: diesel from 0.3 to 0.9, gasoline above 2.

    A sign, not a proof. Cui et al. (2016), doi:10.1016/j.scitotenv.2016.01.077.
    """
    if oc_to_ec is None:
        return None
    oc_to_ec = round(oc_to_ec, 9)
    return "diesel" if 0.3 <= oc_to_ec <= 0.9 else "gasoline" if oc_to_ec > 2 else None


def divergence(one: Amounts, other: Amounts, *, rescale: bool = False) -> tuple[float | None, int]:
    """The coefficient of divergence over the species found in both, and their number.

    COD = √(mean of ((x − y) / (x + y))²): 0 for equal profiles, near 1 for unlike ones.
    `rescale` first gives both the same sum, for profiles that are shares of different totals.
    """
    pairs = [(x, other[key]) for key, x in one.items() if x > 0 and other.get(key, 0) > 0]
    if len(pairs) < FEWEST_SHARED_SPECIES:
        return None, len(pairs)
    k = sum(x for x, _ in pairs) / sum(y for _, y in pairs) if rescale else 1
    squares = [((x - k * y) / (x + k * y)) ** 2 for x, y in pairs]
    return math.sqrt(sum(squares) / len(pairs)), len(pairs)


@dataclass(frozen=True)
class Chemistry:
    """The sums that depend on what each species is."""

    species: Mapping[str, Species]
    om_to_oc: float = 1.6
    potency: PotencyScheme = "nisbet_lagoy"

    def totals(self, amounts: Amounts) -> dict[str, float]:
        """The sums of `TOTALS` for which any species was analysed.

            OM = om_to_oc · OC
            reconstructed mass = OM + EC + ions + elements

        Cui et al. (2017), Fig. 5, with 1.6 for `om_to_oc`; Peng et al. (2016) use 1.2. What is
        measured both as an ion and as an element counts once.
        """
        parts = {
            name: {key: x for key, x in amounts.items() if self.species[key].group in groups}
            for name, groups in GROUP_TOTALS.items()
        }
        parts |= {
            "bap_eq": self.bap_equivalents(amounts),
            "soa": self.soa(amounts),
            "ozone": self.ozone(amounts),
        }
        totals = {name: sum(part.values()) for name, part in parts.items() if part}
        if "oc" in amounts:
            totals["om"] = self.om_to_oc * amounts["oc"]
        if "oc" in amounts and "ec" in amounts:
            inorganic = parts["ions"] | parts["elements"]
            once = [x for key, x in inorganic.items() if _COUNTED_IN.get(key) not in inorganic]
            totals["om_ec"] = totals["om"] + amounts["ec"]
            totals["reconstructed"] = totals["om_ec"] + sum(once)
        return {name: totals[name] for name in TOTALS if name in totals}

    def parts_of(self, key: str, analysed: Iterable[str]) -> list[str]:
        """Those of the analysed species that enter a total; for a species, only itself."""
        if key not in TOTALS:
            return [each for each in analysed if each == key]
        if key in GROUP_TOTALS:
            return [each for each in analysed if self.species[each].group in GROUP_TOTALS[key]]
        weights = {"bap_eq": self.bap_equivalents, "soa": self.soa, "ozone": self.ozone}
        if key in weights:
            return [each for each, w in weights[key](dict.fromkeys(analysed, 1.0)).items() if w]
        carbon = ("oc",) if key == "om" else ("oc", "ec")
        groups = ("ion", "element") if key == "reconstructed" else ()
        return [each for each in analysed if each in carbon or self.species[each].group in groups]

    def bap_equivalents(self, amounts: Amounts) -> dict[str, float]:
        """Each PAH as benzo[a]pyrene: amount × potency. Cui et al. (2017), Eq. 6.

        The paper prints no potencies, so `potency` names the scheme. A PAH with none is left out.
        """
        return _scaled(amounts, {k: self.species[k].potency.get(self.potency) for k in amounts})

    def soa(self, amounts: Amounts) -> dict[str, float]:
        """The secondary organic aerosol that each VOC can form: amount × yield.

        Zhou et al. (2019), Eq. 4, doi:10.1016/j.atmosenv.2019.116987. A VOC with no yield is left
        out. The paper puts the uncertainty from its yields at twofold.
        """
        return _scaled(amounts, {key: self.species[key].soa_yield for key in amounts})

    def ozone(self, amounts: Amounts) -> dict[str, float]:
        """The ozone that each VOC can form: amount × maximum incremental reactivity (MIR).

        An upper bound, for air that is rich in NOx. A VOC with no MIR is left out.
        """
        return _scaled(amounts, {key: self.species[key].mir for key in amounts})

    def ring_shares_pct(self, amounts: Amounts) -> dict[str, float]:
        """The PAHs' mass by their number of rings."""
        pahs = [(self.species[k], x) for k, x in amounts.items() if self.species[k].group == "pah"]
        return _shares_pct([(str(species.rings or "unknown"), x) for species, x in pahs])

    def voc_shares_pct(self, amounts: Amounts) -> dict[str, float]:
        """The VOCs' mass, or the SOA or ozone from them, by class."""
        by_species = [(self.species[key], x) for key, x in amounts.items()]
        return _shares_pct([(species.group, x) for species, x in by_species if species.is_voc])


def _scaled(amounts: Amounts, factors: Mapping[str, float | None]) -> dict[str, float]:
    return {key: amounts[key] * factor for key, factor in factors.items() if factor is not None}


def _shares_pct(labelled: list[tuple[str, float]]) -> dict[str, float]:
    total = sum(x for _, x in labelled)
    labels = sorted({label for label, _ in labelled}) if total > 0 else []
    return {label: 100 * sum(x for own, x in labelled if own == label) / total for label in labels}
