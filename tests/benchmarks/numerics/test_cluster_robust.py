"""Clustered errors against the cases in which they are classical t intervals."""

import numpy as np
import pytest
from scipy import linalg, stats

from benchmarks.numerics.cluster_robust import clustered


def regression(x, y, size=1):
    """Least squares, with clusters of `size` consecutive rows."""
    residuals = y - x @ np.linalg.lstsq(x, y, rcond=None)[0]
    blocks = x.reshape(-1, size, x.shape[1])
    scores = (blocks * residuals.reshape(-1, size, 1)).sum(axis=1)
    return clustered([(scores, blocks.transpose(0, 2, 1) @ blocks)], x.T @ x, np.linalg.inv(x.T @ x))


def two_groups(first, second):
    y = np.random.default_rng(1).normal(size=first + second)
    return (
        regression(np.column_stack([np.ones(len(y)), np.arange(len(y)) < first]), y)[1],
        y[:first],
        y[first:],
    )


@pytest.mark.parametrize("count", [2, 7, 500])
def test_a_mean_gets_students_interval(count):
    y = np.random.default_rng(1).normal(size=count)
    found = regression(np.ones((count, 1)), y)[0]
    assert found.freedom == pytest.approx(count - 1)
    assert found.margin == pytest.approx(stats.ttest_1samp(y, 0).confidence_interval().high - y.mean())
    assert found.plain == pytest.approx(y.std() / np.sqrt(count))


def test_a_rare_group_gets_welchs_error_and_few_degrees_of_freedom():
    found, rare, common = two_groups(3, 90)
    assert found.error == pytest.approx(np.hypot(stats.sem(rare), stats.sem(common)))
    assert found.freedom == pytest.approx((1 / 3 + 1 / 90) ** 2 / (1 / (9 * 2) + 1 / (8100 * 89)))
    assert not found.borrowed


def test_a_group_of_one_gets_the_pooled_interval():
    found, lone, others = two_groups(1, 9)
    interval = stats.ttest_ind(lone, others).confidence_interval()
    assert found.margin == pytest.approx((interval.high - interval.low) / 2)
    assert found.borrowed


def test_as_many_machines_as_parameters_give_no_error():
    assert np.isnan(two_groups(1, 1)[0].margin)


def test_agrees_with_the_correction_written_with_the_whole_hat_matrix():
    rng = np.random.default_rng(1)
    x, y = rng.normal(size=(24, 3)), rng.normal(size=24)
    bread = np.linalg.inv(x.T @ x)
    rest = np.eye(24) - x @ bread @ x.T
    pulls = np.array(
        [
            rest[:, rows] @ linalg.fractional_matrix_power(rest[rows, rows], -0.5) @ x[rows] @ bread[0]
            for rows in (slice(first, first + 4) for first in range(0, 24, 4))
        ]
    )
    sizes, found = np.linalg.eigvalsh(pulls @ pulls.T), regression(x, y, 4)[0]
    assert found.error == pytest.approx(np.linalg.norm(pulls @ y))
    assert found.freedom == pytest.approx(sizes.sum() ** 2 / (sizes**2).sum())
