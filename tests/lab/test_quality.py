"""Each check, on either side of its threshold."""

import pytest

from tests.support.lab import STEADY, analysed, period, warnings_of

HEADER = "sample,species,value,unit\n"


@pytest.mark.parametrize(
    ("code", "rows", "passes", "fails"),
    [
        ("blank_level", "F1,OC,100,ug\nblank,OC,{},ug", 20, 21),
        ("duplicate", "F1,OC,97.5,ug\nF1,OC,{},ug", 102.5, 102.6),
        ("duplicate", "F1,OC,100,ug\nF1,OC,{},ug", 100, "ND"),
        ("recovery", "F1,OC,1,ug\nF1,pyrene-d10,{},%", 60, 59),
        ("recovery", "F1,OC,1,ug\nF1,pyrene-d10,{},%", 130, 131),
        ("weighing_spread", "F1,PM,100,ug\nF1,PM,{},ug", 115, 116),
        ("weighing_spread", "F1,tare,140,mg\nF1,gross,141,mg\nF1,gross,{},mg", 141.015, 141.016),
        ("mass_closure", "F1,PM,100,ug\nF1,OC,25,ug\nF1,EC,{},ug", 40, 39),
        ("mass_closure", "F1,PM,100,ug\nF1,OC,25,ug\nF1,EC,{},ug", 80, 81),
        ("unknown_species", "F1,{},1,ug", "pyrene", "pyrine"),
    ],
)
def test_a_check_of_the_lab(tmp_path, code, rows, passes, fails):
    for value, codes in (passes, []), (fails, [code]):
        sheet = f"{HEADER}{rows.format(value)}\n"
        assert list(warnings_of(analysed(tmp_path, {"F1": period()}, sheet)["F1"])) == codes


def test_recoveries_are_reported_and_not_applied(tmp_path):
    sheet = {"F1": {"pyrene": 2, "pyrene recovery": (80, "%")}}
    sample = analysed(tmp_path, {"F1": period()}, sheet)["F1"]
    assert (sample.species["pyrene"].net, sample.recoveries_pct) == (2, {"pyrene": 80})


def test_a_result_below_its_blank_stays_negative(tmp_path):
    sample = analysed(tmp_path, {"F1": period()}, {"F1": {"Zn": 1}, "blank": {"Zn": 3}})["F1"]
    assert sample.species["zinc"].mg_per_kg == pytest.approx(-10)
    assert "blank_level" in warnings_of(sample)


def test_a_sample_may_name_its_blanks(tmp_path):
    samples = {"F1": period(blanks=["B1"]), "F2": period(), "F3": period(blanks=[])}
    sheet = {name: {"OC": 100} for name in samples} | {"B1": {"OC": 2}, "blank": {"OC": 6}}
    found = analysed(tmp_path, samples, sheet)
    assert {name: s.species["oc"].net for name, s in found.items()} == {
        "F1": 98,
        "F2": 96,
        "F3": 100,
    }


def test_a_period_that_the_log_does_not_cover(tmp_path):
    samples = {"half": period(900, 1500), "none": period(3000, 3600)}
    found = analysed(tmp_path, samples, {name: {"PM": 100, "OC": 40} for name in samples})
    assert "covers 50%" in warnings_of(found["half"])["period_not_covered"]
    assert found["half"].species["pm"].mg_per_kg == pytest.approx(500)
    assert "covers 0%" in warnings_of(found["none"])["period_not_covered"]
    oc = found["none"].species["oc"]
    assert (oc.mg_per_kg, oc.pct_of_pm) == (None, pytest.approx(40))
    assert found["none"].not_computed["mg_per_kg"] == "no log covers its period"


def test_constant_sampling_of_a_varying_flow(tmp_path):
    log = STEADY | {"exhaust_m3_h": lambda t: 180 if t % 2 else 540}
    samples = {"F1": period(), "F2": period(sampling="proportional")}
    found = analysed(tmp_path, samples, {name: {"PM": 1} for name in samples}, log)
    assert "varied by 50%" in warnings_of(found["F1"])["flow_varies"]
    assert "flow_varies" not in warnings_of(found["F2"])


def test_what_is_missing_is_said(tmp_path):
    samples = {"F-12": period(), "F2": period(dilution=None), "F3": period(flow_l_min=None)}
    found = analysed(tmp_path, samples, {name: {"PM": 10, "OC": 4} for name in ("F12", "F2", "F3")})
    assert "is it F-12?" in warnings_of(found["F12"])["unknown_sample"]
    assert "no lab sheet" in found["F-12"].not_computed["species"]
    assert "no_dilution" in warnings_of(found["F2"])
    assert "volume is not known" in found["F3"].not_computed["ug_m3"]
    assert found["F3"].species["oc"].mg_per_kg is None
    assert found["F3"].species["oc"].pct_of_pm == pytest.approx(40)
