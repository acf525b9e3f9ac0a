"""The document's entry for a sample: its figures, totals, shares and ratios."""

from statistics import fmean

from plumeline.document.lab import quality
from plumeline.document.lab.measured import BySpecies, Measured
from plumeline.document.lab.model import Figures, SamplePeriod, SampleResult, SpeciesResult
from plumeline.document.times import iso
from plumeline.rows import LAST_DATE_S
from plumeline.science import chemistry
from plumeline.science.chemistry import Chemistry, percent, ratio
from plumeline.settings.samples import LabRules

_ORGANIC = ("n_alkane", "pah", "hopane_sterane", "n_alkanes", "pahs", "hopanes_steranes")
_OF_GASES = ("vocs", "soa", "ozone")


def shares_pct(sample: Measured, chem: Chemistry) -> dict[str, BySpecies]:
    """Its species and totals as shares, by the field of `Figures`."""
    whole = sample.whole
    totals = _totals(sample.composition, whole, chem)
    kinds = {key: chem.species[key].group for key in sample.composition} | {t: t for t in totals}
    amounts = sample.composition | totals
    vocs = [key for key in sample.composition if chem.species[key].is_voc]
    particles = [key for key in amounts if key not in vocs and key not in _OF_GASES]
    bases = {
        "pct_of_pm": (whole.get("pm", whole.get("pm10")), particles),
        "pct_of_oc": (whole.get("oc"), [key for key in amounts if kinds[key] in _ORGANIC]),
        "pct_of_voc": (totals.get("vocs"), vocs),
    }
    shares = {
        figure: {key: 100 * amounts[key] / base for key in keys}
        for figure, (base, keys) in bases.items()
        if base is not None and base > 0
    }
    shares["pct_of_class"] = {
        key: 100 * amounts[key] / totals[name]
        for name, groups in chemistry.GROUP_TOTALS.items()
        for key in particles
        if kinds[key] in groups and totals[name] > 0
    }
    return shares


def sample_result(sample: Measured, chem: Chemistry, rules: LabRules) -> SampleResult:
    intake, own, whole = sample.intake, sample.composition, sample.whole
    shares = shares_pct(sample, chem)
    columns = {figure: each | chem.totals(each) for figure, each in sample.figures.items()} | shares
    totals, of_pm = chem.totals(own), shares.get("pct_of_pm", {})
    # A ratio to a non-detect would say more of the rule for them than of the sample.
    detected = {key: amount for key, amount in own.items() if sample.nets[key].detected}
    oc_to_ec = ratio(detected.get("oc"), detected.get("ec"))
    soa, ozone = chem.soa(own), chem.ozone(own)

    def figures(key: str) -> dict[str, float]:
        return {figure: column[key] for figure, column in columns.items() if key in column}

    def share_of_vocs(keys: BySpecies) -> float | None:
        return percent(sum(own[key] for key in keys), totals.get("vocs"))

    return SampleResult(
        sample=intake.name,
        source=intake.source,
        station=intake.station,
        group=sample.group,
        runs=sample.runs,
        provisional=sample.provisional,
        periods=[SamplePeriod(*(_moment(t, dated=sample.dated) for t in s)) for s in intake.spans],
        seconds=intake.seconds,
        coverage=ratio(sample.covered_s, intake.seconds),
        volume_m3=intake.volume_m3,
        dilution=sample.dilution,
        fuel_kg=sample.amounts.get("fuel_kg"),
        distance_km=sample.amounts.get("distance_km"),
        work_kwh=sample.amounts.get("work_kwh"),
        vehicle_km=sample.amounts.get("vehicle_km"),
        pool=list(intake.settings.pool),
        inlet=sample.inlet,
        beside=sample.beside,
        sheets=sorted({reported.sheet for reported in sample.report.assays.values()}),
        species={
            key: SpeciesResult(
                **(figures(key) if net.detected else {}),
                name=chem.species[key].name,
                group=chem.species[key].group,
                detected=net.detected,
                unit=net.unit,
                net=net.counted if net.detected else None,
                blank=net.blank,
                limit=net.limit,
            )
            for key, net in sample.nets.items()
        },
        totals={key: Figures(**figures(key)) for key in totals},
        online_pm=Figures(**sample.online_pm) if sample.online_pm else None,
        oc_to_ec=oc_to_ec,
        oc_to_ec_suggests=chemistry.fuel_suggested(oc_to_ec),
        carbon_share=ratio(of_pm.get("om_ec"), 100),
        closure_pct=of_pm.get("reconstructed"),
        **chemistry.isomer_ratios(detected),
        soa_to_pm=ratio(totals.get("soa"), whole.get("pm")),
        filter_to_online_pm=_filter_to_online(sample),
        pah_rings_pct=chem.ring_shares_pct(own),
        voc_classes_pct=chem.voc_shares_pct(own),
        soa_classes_pct=chem.voc_shares_pct(soa),
        soa_species_pct=_ranked_pct(soa),
        ozone_classes_pct=chem.voc_shares_pct(ozone),
        voc_with_yield_pct=share_of_vocs(soa),
        voc_with_mir_pct=share_of_vocs(ozone),
        recoveries_pct={name: fmean(v) for name, v in sample.report.recoveries_pct.items() if v},
        flags=sample.flags + quality.closure_flags(of_pm.get("reconstructed"), rules),
        not_computed=sample.not_computed,
    )


def _totals(own: BySpecies, whole: BySpecies, chem: Chemistry) -> BySpecies:
    """Ions and elements often come from a second filter, and belong in the reconstructed mass."""
    totals = chem.totals(own)
    if "reconstructed" in totals:
        totals["reconstructed"] = chem.totals(whole)["reconstructed"]
    return totals


def _moment(time_s: int, *, dated: bool) -> str | int:
    return iso(time_s) if dated and 0 <= time_s < LAST_DATE_S else time_s


def _ranked_pct(amounts: BySpecies) -> BySpecies:
    total = sum(amounts.values())
    ranked = sorted(amounts.items(), key=lambda item: -round(item[1] / (total or 1), 9))
    return {key: 100 * amount / total for key, amount in ranked if amount and total > 0}


def _filter_to_online(sample: Measured) -> float | None:
    if "pm" not in sample.nets or not sample.nets["pm"].detected:
        return None
    both = [figure for figure in sample.online_pm if "pm" in sample.figures.get(figure, {})]
    return ratio(sample.figures[both[0]]["pm"], sample.online_pm[both[0]]) if both else None
