"""Means by mode, road and speed, from logs and lab sheets, through the public interface."""

import numpy as np
import pytest
from scipy import stats

import plumeline
from tests.support import lab
from tests.support.fleets import document, run, sums
from tests.support.reference import reference_table

MODES = ("idling", "moving", "working")
FUEL_KG_H = (3.6, 7.2, 14.4)
GASES = ("co", "nox", "hc")


def by_period(values):
    return lambda second: values[second // 600]


def peng_campaign(folder):
    """Three machines of each class, ten minutes and a filter in each mode, built to Table 2.

    The machines lie at the mean and at one standard deviation either side of it.
    """
    classes, machines, samples, sheet = {}, {}, {}, {}
    for row in reference_table("papers/peng-2016/table2_mode_ef.csv"):
        classes.setdefault((row["type"].lower(), row["emission_standard"]), []).append(row)
    for (category, stage), rows in classes.items():
        for step in -1, 0, 1:
            name = f"{category}-{stage[-1]}-{step + 1}"
            g_kg = {
                key: [
                    float(row[f"{key}_mean_g_per_kg"])
                    + step * float(row[f"{key}_sd_g_per_kg"] or 0)
                    for row in rows
                ]
                for key in (*GASES, "pm", "om", "ec")
            }
            rates = {f"{k}_g_s": by_period(np.multiply(g_kg[k], FUEL_KG_H) / 3600) for k in GASES}
            steady = {"mode": by_period(MODES), "fuel_kg_h": by_period(FUEL_KG_H)}
            log = lab.write_log(folder / f"{name}.csv", 1800, exhaust_m3_h=360, **steady, **rates)
            machines[name] = {"category": category, "standard": stage, "logs": [log]}
            for place, mode in enumerate(MODES):
                samples[f"{name}-{mode}"] = lab.period(600 * place, 600 * (place + 1), name)
                # The filter draws 0.01 m³ of the 60 m³ of exhaust in its period.
                ug = {k: g_kg[k][place] * FUEL_KG_H[place] / 6 * 1e6 / 6000 for k in g_kg}
                sheet[f"{name}-{mode}"] = {"PM": ug["pm"], "OC": ug["om"] / 1.2, "EC": ug["ec"]}
    return classes, lab.write_campaign(
        folder, samples, sheet, rules={"om_to_oc": 1.2}, vehicles=machines
    )


def one(rows, **wanted):
    (row,) = [row for row in rows if wanted.items() <= row.items()]
    return row


def test_logs_built_to_pengs_table_2_give_it_back_and_from_it_table_4(tmp_path):
    classes, campaign = peng_campaign(tmp_path)
    analysis = plumeline.analyze(campaign)
    found = analysis.document
    overall = reference_table("papers/peng-2016/table4_overall_ef.csv")
    keys = {key: key for key in GASES} | {"pm": "pm_filter", "om": "om", "ec": "ec"}
    for (category, stage), rows in classes.items():
        group = {"category": category, "standard": stage.replace("2", "II")}
        for printed, mode, fuel_kg_h in zip(rows, MODES, FUEL_KG_H, strict=True):
            for column, key in keys.items():
                row = one(found["fleet_detail"]["by_mode"], **group, mode=mode, pollutant=key)
                table_2 = [float(printed[f"{column}_{x}_g_per_kg"] or 0) for x in ("mean", "sd")]
                assert [row["g_per_kg"][x] for x in ("mean", "sd")] == pytest.approx(table_2)
                assert row["fuel_kg_per_h"]["mean"] == pytest.approx(fuel_kg_h)
                assert row["g_per_kg"]["n"] == 3
        printed = one(overall, type=category.title(), study="Peng 2016", emission_standard=stage)
        for column in *GASES, "pm":
            weighted = one(found["fleet"], **group, pollutant=keys[column])["mode_weighted"]
            text = printed[f"{column}_g_per_kg"]
            half_a_digit = (0.05 if "." in text else 0.5) + 1e-9
            assert weighted["g_per_kg"]["mean"] == pytest.approx(float(text), abs=half_a_digit)
    old = {"category": "excavator", "standard": "Stage 0", "mode": "idling"}
    ratio = one(found["fleet_detail"]["ratios"], **old, ratio="oc_to_ec")
    assert ratio["value"]["mean"] == pytest.approx(0.13, abs=0.005)
    table = analysis.table("fleet_by_mode").filter(**old, pollutant="co", unit="g_per_kg")
    assert table.select("mean", "fuel_kg_per_h").row(0) == pytest.approx((52, 3.6))


def test_by_road_and_speed_in_any_grouping(tmp_path):
    trucks = {}
    for name, scale in ("a", 1), ("b", 3):
        log = lab.write_log(
            tmp_path / f"{name}.csv",
            speed_kmh=by_period([36, 90]),
            fuel_kg_h=by_period([9, 18]),
            nox_g_s=0.05 * scale,
        )
        trucks[name] = {"logs": [log], "attributes": {"scr": name == "a"}}
    campaign = lab.write_campaign(
        tmp_path, {}, {}, vehicles=trucks, fleet={"group_by": ["scr"]}, lab={}
    )
    detail = plumeline.analyze(campaign).document["fleet_detail"]
    urban = one(detail["by_road"], category="HDDT3", road="urban")
    assert (urban["g_per_km"]["mean"], urban["g_per_kg"]["mean"]) == pytest.approx((10, 40))
    fast = one(detail["by_speed"], attributes={"scr": "true"}, speed_kmh=90)
    assert (fast["g_per_km"]["mean"], fast["fuel_kg_per_h"]["mean"]) == pytest.approx((2, 18))


def test_a_filter_drawn_through_two_modes_belongs_to_neither(tmp_path):
    log = lab.STEADY | {"mode": by_period(["moving", "working"])}
    samples = {"both": lab.period(300, 900), "one": lab.period(590, 1190)}
    campaign = lab.write_campaign(tmp_path, samples, {"both": {"OC": 9}, "one": {"OC": 1}}, log)
    row = one(plumeline.analyze(campaign).document["fleet_detail"]["by_mode"], pollutant="oc")
    assert (row["mode"], row["g_per_kg"]["mean"]) == ("working", pytest.approx(0.005))


def test_a_species_that_was_never_detected_has_a_limit_and_no_mean_or_ratio(tmp_path):
    sheet = {"F1": {"OC": 10, "EC": "<2"}}
    campaign = lab.write_campaign(
        tmp_path, {"F1": lab.period()}, sheet, rules={"non_detects": "half_limit"}
    )
    found = plumeline.analyze(campaign).document
    row = one(found["fleet"], pollutant="ec")
    assert (row["g_per_kg"]["mean"], row["non_detects"]) == (None, 1)
    assert row["detection_limits"]["g_per_kg"] == pytest.approx(0.01)
    assert "not detected" in row["not_computed"]["g_per_kg"]
    assert found["fleet_detail"]["ratios"] == []


def machine(name, **modes):
    parts = {mode: sums(600, nox=nox, no2=nox / 10) for mode, nox in modes.items()}
    return run(name, sums(1200, nox=50, no2=10), {"mode": parts}, category="loader")


def test_modes_are_tested_in_pairs_within_each_machine():
    idling, working = [10, 30, 50], [14, 33, 58]
    runs = [machine(n, idling=idling[n], working=working[n]) for n in range(3)]
    tests = document([*runs, machine("lone", working=900)]).fleet_detail.paired_tests
    (test,) = [each for each in tests if each.pollutant == "nox"]
    assert (test.first, test.second, test.unit, test.vehicles) == (
        "idling",
        "working",
        "g_per_kg",
        3,
    )
    assert test.p == pytest.approx(stats.ttest_rel(idling, working).pvalue)


def test_the_no2_share_and_start_up_over_idling_are_means_of_each_machines_own():
    runs = [machine("a", startup=20, idling=10), machine("b", startup=120, idling=30)]
    ratios = document(runs).fleet_detail.ratios
    found = {(row.ratio, row.pollutant, row.mode): row.value.mean for row in ratios}
    assert found["startup_to_idling", "nox", None] == 3
    assert (found["no2_share", "no2", None], found["no2_share", "no2", "idling"]) == (0.2, 0.1)
