import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from plumeline.readers.time.merge import Merge
from plumeline.schema.rows import Rows
from tests.support.folding import T0, rows_of

NAN = np.nan


def test_a_second_waits_for_each_input_that_is_awaited():
    merge = Merge.of(2)
    merge.push(0, rows_of(a=[1, 2, 3]))
    assert not len(merge.take([0, 1]))
    merge.push(1, rows_of(b=[7, 8]))
    assert merge.take([0, 1]).get("b").tolist() == [7, 8]
    last = merge.take([0])
    assert (last.time_s.tolist(), list(last.channels)) == ([T0 + 2], ["a"])


def test_the_first_input_counts_where_two_have_a_value():
    merge = Merge.of(2)
    merge.push(1, rows_of(speed=[7, 8, 9]))
    merge.push(0, rows_of(speed=[1, NAN]))
    assert merge.take().get("speed").tolist() == [1, 8, 9]


def test_a_slow_stations_value_holds_for_its_step_and_no_longer():
    merge = Merge.of(2)
    merge.push(0, rows_of([0], bc=5, step_s=3))
    merge.push(1, rows_of(wind=[1, 2, 3, 4]))
    assert_array_equal(merge.take().get("bc"), [5, 5, 5, NAN])


SECONDS = st.sets(st.integers(0, 30), min_size=1).map(sorted)


@given(SECONDS, SECONDS, st.randoms())
def test_any_order_of_arrival_gives_each_value_once_in_its_second(first, second, random):
    queues = [list(rows_of(s, **{n: s}).chunks(3)) for n, s in (("a", first), ("b", second))]
    merge, taken = Merge.of(2), []
    while any(queues):
        index = random.choice([index for index, queue in enumerate(queues) if queue])
        merge.push(index, queues[index].pop(0))
        taken.append(merge.take([0, 1]))
    rows = Rows.join([*taken, merge.take()])
    every = sorted({*first, *second})
    assert (rows.time_s - T0).tolist() == every
    assert_array_equal(rows.get("a"), [s if s in first else NAN for s in every])
    assert_array_equal(rows.get("b"), [s if s in second else NAN for s in every])
