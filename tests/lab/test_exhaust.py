"""Filters and canisters on vehicles and benches, against figures worked out by hand."""

import pytest

from plumeline.errors import InputError
from tests.support.folding import T0
from tests.support.lab import STEADY, analysed, period, warnings_of


def test_a_filter_joins_the_fuel_distance_and_work_of_its_period(tmp_path):
    log = STEADY | {"pm_mg_m3": 40, "fuel_kg_h": lambda t: 7.2 if t < 600 else 20}
    sheet = {"F1": {"PM": 510, "OC": 206, "EC": 150}, "blank": {"PM": 10, "OC": 6, "EC": "ND"}}
    (sample,) = analysed(tmp_path, {"F1": period()}, sheet, log).values()
    oc = sample.species["oc"]
    assert (oc.net, oc.blank, oc.ug_m3, oc.mass_mg) == pytest.approx((200, 6, 20_000, 1200))
    assert (oc.mg_per_kg, oc.mg_per_km, oc.mg_per_kwh, oc.mg_per_h) == pytest.approx(
        (1000, 200, 240, 7200)
    )
    assert (oc.pct_of_pm, sample.oc_to_ec, sample.closure_pct) == pytest.approx((40, 4 / 3, 94))
    assert (sample.fuel_kg, sample.distance_km, sample.coverage) == pytest.approx((1.2, 6, 1))
    assert sample.filter_to_online_pm == pytest.approx(50 / 40)
    assert not sample.flags


@pytest.mark.parametrize(("gases_diluted", "co2_pct"), [(False, 5.04), (True, 0.54)])
def test_without_exhaust_flow_the_carbon_balance_gives_the_fuel(tmp_path, gases_diluted, co2_pct):
    samples = {"F1": period(gases_diluted=gases_diluted)}
    vehicle = {"background": {"co2_pct": 0.04}}
    found = analysed(tmp_path, samples, {"F1": {"PM": 500}}, {"co2_pct": co2_pct}, vehicle=vehicle)
    carbon_g_m3 = 0.05 / 0.024055 * 12.011 + 0.725 * 0.05
    pm = found["F1"].species["pm"]
    assert pm.mg_per_kg == pytest.approx(1000 * 0.866 * 50 / carbon_g_m3, rel=1e-4)
    assert pm.mg_per_km is pm.mass_mg is None
    assert "no exhaust flow" in found["F1"].not_computed["mg_per_km"]


def test_periods_that_share_a_filter_keep_their_own_flow_and_dilution(tmp_path):
    periods = [
        {"start": T0, "end": T0 + 300},
        {"start": T0 + 600, "end": T0 + 900, "flow_l_min": 20, "dilution": 5},
    ]
    table = period(start=None, end=None, periods=periods)
    sample = analysed(tmp_path, {"F1": table}, {"F1": {"PM": 250}})["F1"]
    assert sample.species["pm"].ug_m3 == pytest.approx(250 / (0.05 / 10 + 0.1 / 5))
    assert (sample.seconds, sample.fuel_kg) == pytest.approx((600, 1.2))


def test_pooled_filters_are_one_sample_with_a_blank_for_each(tmp_path):
    samples = {"F1": period(), "F2": period(600, 1200, flow_l_min=30), "P": {"pool": ["F1", "F2"]}}
    sheet = {"F1": {"PM": 100}, "F2": {"PM": 700}, "P": {"pyrene": 4.2}, "blank": {"pyrene": 0.1}}
    pool = analysed(tmp_path, samples, sheet)["P"]
    pyrene = pool.species["pyrene"]
    assert (pyrene.net, pyrene.mg_per_kg, pyrene.pct_of_pm) == pytest.approx((4, 5, 0.5))
    assert (pool.source, pool.fuel_kg) == ("truck", pytest.approx(2.4))


def test_filters_side_by_side_complete_each_other(tmp_path):
    samples = {"teflon": period(), "quartz": period(flow_l_min=20), "later": period(600, 1200)}
    sheet = {
        "teflon": {"PM": 100, "Fe": 5, "K": 2, "S": 1},
        "quartz": {"OC": 60, "EC": 60, "K+": 3, "SO4": 6},
        "later": {"OC": 1},
    }
    found = analysed(tmp_path, samples, sheet)
    assert found["quartz"].species["oc"].pct_of_pm == pytest.approx(30)
    assert found["quartz"].closure_pct == pytest.approx(
        48 + 30 + 5 + 2 + 3
    )  # K+ is in K, S in sulfate
    assert found["later"].species["oc"].pct_of_pm is None


def test_a_filter_with_a_period_is_no_blank_whatever_its_name(tmp_path):
    found = analysed(
        tmp_path, {"FB1": period(), "F2": period()}, {"FB1": {"OC": 9}, "F2": {"OC": 5}}
    )
    assert [sample.species["oc"].net for sample in found.values()] == [5, 9]


