"""Whether replicates follow a known law. The seeds are fixed, and a true law would fail one of
these checks about once in 100,000 seeds."""

import numpy as np
from scipy import stats

LEAST_P = 1e-5


def assert_mean(values, expected):
    error = np.std(values) / np.sqrt(np.size(values))
    assert abs(np.mean(values) - expected) <= 4.5 * error + 1e-12, (
        np.mean(values),
        expected,
        error,
    )


def assert_moments(values, mean, variance):
    assert_mean(values, mean)
    assert_mean((values - mean) ** 2, variance)


def assert_counts_follow(values, law):
    """By chi-squared, on about 50 cells of a discrete law of SciPy's."""
    assert (values == np.round(values)).all()
    edges = np.unique(law.ppf(np.linspace(0.002, 0.998, 50)))
    edges = edges[law.sf(edges) > 1e-3]
    expected = np.diff([0, *law.cdf(edges), 1]) * len(values)
    seen = np.bincount(np.searchsorted(edges, values), minlength=len(expected))
    assert stats.chisquare(seen, expected).pvalue > LEAST_P, (seen, expected.round())


def assert_times_follow(values, cdf):
    assert stats.kstest(values, cdf).pvalue > LEAST_P
