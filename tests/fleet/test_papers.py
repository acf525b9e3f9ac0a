"""The papers' means, reductions, tests and inventories, from vehicles that have their figures."""

import numpy as np
import pytest

from plumeline.fleet.published import PENG, PUBLISHED, WU
from plumeline.schema.standards import standard_order
from tests.support.fleets import document, run, sums, used, vehicles, with_interval
from tests.support.reference import paper_check, reference_table


def steps(runs, unit="g_per_km", **plan):
    found = document(runs, **plan).fleet_detail.comparisons
    (comparison,) = [c for c in found if (c.basis, c.unit) == ("as_driven", unit)]
    return comparison.steps


def spread(mean, sd, n):
    """Values with this mean and sample standard deviation."""
    return mean + sd * np.linspace(-1, 1, n) / np.linspace(-1, 1, n).std(ddof=1)


def test_wu_mean_of_the_cng_buses():
    values, printed = paper_check("B1")
    (row,) = document(vehicles(values, category="bus")).fleet
    assert row.g_per_km.mean == printed
    assert row.g_per_km.ci95 == pytest.approx(2.9257, abs=1e-4)  # the paper prints 2.6


@pytest.mark.parametrize("check", ["A14", "A15", "A16", "A17", "B3", "B6", "B7", "B10", "B8", "B9"])
def test_change_from_one_standard_to_the_next(check):
    (before, after), printed = paper_check(check)
    (step,) = steps(vehicles([after], standard="Euro 4") + vehicles([before], standard="Euro 2"))
    assert (step.before, step.after) == ("Euro II", "Euro IV")
    assert step.change_pct * (1 if check in ("B8", "B9") else -1) == printed


@pytest.mark.parametrize("check", ["C67", "C68"])
def test_peng_stage_2_as_a_share_of_stage_0(check):
    (after, before), printed = paper_check(check)
    (step,) = steps(vehicles([before], standard="Stage 0") + vehicles([after], standard="Stage 2"))
    assert 100 + step.change_pct == printed


@pytest.mark.parametrize(
    ("of_mean", "of_sd", "n_old"), [("A18", "A19", 3), ("A20", "A21", 2), ("A22", "A23", 3)]
)
def test_cui_2017_excavators_of_both_stages_together(of_mean, of_sd, n_old):
    _, mean = paper_check(of_mean)
    (old, old_sd, new, new_sd), sd = paper_check(of_sd)
    runs = vehicles(spread(old, old_sd, n_old), standard="Stage 0")
    runs += vehicles(spread(new, new_sd, 3), standard="Stage 2")
    (row,) = document(runs, group_by=["category"]).fleet_detail.groups
    assert row.g_per_kg.mean == mean
    assert row.g_per_kg.sd == sd


def test_cui_2017_excavators_against_fuel_sulfur():
    runs = [
        run(
            row["vehicle_id"],
            sums(km=None, pm=float(row["pm_mg_per_kg_fuel"]) / 1000),
            category="excavator",
            attributes={"sulfur_ppm": float(row["sulfur_ppm"])},
        )
        for row in reference_table("papers/cui-2017/derived_excavator_pm_ef.csv")
    ]
    found = document(runs, regress_on=["sulfur_ppm"])
    (row,), (fit,) = found.fleet, found.fleet_detail.regressions
    assert 1000 * row.g_per_kg.mean == paper_check("A24")[1]
    assert 1000 * row.g_per_kg.sd == paper_check("A25")[1]
    assert fit.adjusted_r2 == paper_check("A26")[1]
    assert (fit.r2, fit.p) == pytest.approx((0.834, 0.011), abs=0.001)
    (beside,) = found.fleet_detail.published
    assert beside.ratio == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize("check", ["D1", "D2"])
def test_zhou_t_test_between_cycles(check):
    values, printed = paper_check(check)
    runs = vehicles(values[:2], attributes={"cycle": "ESC"})
    runs += vehicles(values[2:], attributes={"cycle": "ETC"})
    (step,) = steps(runs, "g_per_kg", group_by=["cycle"])
    assert step.p_pooled == printed
    assert step.p_welch > 0.1


def test_wu_beijing_total_adds_its_fleets_in_quadrature():
    (totals, total), (half_widths, half_width) = paper_check("B12"), paper_check("B11")
    fleets = list(zip("abc", totals, half_widths, strict=True))
    runs = [each for name, *figure in fleets for each in with_interval(*figure, category=name)]
    found = document(runs, [used(km=1e6, category=name) for name in "abc"])
    (year,) = found.inventory_detail.totals["year"]
    assert year.tonnes / 1000 == total
    assert year.ci95_tonnes / 1000 == half_width


@pytest.mark.parametrize("check", ["E28", "E29"])
def test_cui_2016_uncertainty_of_rows_that_share_a_factor(check):
    (tonnes, ci95_mg, mg), printed = paper_check(check)
    halves = [used(km=tonnes / mg * 1e6 / 2, region=region) for region in "ab"]
    found = document(with_interval(mg / 1000, ci95_mg / 1000), halves)
    (year,) = found.inventory_detail.totals["year"]
    assert year.tonnes == pytest.approx(tonnes)
    assert year.ci95_tonnes == printed


def test_cui_2016_fall_from_2010_to_2011():
    (before, after), printed = paper_check("E31")
    found = document(vehicles([1]), [used(before, year=2010), used(after, year=2011)])
    (change,) = found.inventory_detail.changes
    assert -change.change_pct == printed


def test_the_published_factors_are_the_papers():
    wu = {
        (
            row["category"].replace("CNG ", "").replace("Bus", "bus"),
            None if row["standard"] == "EEV" else standard_order(row["standard"]).level,
            float(row["mean_g_per_km"]),
            float(row["ci95_half_width_g_per_km"]),
        )
        for row in reference_table("papers/wu-2012/text_nox_ef.csv")
    }
    assert {(p.category, p.level, p.value, p.ci95) for p in PUBLISHED if p.citation == WU} == wu
    peng = {
        (row["type"].lower(), int(row["emission_standard"][-1]), key, float(row[f"{key}_g_per_kg"]))
        for row in reference_table("papers/peng-2016/table4_overall_ef.csv")
        if row["study"] == "Peng 2016"
        for key in ("co", "nox", "hc", "pm")
    }
    ours = {(p.category, p.level, p.pollutant, p.value) for p in PUBLISHED if p.citation == PENG}
    assert ours == peng
