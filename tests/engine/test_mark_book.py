"""Marks that come one by one give the periods that they give all at once."""

import random

from plumeline.schema.marks import Mark, MarkBook, periods_of


def test_marks_in_any_order_change_only_the_periods_that_are_reported():
    rng = random.Random(1)
    for _ in range(60):
        book, marks = MarkBook([]), []
        for _ in range(40):
            at_s = 3600 * rng.randrange(30)
            start_s, end_s = rng.choice([(at_s, None), (None, at_s), (at_s, at_s + 5000)])
            mark = Mark(
                kind=rng.choice(["mode", "zero", "note"]),
                value=rng.choice(["a", "b"] + [""] * (start_s is None)),
                start_s=start_s,
                end_s=end_s,
                station=rng.choice([None, "inlet"]),
            )
            marks.append(mark)
            before, (old, new), after = list(book.periods), book.add(mark), book.periods
            assert after == periods_of(marks)
            splices = (before[:i] + new + before[i + len(old) :] for i in range(len(before) + 1))
            assert after in splices
