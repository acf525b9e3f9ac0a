import pytest

import plumeline
from plumeline.campaign.analysis import analyze_campaign
from plumeline.campaign.load import load_campaign
from plumeline.errors import InputError
from plumeline.fleet.report_views import report_sections
from plumeline.present.blocks import Figure
from tests.support import lab
from tests.support.fleets import steady_campaign
from tests.support.logs import document_of, write_campaign
from tests.support.reference import paper_check


def zhou_campaign(folder, mg_per_kg, **benches):
    """Two steady tests with no log, and two transient ones in one log of the same engine."""
    mode = {"weight": 1, "power_kw": 50, "exhaust_kg_h": 100, "fuel_kg_h": 10}
    steady = {"steady_cycle": "ESC", "sampled_kg": 0.1, "dilution": 1}  # a thousandth of an hour's
    samples = {"S1": steady, "S2": steady, "S3": lab.period(0, 600), "S4": lab.period(600, 1200)}
    ug_per_mg_kg = (10, 10, 0.2, 0.2)
    sheet = {
        name: {"benzene": value * scale}
        for name, value, scale in zip(samples, mg_per_kg, ug_per_mg_kg, strict=True)
    }
    tests = {
        f"T{n}": {
            "samples": [f"S{n}"],
            "category": "engine",
            "attributes": {"cycle": "ESC" if n < 3 else "ETC", "detergent": n % 2 == 1},
        }
        for n in (1, 2, 3, 4)
    }
    fleet = {"group_by": ["cycle", "detergent"], "benches": tests | benches}
    return lab.write_campaign(
        folder, samples, sheet, steady_cycles={"ESC": {"modes": [mode]}}, fleet=fleet
    )


def test_zhous_cycles_and_fuels_are_compared_from_bench_tests(tmp_path):
    values, printed = paper_check("D1")
    found = document_of(zhou_campaign(tmp_path, values)).fleet_detail.comparisons
    wanted = "vocs", "as_driven", "g_per_kg"
    cycle, fuel = (c for c in found if (c.pollutant, c.basis, c.unit) == wanted)
    assert (cycle.across, cycle.steps[0].p_pooled) == ("cycle", printed)
    assert cycle.levels["ESC"].mean == pytest.approx(0.1115)
    assert (fuel.across, [each.n for each in fuel.levels.values()]) == ("detergent", [2, 2])


def test_a_steady_cycle_is_a_group_of_its_own_unless_a_bench_says_more(tmp_path):
    modes = [{"weight": 1, "power_kw": 50, "exhaust_kg_h": 100}]
    samples = {"F": {"steady_cycle": "ESC", "sampled_kg": 0.1, "dilution": 1}}
    keys = {"vehicles": {}, "steady_cycles": {"ESC": {"modes": modes}}}
    (row,) = document_of(lab.write_campaign(tmp_path, samples, {"F": {"PM": 1000}}, **keys)).fleet
    assert (row.category, row.g_per_kwh.mean) == ("ESC", pytest.approx(0.02))


@pytest.mark.parametrize(
    ("bench", "message"),
    [({}, "has no samples"), ({"samples": ["S9"]}, "no sample 'S9'"), ({"samples": ["S1"]}, "two")],
)
def test_a_bad_bench_is_refused(tmp_path, bench, message):
    with pytest.raises(InputError, match=message):
        document_of(zhou_campaign(tmp_path, [1, 2, 3, 4], T5=bench))


def with_studies(folder, *rows, header="Source,Category,Standard,Fuel,Pollutant,Value,Unit,CI95"):
    (folder / "studies.csv").write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")
    return steady_campaign(folder, "studied", published="studies.csv")


@pytest.mark.parametrize(
    ("unit", "ours", "factor"),
    [
        ("g/km", "g_per_km", 1),
        ("mg/km", "g_per_km", 1e-3),
        ("g/mile", "g_per_km", 1 / 1.609344),
        ("g/kg-fuel", "g_per_kg", 1),
        ("mg/kg fuel", "g_per_kg", 1e-3),
        ("g/gal", "g_per_kg", 1 / 3.785412 / 0.848),  # as in Peng et al. (2016), Table 4
        ("g/kWh", "g_per_kwh", 1),
        ("g/bhp-hr", "g_per_kwh", 1 / 0.7457),
        ("g_per_h", "g_per_h", 1),
    ],
)
def test_a_published_value_is_converted_to_our_units(tmp_path, unit, ours, factor):
    campaign = with_studies(tmp_path, f"Made up (2020),HDDT3,国四,diesel,NOx,8,{unit},2")
    (row,) = document_of(campaign).fleet_detail.published
    assert row.unit == ours
    assert (row.published, row.published_ci95) == pytest.approx((8 * factor, 2 * factor), rel=1e-5)


def test_published_values_stand_beside_the_measured_ones_or_alone(tmp_path):
    rows = "A,hddt3,,,nox,12,g/km,", "B,HDDT3,,,PM,n.a.,g/km,", "C,tractor,,,NOx,3,g/km,"
    campaign = with_studies(tmp_path, *rows)
    analysis = plumeline.analyze(campaign)
    table = analysis.table("fleet_published").select("citation", "standard", "ratio")
    assert table.rows() == [("A", "China IV", pytest.approx(0.5)), ("C", None, None)]
    assert any("tractor" in warning for warning in analysis.warnings)

    sections = report_sections(analyze_campaign(load_campaign(campaign)), ["nox"])
    drawn = [block for each in sections for block in each.blocks if isinstance(block, Figure)]
    figures = {each.title: {t["name"]: t["x"] for t in each.plot["data"]} for each in drawn}
    assert len(figures) == len(drawn)
    assert figures["NOx beside other studies, g/km"]["A"] == [12]
    assert figures["NOx by class and standard, g/km"] == {"Mean": [6], "Vehicle": [4, 5, 9]}


def test_a_published_value_stands_beside_a_tunnels_factor(tmp_path):
    text = "source,category,pollutant,value,unit\nA,Tunnel: wzs,PM2.5,30,mg/veh/km\n"
    (tmp_path / "studies.csv").write_text(text, encoding="utf-8")
    tunnels = {"wzs": lab.tunnel(tmp_path)}  # 50 µg/m³ more in 1200 m³ for each vehicle-km
    campaign = write_campaign(tmp_path, "bore", tunnels=tunnels, published="studies.csv")
    (row,) = document_of(campaign).fleet_detail.published
    assert (row.measured.mean, row.ratio) == pytest.approx((0.06, 2))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A,HDDT3,,,NOx,8,ppm,", "the unit 'ppm' is not known"),
        ("A,HDDT3,,,NOx,8,g/L,", "density is not known"),
        ("A,HDDT3,,,NOx,high,g/km,", "not a number"),
        (",HDDT3,,,NOx,8,g/km,", "source is empty"),
        ("A,HDDT3,,,NOx,8,g/km,-1", "ci95 is -1"),
    ],
)
def test_a_bad_published_row_is_refused_with_its_line(tmp_path, row, message):
    with pytest.raises(InputError, match=f"line 2.*{message}"):
        document_of(with_studies(tmp_path, row))
