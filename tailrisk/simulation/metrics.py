"""Summaries over replications, each with its Monte Carlo standard error.

Replications run along the first axis. Nothing here drops a NaN: a study counts its undefined
cases and removes them itself.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Measured(NamedTuple):
    """A simulated value and its Monte Carlo standard error."""

    value: Any
    error: Any


def mean(values: ArrayLike) -> Measured:
    """The mean."""
    array = np.asarray(values, dtype=float)
    return Measured(array.mean(axis=0), array.std(axis=0, ddof=1) / np.sqrt(len(array)))


def variance(values: ArrayLike) -> Measured:
    """The variance. Its error rests on the fourth moment, so heavy tails make it optimistic."""
    array = np.asarray(values, dtype=float)
    return mean(np.square(array - array.mean(axis=0)) * len(array) / (len(array) - 1))


def median(values: ArrayLike) -> Measured:
    """The median. Its error is a quarter of the width of the distribution-free 95 % interval."""
    ordered = np.sort(np.asarray(values, dtype=float), axis=0)
    count = len(ordered)
    low = max(round((count - 1) / 2 - np.sqrt(count)), 0)
    middle = (ordered[(count - 1) // 2] + ordered[count // 2]) / 2
    with np.errstate(invalid="ignore"):
        error = (ordered[count - 1 - low] - ordered[low]) / 4
    return Measured(np.where(np.isnan(ordered[-1]), np.nan, middle)[()], error)


def bias(estimates: ArrayLike, truth: ArrayLike) -> Measured:
    """The mean relative error."""
    return mean(_relative_error(estimates, truth))


def mse(estimates: ArrayLike, truth: ArrayLike) -> Measured:
    """The mean squared relative error."""
    return mean(np.square(_relative_error(estimates, truth)))


def rmedse(estimates: ArrayLike, truth: ArrayLike) -> Measured:
    """The relative median squared error: the median squared relative error, with no root."""
    return median(np.square(_relative_error(estimates, truth)))


def coverage(low: ArrayLike, high: ArrayLike, truth: ArrayLike) -> Measured:
    """The share of intervals that hold the truth. An undefined interval is a miss."""
    covered = np.less_equal(low, truth) & np.less_equal(truth, high)
    share = covered.mean(axis=0)
    return Measured(share, np.sqrt(share * (1 - share) / len(covered)))


def _relative_error(estimates: ArrayLike, truth: ArrayLike) -> Any:
    return np.divide(estimates, truth) - 1
