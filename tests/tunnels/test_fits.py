import numpy as np
import pytest

from plumeline.tunnels.fits import class_factors
from plumeline_cli.simulator.tunnel_air import MG_PER_VEHICLE_KM, Bore, simulate_passage
from tests.support.folding import T0, Stream
from tests.support.reference import paper_check
from tests.support.tunnels import HOUR, counts, every, stream_of, tunnel_of

TRIALS = 200


def hours_of(factors, **by_class):
    """The three stations' rows for hours that have these factors of PM2.5."""
    added_ug_m3 = np.asarray(factors) * sum(map(np.asarray, by_class.values())) / 360
    return (
        every(HOUR, np.size(factors), wind_m_s=2, pm25_ug_m3=20),
        every(HOUR, wind_m_s=2, pm25_ug_m3=20 + added_ug_m3),
        counts(count=np.size(factors), **by_class),
    )


def cui_2016(**keys):
    """The paper's two tunnels, each as one hour with its mean factor and fleet."""
    (wzs, kxl, wzs_diesel_pct, motorcycles, flow, diesel_pct, gasoline_pct), _ = paper_check("E1")
    diesel = flow * wzs_diesel_pct / 100
    first = hours_of(
        wzs, diesel=diesel, gasoline=flow - diesel - motorcycles, motorcycle=motorcycles
    )
    rest_pct = 100 - diesel_pct - gasoline_pct
    second = hours_of(
        kxl, diesel=10 * diesel_pct, gasoline=10 * gasoline_pct, motorcycle=10 * rest_pct
    )
    stream = Stream()
    for source, rows in ("wzs", first), ("kxl", second):
        stream_of(*rows, stream=stream, source=source, **keys)
    return stream.document()


def test_diesel_and_gasoline_match_cui_2016_without_motorcycles():
    (pool,) = cui_2016(shares_without=["motorcycle"]).tunnel_pools
    diesel, gasoline = (pool.by_class[name]["pm25"] for name in ("diesel", "gasoline"))
    assert diesel.mg_per_vehicle_km == paper_check("E1")[1]
    assert gasoline.mg_per_vehicle_km == paper_check("E2")[1]
    assert (round(diesel.mg_per_vehicle_km), round(gasoline.mg_per_vehicle_km, 1)) == (415, 7.6)
    assert (pool.tunnels, diesel.intervals, diesel.ci95) == (["kxl", "wzs"], 2, None)


def test_motorcycles_counted_as_gasoline_raise_diesel_to_443():
    (pool,) = cui_2016(classes={"gasoline": ["motorcycle"]}).tunnel_pools
    assert pool.by_class["diesel"]["pm25"].mg_per_vehicle_km == pytest.approx(443, abs=0.5)


def test_two_periods_cannot_give_three_classes():
    diesel = cui_2016().tunnel_pools[0].by_class["diesel"]["pm25"]
    assert diesel.mg_per_vehicle_km is None
    assert diesel.reason == "3 classes need as many periods, and 2 can be used"


@pytest.mark.parametrize("wobble", [0, 3])
def test_a_mix_that_hardly_varies_gives_no_numbers(wobble):
    diesel = 140 + wobble * np.resize([-1, 1], 24)
    tunnel = tunnel_of(*hours_of(np.full(24, 70.0), diesel=diesel, gasoline=1000 - diesel))
    for factors in tunnel.by_class.values():
        assert (factors["pm25"].mg_per_vehicle_km, factors["pm25"].ci95) == (None, None)
        assert "varies too little" in factors["pm25"].reason
    assert [term.coefficient for term in tunnel.flow_regression] == [None] * 4
    assert tunnel.fleet.mg_per_vehicle_km["pm25"].mean == pytest.approx(70)


def test_errors_that_last_for_hours_widen_a_classs_interval():
    def ci95(errors):
        return class_factors([{"car": 100}] * 12, 50 + errors)["car"].ci95

    # Six above and then six below have r = (10 − 1) / 12, so (1 + r) / (1 − r) is 7.
    assert ci95(np.repeat([1, -1], 6)) == pytest.approx(7**0.5 * ci95(np.tile([1, -1], 6)))


