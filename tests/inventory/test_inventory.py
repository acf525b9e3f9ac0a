import hashlib
import math
from itertools import combinations, product

import pytest
from msgspec import structs

from plumeline.errors import InputError
from plumeline.inventory import editions
from plumeline.inventory.editions import differences
from plumeline.inventory.method import Inventory
from plumeline.inventory.results import DIMENSIONS
from plumeline.inventory.totals import totals
from plumeline.schema.results import CurrentAttachment
from tests.support.fleets import document, results_of, run, sums, used, vehicles, with_interval


def test_a_row_names_its_factor():
    runs = with_interval(5.77, 2.93, standard="China IV")
    (row,) = document(runs, [used(1000, 60_000, standard="China IV")]).inventory
    assert (row.tonnes, row.ci95_tonnes) == pytest.approx((346.2, 175.8))
    assert row.factor_origin == "on board: HDDT3, China IV, diesel"
    assert (row.factor_unit, row.sample_size, row.sample_of) == ("g_per_km", 2, "vehicles")


@pytest.mark.parametrize(
    ("activity", "reason"),
    [
        (used(category="bus"), "no vehicle of the class bus"),
        (used(), "in g_per_kg, and the activity has no fuel_kg_per_year"),
        (used(factor="cycle:poled"), "If you meant 'pooled'"),
        (used(factor="cycle:pooled"), "no vehicle has bins"),
        (used(factor="mode_weighted"), "every mode that has weight"),
        (used(factor="tunnel:wzs/diesel"), "no tunnel 'wzs'"),
    ],
)
def test_activity_with_no_factor_is_not_estimated(activity, reason):
    by_fuel = used(km=None, fuel_kg_per_year=2000, region="z")
    found = document([run("a", sums(km=None, nox=3))], [activity, by_fuel])
    lacking, known = found.inventory
    assert (lacking.pollutant, lacking.tonnes, known.tonnes) == ("nox", None, 6)
    assert reason in lacking.not_estimated
    (year,) = found.inventory_detail.totals["year"]
    assert (year.tonnes, year.rows_not_estimated, year.ci95_tonnes) == (6, 1, None)


def test_idlings_grams_for_each_km_enter_no_weighted_factor():
    modes = {"idling": sums(100, 0.001, 0.1, nox=1), "active": sums(900, 10, 3, nox=60)}
    runs = [run("a", sums(1000, 10.001, 3.1, nox=61), {"inferred_mode": modes})]
    by_km = used(factor="mode_weighted")
    by_either = used(factor="mode_weighted", fuel_kg_per_year=1000, region="z")
    found = document(runs, [by_km, by_either])
    weighted = found.runs[0].mode_weighted
    assert (weighted.g_per_km, weighted.g_per_kg) == ({"nox": None}, {"nox": pytest.approx(19)})
    assert [row.tonnes for row in found.inventory] == [None, pytest.approx(19)]
    assert "no fuel_kg_per_year" in found.inventory[0].not_estimated


def test_activity_is_listed_before_there_is_any_factor():
    (row,) = document([], [used()]).inventory
    assert (row.pollutant, row.tonnes) == (None, None)


def test_activity_errs_row_by_row_and_a_factor_for_all_its_rows():
    activity = [used(region=region, activity_ci95_pct=40) for region in "ab"]
    found = document(with_interval(10, 3), activity)
    assert found.inventory[0].ci95_tonnes == pytest.approx(5)
    (year,) = found.inventory_detail.totals["year"]
    assert year.ci95_tonnes == pytest.approx(math.sqrt(6**2 + 4**2 + 4**2))


def test_totals_by_any_dimensions_add_up_to_each_years_own():
    runs = vehicles([2]) + vehicles([3], category="bus")
    cells = product((2025, 2026), "ab", ("HDDT3", "bus", "car"))
    activity = [used(year=y, region=r, category=c) for y, r, c in cells]
    rows = document(runs, activity).inventory
    for by in (by for n in range(6) for by in combinations(DIMENSIONS, n)):
        for year in 2025, 2026:
            assert sum(t.tonnes or 0 for t in totals(rows, by) if t.year == year) == 10


def test_the_change_between_years_compares_like_with_like():
    runs = with_interval(10, 1, standard="China IV") + with_interval(2, 1, standard="China V")
    activity = [
        used(3000, year=2025, standard="China IV"),
        used(2000, standard="China IV"),
        used(1000, standard="China V"),
        used(9000, standard="China V", region="new"),
        used(9000, category="car"),
    ]
    (change,) = document(runs, activity).inventory_detail.changes
    assert (change.change_tonnes, change.ci95_tonnes) == pytest.approx((-8, math.sqrt(2)))
    assert [each.share for each in change.classes] == pytest.approx([1.25, -0.25])
    assert change.rows_left_out == 2


def edition(*factors, activity=None):
    return Inventory(results_of(vehicles(factors), activity or [used()])).edition()


def test_the_difference_names_its_causes():
    before = edition(2, 4, 9, activity=[used(), used(region="gone")])
    found = differences(before, edition(2, 4, activity=[used(2000)]))
    changed, gone = found.rows
    assert (changed.change_tonnes, changed.causes) == (1, ["activity", "factor", "interval"])
    assert (gone.after_tonnes, gone.causes) == (None, ["removed"])
    assert [(total.before_tonnes, total.after_tonnes) for total in found.totals] == [(10, 6)]
    assert [run.change for run in found.runs] == ["removed"]
    assert not differences(before, before).rows


def test_a_frozen_name_keeps_its_bytes():
    sheet = editions.freeze(edition(2, 4), "v1", 0, {})
    assert hashlib.sha256(editions.frozen_json(sheet)).hexdigest() == sheet.sha256
    assert editions.freeze(edition(2, 4), "v1", 99, {"v1": sheet}) is sheet
    with pytest.raises(InputError, match="the name is taken"):
        editions.freeze(edition(2, 5), "V1", 99, {"v1": sheet})

    results, rival = results_of([]), editions.freeze(edition(7), "v1", 0, {})
    for version, each in (9, rival), (5, sheet):
        name = editions.frozen_record("test", each).name
        results.add(CurrentAttachment(campaign="test", name=name, content=each, version=version))
    assert Inventory(results).edition("v1").rows[0].tonnes == 3
    with pytest.raises(InputError, match="does not have its hash"):
        editions.edition_of(structs.replace(sheet, packed=rival.packed))