def test_a_canister_gives_vocs_and_what_they_may_form(tmp_path):
    samples = {"C1": period(flow_l_min=None), "F1": period()}
    vocs = {"benzene": (100, "ppb"), "propene": (300, "ppbC"), "dodecane": (10, "ppb")}
    sample = analysed(tmp_path, samples, {"C1": vocs, "F1": {"PM": 100}})["C1"]
    # A mole fills 24.055 L; dilution 10 and 50 m³/kg make 0.5 mg/kg of each µg/m³.
    benzene, propene, dodecane = (x / 24.055 / 2 for x in (7811, 4208, 1703.4))
    assert sample.species["benzene"].mg_per_kg == pytest.approx(benzene, rel=1e-4)
    soa, ozone = (
        0.167 * benzene + 0.0116 * dodecane,
        0.72 * benzene + 11.66 * propene + 0.55 * dodecane,
    )
    totals = {key: each.mg_per_kg for key, each in sample.totals.items()}
    expected = {"vocs": benzene + propene + dodecane, "soa": soa, "ozone": ozone}
    assert totals == pytest.approx(expected, rel=1e-4)
    assert sample.soa_to_pm == pytest.approx(soa / 500, rel=1e-4)
    assert sample.soa_classes_pct["aromatic"] == pytest.approx(16.7 * benzene / soa, rel=1e-4)
    assert sample.species["benzene"].pct_of_pm is None


@pytest.mark.parametrize(("rule", "counted"), [("zero", 0), ("half_limit", 0.1), ("limit", 0.2)])
def test_a_non_detect_stays_one_and_totals_follow_the_rule(tmp_path, rule, counted):
    sheet = {"F1": {"BaP": 1, "BaA": 2, "chrysene": "ND", "DahA": "<0.2"}}
    sample = analysed(tmp_path, {"F1": period()}, sheet, rules={"non_detects": rule})["F1"]
    daha = sample.species["dibenz_a_h_anthracene"]
    assert (daha.detected, daha.limit, daha.net, daha.mg_per_kg) == (False, 0.2, None, None)
    assert sample.totals["pahs"].mg_per_kg == pytest.approx(5 * (3 + counted))
    assert sample.totals["bap_eq"].mg_per_kg == pytest.approx(5 * (1 + 0.2 + 5 * counted))
    assert sample.pah_rings_pct["4"] == pytest.approx(200 / (3 + counted))
    assert sample.baa_to_baa_chry is None
    assert ("no_limit" in warnings_of(sample)) == (rule != "zero")


def test_oc_and_ec_come_from_thermal_fractions_on_a_punch(tmp_path):
    fractions = {"OC1": 1, "OC2": 2, "OC3": 3, "OC4": 4, "OP": 2, "EC1": 5, "EC2": 6, "EC3": "ND"}
    sheet = {"F1": {key: (x, "ug/cm2") for key, x in fractions.items()} | {"PM": 300}}
    sample = analysed(tmp_path, {"F1": period()}, sheet, rules={"area_cm2": 10})["F1"]
    assert (sample.species["oc"].net, sample.species["ec"].net) == pytest.approx((120, 90))
    assert sample.closure_pct == pytest.approx(94)
    assert "not_convertible" in warnings_of(analysed(tmp_path, {"F1": period()}, sheet)["F1"])


@pytest.mark.parametrize("log", [STEADY, {"power_kw": 30, "fuel_kg_h": 7.2}])
def test_a_transient_cycle_with_partial_flow_dilution(tmp_path, log):
    table = period(flow_l_min=None, dilution=None, sampled_kg=1.25, diluted_kg=700)
    pm = analysed(tmp_path, {"F1": table}, {"F1": {"PM": (0.5, "mg")}}, log)["F1"].species["pm"]
    emitted_mg = 0.5 / 1.25 * 700
    assert (pm.mass_mg, pm.mg_per_kwh, pm.mg_per_kg) == pytest.approx(
        (emitted_mg, 56, emitted_mg / 1.2)
    )


def test_a_steady_cycle_is_its_weighted_modes_and_needs_no_log(tmp_path):
    modes = [
        {"weight": 0.25, "power_kw": 0, "exhaust_kg_h": 120, "fuel_kg_h": 2, "dilution": 30},
        {"weight": 0.75, "power_kw": 80, "exhaust_kg_h": 600, "fuel_kg_h": 18, "dilution": 6},
    ]
    samples = {"F1": {"source": "engine", "steady_cycle": "T1", "sampled_kg": 1.5}}
    keys = {"vehicles": {}, "steady_cycles": {"T1": {"modes": modes}}}
    sample = analysed(tmp_path, samples, {"F1": {"PM": (2.5, "mg")}}, **keys)["F1"]
    pm = sample.species["pm"]  # 3600 kg/h of diluted exhaust, 60 kW and 14 kg/h of fuel
    assert (pm.mg_per_h, pm.mg_per_kwh, pm.mg_per_kg) == pytest.approx((6000, 100, 6000 / 14))
    assert pm.mass_mg is None
    assert not warnings_of(sample)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (period(source="truk"), "no source 'truk'.\nIf you meant 'truck'"),
        (period(end=None), "only one of start and end"),
        (period(600, 0), "ends before it has begun"),
        (period(flow=3), "'flow' is not known"),
        (period(dilution=0.02), "dilution"),
        (period(volume_m3=1), "flow_l_min and volume_m3 say the same thing"),
        ({"pool": ["F1"]}, "F1 cannot be pooled"),
        ({"steady_cycle": "esc"}, r"no \[steady_cycles.esc\]"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, table, message):
    with pytest.raises(InputError, match=rf"(?s)samples\.F1.*{message}"):
        analysed(tmp_path, {"F1": table}, {"F1": {"PM": 1}})
