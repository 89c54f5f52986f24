"""The Lp-median of the k largest values: the kernel of the direct estimator."""

import numpy as np

from tailrisk.estimators.anchors import take, top_mean
from tailrisk.estimators.sample import Floats, Integers, Sample

# The number of terms that are summed at once, which bounds the memory.
BLOCK = 2**19


def direct_kernel(sample: Sample, k: Integers, power: float, median: str = "lower") -> Floats:
    """The m that minimises the sum of ``|x - m|**power`` over the k largest values.

    At power 1 and even k, every point between the two middle values does; `median` picks an end.
    """
    if power == 1:
        return take(sample.top, k // 2 if median == "lower" else (k - 1) // 2)
    if power == 2:
        return top_mean(sample.top, k)
    counts = np.broadcast_to(k, (len(sample.top), k.shape[1]))
    rows = np.broadcast_to(np.arange(len(counts))[:, None], counts.shape).ravel()
    sizes = counts.ravel()
    result = sample.top[rows, sizes - 1]
    # Where the k values are all equal, that value is the answer and there is no bracket.
    unequal = np.flatnonzero(sample.top[rows, 0] > result)
    cuts = np.flatnonzero(np.diff(np.cumsum(sizes[unequal]) // BLOCK)) + 1
    for block in np.split(unequal, cuts) if unequal.size else []:
        result[block] = _solve(sample.top, rows[block], sizes[block], power)
    return result.reshape(counts.shape)


def _solve(top: Floats, rows: Integers, sizes: Integers, power: float) -> Floats:
    """Find the root of the score of each ``top[row, :size]``, with all of them laid end to end."""
    from scipy.optimize.elementwise import find_root

    low, high = top[rows, sizes - 1], top[rows, 0]
    rank = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    # Measured from the smallest value, in units of the mean excess, the root is of order one.
    values = top[np.repeat(rows, sizes), rank] - np.repeat(low, sizes)
    unit = np.add.reduceat(values, np.cumsum(sizes) - sizes) / sizes
    values /= np.repeat(unit, sizes)

    def score(centre: Floats, unsolved: Integers) -> Floats:
        size, gaps = sizes[unsolved], values
        if len(unsolved) < len(sizes):
            gaps = values[np.repeat(np.isin(np.arange(len(sizes)), unsolved), sizes)]
        gaps = gaps - np.repeat(np.expm1(centre), size)
        pulls = np.abs(gaps)
        np.power(pulls, power - 1, out=pulls)
        return np.add.reduceat(np.copysign(pulls, gaps, out=pulls), np.cumsum(size) - size)

    # The score has an infinite slope at every value, which rules out Newton's method. The search
    # runs on log(1 + m), as the largest value can lie far beyond the root.
    bracket = (np.zeros(len(sizes)), np.log1p((high - low) / unit) + 1e-9)
    found = find_root(
        score, bracket, args=(np.arange(len(sizes)),), tolerances={"xatol": 1e-30, "xrtol": 1e-13}
    )
    return np.minimum(low + unit * np.expm1(found.x), high)
