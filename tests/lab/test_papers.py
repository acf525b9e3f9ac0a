"""The papers' chemistry, from a lab sheet of their figures to the document."""

import pytest

from tests.support.lab import document_of, period, write_campaign, write_log
from tests.support.reference import paper_check, reference_table

CUI_2017_NAMES = {
    "fluorene": "Flu",
    "fluoranthene": "Fluo",
    "trisnorhopane": "Tm",
    "cholestane_abb_20r": "ABB",
    "cholestane_aaa_20s": "AAA",
}
HOUR = {"weight": 1, "exhaust_kg_h": 100}


def samples_of(folder, sheet, samples=None, **keys):
    document = document_of(write_campaign(folder, samples or {}, sheet, vehicles={}, **keys))
    return {sample.sample: sample for sample in document.samples}


def rows_of(table, study, sample, value, **only):
    sheet = {}
    for row in reference_table(f"papers/{table}.csv"):
        if row["study"] == study and only.items() <= row.items():
            sheet.setdefault(row[sample], {})[row["species"]] = row[value]
    return sheet


def mean_profile(folder, sheet):
    """Each sample is of a vehicle of its own."""
    log = write_log(folder / "log.csv", 60, fuel_kg_h=5)
    vehicles = {name: {"logs": [log]} for name in sheet}
    samples = {name: period(0, 60, name) for name in sheet}
    return document_of(write_campaign(folder, samples, sheet, vehicles=vehicles)).lab.profiles[0]


def test_cui_2017_table_3(tmp_path):
    table = "cui-2017/table3_pm_profiles"
    sheet = rows_of(table, "Cui 2017", "source", "mass_pct_of_pm", row_kind="species")
    species = {name: {"synonyms": [short]} for name, short in CUI_2017_NAMES.items()}
    found = samples_of(tmp_path, {k: v | {"PM": 100} for k, v in sheet.items()}, species=species)
    for source, first, carbon in ("excavators", 1, "A11"), ("trucks", 6, "A12"):
        totals = found[source].totals
        classes = "ions", "elements", "n_alkanes", "pahs", "hopanes_steranes"
        for number, name in enumerate(classes, first):
            assert totals[name].pct_of_pm == paper_check(f"A{number}")[1]
        assert totals["om_ec"].pct_of_pm == paper_check(carbon)[1]
    assert found["excavators"].species["iron"].pct_of_class == paper_check("A13")[1]


def test_cui_2017_element_shares_of_single_excavators(tmp_path):
    pm = {
        row["vehicle_id"]: row["pm_mg_per_kg_fuel"]
        for row in reference_table("papers/cui-2017/derived_excavator_pm_ef.csv")
    }
    (e6, _), printed_e6 = paper_check("A28")
    (*_, e3), printed_e3 = paper_check("A35")
    found = samples_of(
        tmp_path, {"E6": {"PM": pm["E6"], "Fe": e6}, "E3": {"PM": pm["E3"], "Fe": e3}}
    )
    assert found["E6"].totals["elements"].pct_of_pm == printed_e6
    assert found["E3"].totals["elements"].pct_of_pm == printed_e3

    inputs, printed = paper_check("A36")
    oldest = zip(("E2", "E4", "E5"), inputs[-3:], strict=True)
    profile = mean_profile(tmp_path, {name: {"PM": pm[name], "Fe": x} for name, x in oldest})
    assert profile.totals_pct_of_pm["elements"].mean == printed


@pytest.mark.parametrize(
    ("check", "species", "total"), [("A31", "Fe", "elements"), ("A33", "EC", "om_ec")]
)
def test_cui_2017_means_of_shares(tmp_path, check, species, total):
    shares, printed = paper_check(check)
    sheet = {f"V{i}": {"PM": 100, "OC": 0, species: x} for i, x in enumerate(shares)}
    assert mean_profile(tmp_path, sheet).totals_pct_of_pm[total].mean == printed