def test_a_class_that_varies_is_told_from_two_that_move_together():
    mixes = [{"truck": n, "car": 0.9 * (100 - n), "van": 0.1 * (100 - n)} for n in (5, 10, 20, 40)]
    found = class_factors(mixes, [(400 * n + 10 * (100 - n)) / 100 for n in (5, 10, 20, 40)])
    assert found["truck"].mg_per_vehicle_km == pytest.approx(400)
    assert found["car"].mg_per_vehicle_km is found["van"].mg_per_vehicle_km is None


def test_concentration_is_regressed_on_the_flows():
    rng = np.random.default_rng(0)
    flows = {"diesel": (20, 300), "gasoline": (300, 1500), "motorcycle": (10, 150)}
    flows = {name: rng.integers(*limits, 30) for name, limits in flows.items()}
    slopes = {"diesel": 1.212, "gasoline": 0.034, "motorcycle": 0.55}  # Cui et al. (2016), Eq. 4
    outlet = sum(slopes[name] * flow for name, flow in flows.items())
    inlet = every(HOUR, 30, pm25_ug_m3=5)
    tunnel = tunnel_of(inlet, every(HOUR, pm25_ug_m3=outlet), counts(**flows))
    terms = {t.vehicle_class: t for t in tunnel.flow_regression if t.concentration == "outlet"}
    for name, slope in slopes.items():
        assert (terms[name].coefficient, terms[name].r2) == pytest.approx((slope, 1))
        assert terms[name].standardised == pytest.approx(slope * flows[name].std() / outlet.std())


def test_profiles_follow_local_hours_and_days():
    local_h = 10 + np.arange(7 * 24)  # T0 is 10:00 on a Monday in Shanghai
    cars = np.where(np.isin(local_h // 24, (5, 6)), 901, 1260)
    tunnel = tunnel_of(*hours_of(local_h % 24 + 1.0, car=cars), timezone="Asia/Shanghai")
    rows = {(row.days, row.hour): row for row in tunnel.profiles}
    assert len(rows) == 3 * 25
    assert rows["weekday", None].vehicles_per_h == 1260
    assert rows["weekend", None].vehicles_per_h_by_class == {"car": 901}
    assert (rows["all", 7].intervals, rows["weekend", 7].intervals) == (7, 2)
    assert rows["all", 7].mg_per_vehicle_km["pm25"] == pytest.approx(8)


def test_the_mixed_fleets_factor_is_weighted_by_its_traffic():
    tunnel = tunnel_of(*hours_of([100, 20], car=[100, 900]))
    assert tunnel.fleet.mg_per_vehicle_km["pm25"].mean == pytest.approx(28)


def simulated_by_class(seed):
    bore = Bore(length_m=1000, area_m2=50, vehicles_per_h=1080, diesel_share=0.15)
    passage = simulate_passage(np.random.default_rng(seed), bore, T0, 48 * HOUR, step_s=60)
    inlet, outlet = (
        every(60, wind_m_s=columns["wind_m_s"], pm25_ug_m3=columns["pm25_ug_m3"])
        for columns in (passage.inlet, passage.outlet)
    )
    traffic = counts(60, **passage.counts)
    return tunnel_of(inlet, outlet, traffic, travel_time_s=passage.travel_time_s).by_class


def test_the_95_percent_interval_covers_the_truth_of_a_simulated_tunnel():
    trials = [simulated_by_class(seed) for seed in range(TRIALS)]
    for name, truth in MG_PER_VEHICLE_KM.items():
        factors = [by_class[name]["pm25"] for by_class in trials]
        covered = sum(abs(f.mg_per_vehicle_km - truth["pm25"]) <= f.ci95 for f in factors)
        assert 0.90 <= covered / TRIALS <= 0.99, name
