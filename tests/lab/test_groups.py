"""Profiles, their comparison, and the way into fleet factors and inventories."""

import pytest

from plumeline.science.chemistry import divergence
from tests.support.lab import STEADY, document_of, period, write_campaign, write_log
from tests.support.reference import reference, reference_table


def fleet(folder, *names, **columns):
    log = write_log(folder / "log.csv", **STEADY | columns)
    return {name: {"logs": [log], "standard": "China IV"} for name in names}


def test_a_profile_is_the_mean_over_vehicles_of_their_own_means(tmp_path):
    samples = {"A1": period(source="a"), "A2": period(600, 1200, "a"), "B1": period(source="b")}
    sheet = {name: {"PM": 100, "OC": oc} for name, oc in zip(samples, (10, 30, 40), strict=True)}
    path = write_campaign(tmp_path, samples, sheet, vehicles=fleet(tmp_path, "a", "b"))
    (profile,) = document_of(path).lab.profiles
    oc = profile.pct_of_pm["oc"]
    assert profile.group == "HDDT3, China IV, diesel"
    assert (oc.mean, oc.sd, oc.n) == pytest.approx((30, 200**0.5, 2))


def test_species_reach_the_fleet_and_the_inventory_with_the_idle_mass(tmp_path):
    vehicles = fleet(tmp_path, "a", "b", speed_kmh=lambda t: 0 if t < 600 else 36, pm_mg_m3=1)
    samples = {"idle": period(source="a"), "drive": period(600, 1200, "a")}
    samples["other"] = period(600, 1200, "b")
    sheet = {"idle": {"OC": 100}, "drive": {"OC": 300}, "other": {"OC": 200, "PM": 500}}
    (tmp_path / "activity.csv").write_text(
        "year,region,category,standard,fuel,population,km_per_year\n"
        "2026,370600,HDDT3,China IV,diesel,1000,50000\n"
    )
    path = write_campaign(tmp_path, samples, sheet, vehicles=vehicles, activity="activity.csv")
    document = document_of(path)
    rows = {row.pollutant: row for row in document.fleet}
    assert (rows["oc"].g_per_km.mean, rows["oc"].g_per_kg.mean) == pytest.approx((0.3, 1))
    assert (rows["oc"].vehicles, rows["pm_filter"].vehicles) == (2, 1)
    assert (rows["pm"].g_per_kg.mean, rows["pm_filter"].g_per_kg.mean) == pytest.approx((0.05, 2.5))
    assert [r.tonnes for r in document.inventory if r.pollutant == "oc"] == [pytest.approx(15)]


def test_the_coefficient_of_divergence():
    one, other = {"a": 1, "b": 3, "c": 2, "d": 5, "e": 0}, {"a": 3, "b": 1, "c": 2, "e": 4}
    assert divergence(one, other) == (pytest.approx((0.5 / 3) ** 0.5), 3)
    tripled = {key: 3 * value for key, value in one.items()}
    assert divergence(one, tripled)[0] == pytest.approx(0.5)
    assert divergence(one, tripled, rescale=True)[0] == pytest.approx(0)
    assert divergence(one, {"a": 1, "b": 1}) == (None, 2)


def test_a_sample_made_from_a_speciate_profile_is_most_like_it(tmp_path):
    species = reference("data/stations/speciate/species.csv")
    rows = reference_table("data/stations/speciate/species.csv")
    carbon = [
        r for r in rows if r["PROFILE_CODE"] == "4857" and "carbon" in r["SPECIES_NAME"].lower()
    ]
    assert len(carbon) > 8
    filter_ = {row["SPECIES_NAME"]: row["WEIGHT_PERCENT"] for row in carbon}
    gases = {}
    for row in rows:
        if row["PROFILE_CODE"] == "4857" and row["SPECIES_NAME"] in ("Iron", "Sulfate"):
            filter_[row["SPECIES_NAME"]] = row["WEIGHT_PERCENT"]
        if row["PROFILE_CODE"] == "8774" and row["SPECIES_ID"] in ("302", "717", "452", "678"):
            gases[row["CAS"]] = (row["WEIGHT_PERCENT"], "mg/m3")
    sheet = {"F1": filter_ | {"PM": 100}, "C1": gases}
    samples = {"F1": period(), "C1": period()}
    document = document_of(
        write_campaign(tmp_path, samples, sheet, rules={"profiles": str(species)})
    )
    (profile,) = document.lab.profiles
    best, *others = profile.pm_divergence
    assert (best.reference, best.species) == ("4857", 4)  # OC and EC, but not their fractions
    assert best.coefficient == pytest.approx(0, abs=1e-9)
    assert "cui2017-trucks" in [each.reference for each in others]
    assert profile.totals_pct_of_pm["om_ec"].mean == pytest.approx(1.6 * 24.41 + 61.9, abs=0.02)
    assert profile.voc_divergence[0].reference == "8774"
    assert profile.voc_divergence[0].coefficient == pytest.approx(0, abs=1e-9)
