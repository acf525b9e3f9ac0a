"""Totals among a traffic table's classes."""

import numpy as np
import pytest

from plumeline.schema.reading import Column
from tests.support.reading import opened

SURVEY = "bikes,cars,buses,LGVs,HGVs_2_rigid,HGVs_5_articulated,{},{}"


def counted(folder, header, rows, **settings):
    lines = (f"2026-05-04T{9 + n:02}:00Z,{','.join(map(str, row))}\n" for n, row in enumerate(rows))
    log = opened(folder, f"time,{header}\n{''.join(lines)}", "traffic", **settings)
    return {name.removeprefix("count:") for name in log.columns} - {"time"}, log.warnings


@pytest.mark.parametrize("names", [("all_HGVs", "all_motor_vehicles"), ("SV", "Kfz")])
def test_a_subtotal_and_a_total_are_left_out_even_of_steady_counts(tmp_path, names):
    classes, _ = counted(tmp_path, SURVEY.format(*names), [[2, 68, 2, 8, 8, 12, 20, 100]] * 6)
    assert classes == {"bikes", "cars", "buses", "lgvs", "hgvs_2_rigid", "hgvs_5_articulated"}


def test_a_total_is_found_wherever_it_and_its_parts_stand(tmp_path):
    a, b, c, d = np.random.default_rng(1).integers(1, 90, (4, 12))
    classes, warnings = counted(tmp_path, "x,a,b,c,d,y", np.c_[a + b + c + d, a, b, c, d, a + c])
    assert classes == set("abcd")
    assert "'y' is the sum of 'a', 'c', and is left out" in warnings[0]


def test_a_sum_that_may_be_chance_counts_with_a_warning(tmp_path):
    classes, warnings = counted(tmp_path, "cars,vans,trucks", [[60, 20, 40]] * 6)
    assert classes == {"cars", "vans", "trucks"}
    assert "ignore = ['cars']" in warnings[0]


def test_a_column_that_the_user_names_is_a_class(tmp_path):
    rows = [[n, 2 * n, 3 * n] for n in range(1, 6)]
    assert counted(tmp_path, "a,b,c", rows)[0] == {"a", "b"}
    assert counted(tmp_path, "a,b,c", rows, columns={"c": Column("c")}) == ({"a", "b", "c"}, [])
