import numpy as np
import pytest

from plumeline.science.tunnel import agreement, ratio_of_sums


def test_a_ratio_of_sums_with_equal_bottoms_is_a_mean_with_students_interval():
    # Ratios 1, 2 and 3 have a deviation of 1, and tables give t = 4.303 for 2 degrees of freedom.
    found = ratio_of_sums(np.array([2, 4, 6]), np.array([2, 2, 2]))
    assert found == pytest.approx((2, 4.303 / 3**0.5), abs=1e-3)


def test_noise_does_not_flatten_the_slope_between_two_instruments():
    # Two swapped readings keep the spread. Spearman's formula gives r = 1 − 6 · 2 / 990.
    readings = np.array([1.0, 2, 3, 5, 4, 6, 7, 8, 9, 10])
    found = agreement(readings, 2 * np.arange(1.0, 11) + 3)
    assert found == pytest.approx((2, 3, (1 - 12 / 990) ** 2))
