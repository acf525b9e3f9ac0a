"""Non-detects stay non-detects, and a sample carries the faults of its run."""

import pytest

from plumeline.lab import views
from plumeline.present.words import label
from tests.support.folding import T0
from tests.support.lab import STEADY, analysed, document_of, pair, period, tunnel, write_campaign

UNDETECTED = {"PM": 100, "benzo[a]pyrene": "<0.2", "pyrene": "<0.4", "lead": "ND"}


@pytest.mark.parametrize("rule", ["zero", "half_limit", "limit"])
def test_nothing_is_made_of_non_detects_alone(tmp_path, rule):
    rules = {"non_detects": rule}
    path = write_campaign(tmp_path, {"F1": period()}, {"F1": UNDETECTED}, rules=rules)
    document = document_of(path)
    (sample,), (profile,) = document.samples, document.lab.profiles
    pahs = sample.totals["pahs"]
    assert (pahs.detected, pahs.non_detects, pahs.mg_per_kg) == (False, 2, None)
    # 1 µg on the filter is 5 mg/kg.
    assert pahs.below.mg_per_kg == pytest.approx(3)
    assert sample.species["benzo_a_pyrene"].below.mg_per_kg == pytest.approx(1)
    assert (sample.species["lead"].below, sample.pah_rings_pct) == (None, {})
    assert (profile.pct_of_pm["pyrene"].mean, profile.non_detects["pyrene"]) == (None, 1)


def test_a_total_counts_its_non_detects_by_the_rule(tmp_path):
    sheet = {"F1": UNDETECTED | {"chrysene": 1}}
    (sample,) = analysed(
        tmp_path, {"F1": period()}, sheet, rules={"non_detects": "half_limit"}
    ).values()
    pahs = sample.totals["pahs"]
    assert (pahs.mg_per_kg, pahs.non_detects) == (pytest.approx(5 * 1.3), 2)


def test_a_tunnel_has_no_factor_of_what_it_never_detected(tmp_path):
    sheet = {"in1": {"EC": 1, "pyrene": "<0.1"}, "out1": {"EC": 9, "pyrene": "<0.1"}}
    path = write_campaign(tmp_path, pair(1), sheet, vehicles={}, tunnels={"wzs": tunnel(tmp_path)})
    document = document_of(path)
    mixed = {row.species: row for row in document.lab.tunnels if row.vehicle_class == "all"}
    assert (mixed["pyrene"].mg_per_vehicle_km, mixed["pyrene"].non_detects) == (None, 1)
    assert [doubt.code for doubt in mixed["pyrene"].flags] == ["non_detect"]
    assert (mixed["ec"].mg_per_vehicle_km, mixed["ec"].flags) == (pytest.approx(9.6), [])
    # 0.1 µg/m³ in the 1200 m³ of each vehicle-km.
    assert document.samples[1].species["pyrene"].below.mg_per_vehicle_km == pytest.approx(0.12)


def test_a_sample_inherits_the_faults_of_its_own_period_only(tmp_path):
    log = STEADY | {"exhaust_m3_h": lambda t: -9999 if 100 <= t < 105 else 360}
    samples = {"F1": period(), "F2": period(600, 1200)}
    found = analysed(tmp_path, samples, {name: {"PM": 1} for name in samples}, log)
    (fault,) = [flag for flag in found["F1"].flags if flag.level == "fault"]
    assert [(each.start_s - T0, each.end_s - T0) for each in fault.periods] == [(100, 105)]
    assert [flag.level for flag in found["F2"].flags] == ["note"]
    assert all(flag.periods for sample in found.values() for flag in sample.flags)


def test_species_keep_their_proper_names():
    assert [label("benzo_a_pyrene"), label("pm_filter")] == ["benzo[a]pyrene", "PM on filters"]


def test_hopanes_are_drawn_under_their_names_and_a_non_detect_is_shown_as_its_limit(tmp_path):
    sheet = {
        "in1": {"PM": 10, "hopane": 0.01, "pyrene": "<0.1"},
        "out1": {"PM": 60, "hopane": 0.06, "pyrene": "<0.1"},
    }
    path = write_campaign(tmp_path, pair(1), sheet, vehicles={}, tunnels={"wzs": tunnel(tmp_path)})
    document = document_of(path)
    sections = views.sections(document.samples, document.lab)
    blocks = {block.title: block for section in sections for block in section.blocks}
    (bars,) = blocks["Hopanes and steranes by tunnel"].plot["data"]
    assert (bars["x"], bars["y"]) == (["17α(H),21β(H)-hopane"], [0.06])
    assert blocks["Hopanes and steranes by group"].plot["data"][0]["y"] == [0.1]
    assert "PAHs by tunnel" not in blocks
    table = blocks["Filters and canisters"]
    # 0.1 µg/m³ in the 115.3 mg of diesel that 200 ppm of CO2 come from.
    assert table.rows[1][table.columns.index("PAHs")].text == "< 0.867"
