"""Tied data near the work limit, which the release answered exactly. The p-values are its own."""

import warnings

import numpy as np
import pytest

import ranktables as rt

ROUNDED = (
    [0, 0, 0, 0, 0, 2, 4, 2, 3, 1, 1, 4, 4, 7, 3, 2, 4, 3, 4, 4, 1, 2, 2, 4, 1, 1, 1],
    [1, 1, 1, 3, 1, 0, 3, 4, 3, 5, 3, 3, 7, 6, 4, 4, 3, 0, 1, 2, 3, 2, 1, 0, 0, 0, 0],
)
RATINGS = [0, 3, 32, 85, 20], [0, 3, 11, 3, 0], [1, 1, 14, 1, 0]


@pytest.mark.parametrize(
    ("test", "tallies", "pvalue"),
    [
        (rt.fisher_yates, ROUNDED, 0.0014613876661519166),
        (rt.van_der_waerden, ROUNDED, 0.0015723830465836372),
        (rt.klotz, ROUNDED, 0.5981616861758167),
        (rt.jonckheere, RATINGS, 2.4395300775596283e-12),
    ],
    ids=["fisher_yates", "van_der_waerden", "klotz", "jonckheere"],
)
def test_what_was_exact_stays_exact(test, tallies, pvalue):
    samples = [np.repeat(np.arange(len(tally)), tally) for tally in tallies]
    assert test(*samples, method="exact").pvalue == pytest.approx(pvalue, rel=1e-9, abs=0)


def test_log_rank_scores_whose_sums_often_coincide_stay_exact():
    """For each sample, the events and the censorings at each time."""
    tallies = (
        ([86, 16, 11, 7, 2, 0, 0, 0, 0], [37, 5, 6, 0, 1, 0, 0, 0, 0]),
        ([16, 18, 23, 33, 14, 9, 6, 2, 1], [13, 10, 7, 10, 7, 2, 0, 0, 0]),
    )
    times = [np.repeat([*range(1, 10)] * 2, np.ravel(each)) for each in tallies]
    events = [np.repeat([1, 0], np.sum(each, axis=1)) for each in tallies]
    with warnings.catch_warnings(action="ignore", category=rt.DataWarning):
        found = rt.logrank(*times, events=events, method="exact")
    assert found.pvalue == pytest.approx(8.812275180496871e-17, rel=1e-9, abs=0)
