import numpy as np
import pytest
from scipy import stats

from plumeline.science import statistics
from plumeline.science.cycles import normalised_g_per_km
from plumeline.science.statistics import Estimate, estimate

A, B, C = [3.1, 4.7, 5.2, 9.0], [7.5, 8.1, 12.4], [1.0, 2.5, 2.6, 2.9, 4.4]


def test_the_interval_is_students():
    low, high = stats.ttest_1samp(A, 0).confidence_interval()
    assert estimate([*A, None, np.nan]).ci95 == pytest.approx((high - low) / 2)


def test_one_value_has_no_interval_and_none_has_no_mean():
    assert estimate([2.0]) == Estimate(2.0, None, None, 1)
    assert estimate([None]) == Estimate(None, None, None, 0)


def test_tests_from_summaries_agree_with_scipy_on_the_values():
    a, b = estimate(A), estimate(B)
    assert statistics.pooled_t_test(a, b) == pytest.approx(stats.ttest_ind(A, B).pvalue)
    welch = stats.ttest_ind(A, B, equal_var=False)
    assert statistics.welch_t_test(a, b) == pytest.approx(welch.pvalue)
    found, expected = statistics.anova(map(estimate, (A, B, C, [6]))), stats.f_oneway(A, B, C, [6])
    assert (found.f, found.p) == pytest.approx((expected.statistic, expected.pvalue))


def test_rounding_error_is_no_scatter_to_test_against():
    alike = estimate([0.1 + 0.2, 0.3])
    assert alike.ci95 == 0
    assert statistics.pooled_t_test(alike, estimate([1, 1])) is None
    assert statistics.welch_t_test(alike, estimate([1, 1])) is None


@pytest.mark.parametrize("relative", [0.01, 0.2, 0.5, 1, 5])
def test_sample_size_is_the_first_that_meets_the_target(relative):
    found, n = estimate(A), np.arange(2, 10_000)
    met = stats.t.ppf(0.975, n - 1) * found.sd / np.sqrt(n) <= relative * found.mean
    assert statistics.sample_size(found, relative) == n[met][0]


def test_a_cycles_interval_covers_the_truth_when_vehicles_lack_bins():
    rng = np.random.default_rng(1)
    true_g_s, shares = np.array([0.01, 0.04, 0.1, 0.2]), np.array([0.3, 0.4, 0.2, 0.1])
    covered = 0
    for _ in range(2000):
        rates = true_g_s * (rng.normal(1, 0.2, (10, 1)) + rng.normal(0, 0.1, (10, 4)))
        rates[5:, 3] = rates[:3, 2] = np.nan
        found = normalised_g_per_km(rates, shares, 36)
        covered += abs(found.mean - 100 * true_g_s @ shares) <= found.ci95
    assert covered / 2000 == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize("sigma", [0.3, 0.6, 1.0])
@pytest.mark.parametrize("n", [3, 5, 10, 30])
def test_low_and_high_cover_the_mean_of_lognormal_fleets(sigma, n):
    fleets = np.random.default_rng(1).lognormal(0, sigma, (10_000, n))
    means, truth = fleets.mean(axis=1), np.exp(sigma**2 / 2)
    pairs = zip(means.tolist(), fleets.std(axis=1, ddof=1).tolist(), strict=True)
    low, high = np.array([statistics.skewed_interval(*pair, n) for pair in pairs]).T
    assert ((low > 0) & (low < means) & (means < high)).all()
    assert 0.92 <= np.mean((low <= truth) & (truth <= high)) <= 0.975


def test_noise_about_zero_keeps_a_symmetric_interval():
    for values in [-1, 0.5, 0.6], [-3, -1, -2]:
        found = estimate(values)
        assert (found.low, found.high) == (found.mean - found.ci95, found.mean + found.ci95)
    assert estimate([0, 0, 9]).low > 0


def test_the_paired_test_is_that_of_scipy_over_the_complete_pairs():
    first, second = np.array([3, 5, 4, 9, np.nan]), np.array([4, 7, 4.5, 12, 1])
    found = statistics.paired_t_test(first, second)
    assert (found.n, found.p) == (4, pytest.approx(stats.ttest_rel(first[:4], second[:4]).pvalue))
    assert statistics.paired_t_test(first, first + 0.1).p is None
