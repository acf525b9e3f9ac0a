"""However records are cut, repeated, ordered and interrupted, the result is that of the file."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from plumeline.engine import checkpoint
from plumeline.errors import InputError
from plumeline.schema.marks import Mark
from plumeline.schema.records import Amendment, Marks
from plumeline.vehicles.results import window_results
from tests.support.compare import assert_same, plain
from tests.support.folding import CAMPAIGN, T0, Stream, rows_of, upload_of, vehicle

SETTINGS = {
    "plain": {},
    "delays": {"delay_s": {"co2": 3.3, "nox": -1.6}, "dry": ["co2"], "soak_h": 8, "window_s": 45},
    "post_test": {"delay_s": "auto", "bsfc_kg_kwh": 0.2},
    "traced": {"standard": "Euro VI-D", "rated_power_kw": 250, "reference_work_kwh": 1.5},
}
MARKS = (
    Mark(kind="mode", value="working", start_s=T0 + 50, end_s=T0 + 170),
    Mark(kind="zero", start_s=T0 + 200, end_s=T0 + 215),
    Mark(kind="sample", value="F1", start_s=T0 + 100, end_s=T0 + 300),
)


def trip(seed=0, seconds=400):
    """With gaps, blanks, a frozen analyser and a channel that comes late."""
    rng = np.random.default_rng(seed)
    time_s = np.cumsum(rng.choice([1, 2, 90], seconds, p=[0.97, 0.025, 0.005]))
    load = np.convolve(rng.random(seconds + 4), np.hanning(5), "valid") / 2
    channels = {
        "speed_kmh": np.abs(np.cumsum(rng.normal(0, 3, seconds))).round(1),
        "altitude_m": np.cumsum(rng.normal(0, 0.3, seconds)),
        "engine_rpm": np.where(np.arange(seconds) < 20, 0, 700 + 1000 * load),
        "torque_nm": 1500 * load - 100,
        "exhaust_kg_h": 900 * load,
        "exhaust_temp_c": 120 + 300 * load,
        "co2_pct": 10 * np.roll(load, 3),
        "nox_ppm": np.where(np.arange(seconds) // 100 == 1, 77, rng.normal(300, 200, seconds)),
        "latitude": np.where(np.arange(seconds) < 150, np.nan, 37 + load),
        "longitude": 121 + load,
    }
    for values in channels.values():
        values[rng.random(seconds) < 0.01] = np.nan
    return rows_of(time_s, **channels)


def marks(*each):
    return Marks(campaign=CAMPAIGN, source="truck", name="field", marks=each)


def amendment(**fields):
    who = {"by": "the crew", "at_s": T0, "reason": "a test"}
    return Amendment(campaign=CAMPAIGN, source="truck", run="run", **who, **fields)


def everything(stream):
    document = stream.document()
    results = stream.results
    return [document, *(window_results(run, results.windows(run)) for run in results.runs())]


def whole(rows, settings, *first):
    return everything(Stream().send(*first, *upload_of([rows], settings)))


def cut(rows, points):
    """A piece leaves out the channels in which it has no value, as a reader does."""
    edges = sorted({0, len(rows), *points})
    pieces = [rows[start:stop] for start, stop in pairwise(edges)]
    for piece in pieces:
        piece.channels = {n: v for n, v in piece.channels.items() if not np.isnan(v).all()}
    return pieces


@given(st.integers(0, 99), st.sampled_from(list(SETTINGS)), st.booleans(), st.randoms())
def test_any_cutting_with_repeats_and_restarts_gives_the_whole(seed, name, in_order, random):
    rows, settings = trip(seed), vehicle(**SETTINGS[name])
    pieces = cut(rows, random.sample(range(400), random.randint(0, 25)))
    for _ in range(random.randint(0, 5)):  # the same rows again, cut differently
        first = random.randrange(400)
        pieces.insert(random.randint(0, len(pieces)), rows[first : random.randint(first + 1, 400)])
    start, *rest = upload_of(pieces, settings)
    if not in_order:
        random.shuffle(rest)
    rest.insert(random.randint(0, len(rest)), marks(*MARKS))

    stream = Stream().send(start)
    for record in rest:
        stream.send(record, *random.sample(stream.log, random.randint(0, 1)))
        if random.random() < 0.4:
            stream.publish()
        if random.random() < 0.3:
            stream.restart()
    # A mark that comes after the end is a correction, and so a revision.
    assert_same(everything(stream), whole(rows, settings, marks(*MARKS)), ignore={"revision"})


def own_settings(random):
    """Settings in which vehicles may differ, and yet be computed in one call."""
    delays_s = {gas: random.choice([0, 2, -1.5, 7.25, 40]) for gas in ("co2", "nox")}
    return {"category": random.choice(["HDDT1", "HDDT3", "excavator"]), "delay_s": delays_s}


@given(st.sampled_from(list(SETTINGS)), st.randoms())
def test_sources_computed_in_one_call_do_not_touch_each_other(name, random):
    trips = {f"truck-{n}": trip(n, random.randint(5, 400)) for n in range(4)}
    settings = {source: vehicle(**own_settings(random) | SETTINGS[name]) for source in trips}
    queues = [
        upload_of(list(rows.chunks(random.randint(10, 90))), settings[source], source)
        for source, rows in trips.items()
    ]
    stream = Stream()
    while any(queues):
        stream.send(*(queue.pop(0) for queue in queues if queue)).publish()
    document, *windows = everything(stream)
    for number, (source, rows) in enumerate(trips.items()):
        alone = everything(Stream().send(*upload_of([rows], settings[source], source)))
        assert_same([document.runs[number], windows[number]], [alone[0].runs[0], alone[1]])


def test_an_open_run_is_published_as_if_it_ended_now():
    rows, settings = trip(), vehicle(**SETTINGS["delays"])
    stream = Stream()
    for record in upload_of(cut(rows, range(0, 400, 37)), settings)[:-1]:
        stream.send(record).publish()
    assert stream.document().runs[0].provisional
    (document, windows), (ended, all_windows) = everything(stream), whole(rows, settings)
    assert_same([document.runs, windows], [ended.runs, all_windows], ignore={"provisional"})


def corrected(rows):
    changed = rows.copy()
    changed.channels["nox_ppm"][7] += 1
    return changed


@pytest.mark.parametrize(
    ("before", "after", "settings_after", "revision"),
    [
        pytest.param(trip(), trip(), {}, 1, id="the same"),
        pytest.param(trip()[:250], trip(), {}, 1, id="grown"),
        pytest.param(trip(), corrected(trip()), {}, 2, id="a row corrected"),
        pytest.param(trip()[:250], corrected(trip()), {}, 2, id="grown and corrected"),
        pytest.param(trip(), trip()[:250], {}, 2, id="shortened"),
        pytest.param(trip(), trip()[50:], {}, 2, id="its beginning removed"),
        pytest.param(trip(), trip(), {"delay_s": {"nox": 2}}, 2, id="a setting changed"),
    ],
)
@pytest.mark.parametrize("first_ended", [True, False])
def test_a_later_upload_continues_or_replaces_the_run(
    before, after, settings_after, revision, first_ended
):
    first = upload_of(cut(before, [100]), vehicle())
    stream = Stream().send(*first[: None if first_ended else -1])
    shown = plain(everything(stream))
    second = upload_of(cut(after, [33, 133]), vehicle(**settings_after))
    stream.send(*second[:2])
    assert_same(everything(stream), shown)  # nothing partial is shown in between
    stream.restart()
    stream.send(*second[2:], first[0], first[1])  # and the first upload's repeats change nothing
    assert_same(everything(stream), whole(after, vehicle(**settings_after)), ignore={"revision"})
    assert stream.document().runs[0].revision == revision


@pytest.mark.parametrize(
    ("time_s", "warns"),
    [
        (range(100, 200), True),
        (range(99, 200), True),  # a rotation split a second
        (range(-500, -400), True),
        (range(60, 200), False),
        (range(40, 45), False),
    ],
)
def test_a_log_that_takes_the_place_of_other_times_says_so(time_s, warns):
    stream = Stream()
    for times_s in range(100), time_s, time_s:
        stream.send(*upload_of(list(rows_of(times_s, speed_kmh=36).chunks(7)), vehicle())).publish()
        stream.restart()
    (run,) = stream.document().runs
    said = [flag.message for flag in run.flags if flag.code == "replaced_recording"]
    assert ["2026-05-04T02:00:00Z to 2026-05-04T02:01:40Z" in each for each in said] == [
        True
    ] * warns


def test_new_rows_of_a_replaced_upload_take_the_run_back():
    rows = trip()
    start, early, *rest = upload_of(cut(rows, [200]), vehicle())
    stream = Stream().send(start, early, *upload_of([rows[:200]], vehicle()), *rest)
    assert_same(everything(stream), whole(rows, vehicle()))


def test_an_amendment_makes_a_revision_and_outlasts_a_replay():
    rows, change = trip(), amendment(changes={"delay_s": {"nox": 2.5}})
    stream = Stream().send(*upload_of([rows], vehicle(delay_s={"co2": 3})))
    stream.publish()
    stream.send(change, change, *upload_of([rows], vehicle(delay_s={"co2": 3})))
    expected = whole(rows, vehicle(delay_s={"co2": 3, "nox": 2.5}))
    assert_same(everything(stream), expected, ignore={"revision", "amendments"})
    (run,) = stream.document().runs
    assert (run.revision, [each.by for each in run.amendments]) == (2, ["the crew"])


def test_an_invalid_amendment_changes_nothing():
    stream = Stream().send(*upload_of([trip()], vehicle()))
    with pytest.raises(InputError, match="If you meant 'delay_s'"):
        stream.send(amendment(changes={"delays": {"nox": 1}}))
    assert_same(everything(stream), whole(trip(), vehicle()))


def test_a_void_run_disappears_and_can_be_brought_back():
    stream = Stream().send(*upload_of([trip()], vehicle()), amendment(void=True))
    document = stream.document()
    assert (document.runs, [each.revision for each in document.voided]) == ([], [2])
    stream.send(amendment(void=False))
    assert_same(everything(stream), whole(trip(), vehicle()), ignore={"revision", "amendments"})


def test_a_late_mark_is_a_revision_only_if_it_changes_the_totals():
    stream = Stream().send(*upload_of([trip()], vehicle()), marks(MARKS[2]))
    assert stream.document().runs[0].revision == 1
    assert stream.send(marks(*MARKS)).document().runs[0].revision == 2


def test_runs_that_overlap_are_flagged():
    rows = rows_of(speed_kmh=np.full(100, 36))
    stream = Stream().send(
        *upload_of([rows], vehicle()), *upload_of([rows[70:]], vehicle(), run="b")
    )
    found = [[(flag.code, flag.seconds) for flag in run.flags] for run in stream.document().runs]
    assert found == [[("overlap", 30)]] * 2


def test_a_finished_run_leaves_memory_and_comes_back_for_a_mark_or_an_amendment():
    stream = Stream().send(*upload_of([trip()], vehicle()))
    for record, changed in (marks(*MARKS), {}), (amendment(changes={"soak_h": 8}), {"soak_h": 8}):
        stream.publish()
        stream.restart()
        assert stream.folds["test/truck"].state.runs == {}
        expected = whole(trip(), vehicle(**changed), marks(*MARKS))
        assert_same(everything(stream.send(record)), expected, ignore={"revision", "amendments"})


def test_an_ended_run_leaves_no_rows_in_the_checkpoint():
    *records, end = upload_of([trip(seconds=5000)], vehicle(**SETTINGS["traced"]))
    stream = Stream().send(*records)
    stream.publish()
    (fold,) = stream.folds.values()
    stored = checkpoint.save(fold).written
    stream.send(end).publish()
    written, deleted = checkpoint.save(fold, stored)
    assert deleted == stored.keys() - {checkpoint.HEAD} != set()
    assert sum(map(len, written.values())) < 5000


@given(st.data())
def test_absurd_values_give_valid_results(data):
    channels = trip().channels | {"mode=x": None, "flag=bad_row": None, "fuel_l_h": None}
    values = st.lists(st.floats(), min_size=5, max_size=5)
    rows = rows_of(**{name: data.draw(values) for name in channels})
    settings = vehicle(**SETTINGS[data.draw(st.sampled_from(list(SETTINGS)))])
    (run,) = Stream().send(*upload_of([rows], settings)).document().runs
    assert run.distance_km is None or abs(run.distance_km) <= 5 * 250 / 3600


@pytest.mark.parametrize(
    ("shift_s", "cause"), [(-T0, "before 1990"), (6 * 10**9, "beyond the year")]
)
def test_an_absurd_clock_is_refused(shift_s, cause):
    start, frame, _ = upload_of([trip()], vehicle())
    with pytest.raises(InputError, match=cause):
        Stream().send(start, replace(frame, rows=rows_of([shift_s], speed_kmh=1)))