def test_peng_2016_table_2(tmp_path):
    sheet, printed = {}, {}
    for number in range(25, 60):
        (om, ec, *pm), printed[f"C{number}"] = paper_check(f"C{number}")
        sheet[f"C{number}"] = {"OC": om / 1.2, "EC": ec} | ({"PM": pm[0]} if pm else {})
    for name, sample in samples_of(tmp_path, sheet, rules={"om_to_oc": 1.2}).items():
        assert (sample.carbon_share if "pm" in sample.species else sample.oc_to_ec) == printed[name]


def test_cui_2016_tables_2_and_3(tmp_path):
    value = "mean_mg_per_veh_km"
    sheet = rows_of("cui-2016/table2_mixed_fleet_ef", "Cui 2016", "tunnel", value)
    sheet["WZS"]["PM"], sheet["KXL"]["PM"] = (paper_check(c)[0][-1] for c in ("E6", "E10"))
    sheet |= rows_of("cui-2016/table3_ef_by_vehicle_type", "Cui 2016", "vehicle_type", value)
    found = samples_of(tmp_path, sheet)
    for name, checks in {
        "WZS": {"oc": "E6", "ec": "E7", "elements": "E8", "ions": "E9"},
        "KXL": {"oc": "E10", "ec": "E11", "elements": "E12", "ions": "E13"},
        "diesel": {"oc": "E14", "elements": "E16", "ions": "E17"},
        "gasoline": {"elements": "E18"},
    }.items():
        figures = found[name].species | found[name].totals
        for key, check in checks.items():
            assert figures[key].pct_of_pm == paper_check(check)[1]
    wzs, diesel = found["WZS"], found["diesel"]
    assert (wzs.oc_to_ec, wzs.oc_to_ec_suggests) == (paper_check("E19")[1], "diesel")
    assert diesel.baa_to_baa_chry == paper_check("E21")[1]
    assert diesel.icdp_to_icdp_bghip == paper_check("E22")[1]
    assert diesel.totals["pahs"].pct_of_oc == paper_check("E24")[1]
    assert diesel.totals["hopanes_steranes"].pct_of_oc == paper_check("E25")[1]
    main = "sodium", "magnesium", "potassium", "calcium", "iron"
    assert sum(wzs.species[key].pct_of_class for key in main) == paper_check("E26")[1]
    light_pct = diesel.pah_rings_pct["2"] + diesel.pah_rings_pct["3"]
    assert light_pct == pytest.approx(11.708, abs=0.001)  # the paper's 12.2 does not follow


@pytest.mark.parametrize("check", ["D3", "D4", "D5", "D6"])
def test_zhou_2019_soa_against_primary_pm(tmp_path, check):
    (soa, pm), printed = paper_check(check)
    assert samples_of(tmp_path, {"T": {"benzene": soa / 0.167, "PM": pm}})["T"].soa_to_pm == printed


def test_zhou_2019_share_of_benzene_in_soa(tmp_path):
    (benzene_pct, benzene_yield, *by_test), printed = paper_check("D7")
    benzene, soa = benzene_pct / 100 * sum(by_test[:4]) / 4, sum(by_test[4:]) / 4
    toluene = (soa - benzene_yield * benzene) / 0.099  # stands for all other precursors
    (sample,) = samples_of(tmp_path, {"T": {"benzene": benzene, "toluene": toluene}}).values()
    assert sample.soa_species_pct["benzene"] == printed


@pytest.mark.parametrize("number", range(8, 14))
def test_zhou_2019_factors_by_fuel_and_by_work(tmp_path, number):
    """On a bench whose fuel and work are as the paper's two PM factors imply."""
    (mg_per_kg, pm_per_kwh, pm_per_kg), printed = paper_check(f"D{number}")
    total, share = ("soa", 0.167) if number < 12 else ("vocs", 1)
    mode = HOUR | {"power_kw": pm_per_kg, "fuel_kg_h": pm_per_kwh}
    table = {"steady_cycle": "T", "sampled_kg": 0.1, "dilution": 1}  # a thousandth of an hour's
    sheet = {"T": {"benzene": mg_per_kg * pm_per_kwh / share}}
    found = samples_of(tmp_path, sheet, {"T": table}, steady_cycles={"T": {"modes": [mode]}})
    figures = found["T"].totals[total]
    assert (figures.mg_per_kg, figures.mg_per_kwh) == (pytest.approx(mg_per_kg), printed)
