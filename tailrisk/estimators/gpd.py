"""The generalised Pareto law fitted to excesses by maximum likelihood, with profile intervals.

With ``theta = shape / scale`` fixed, the best shape is the mean of ``log(1 + theta y)``. So one
search over theta finds the maximum, and traces the edge of a likelihood region too. The range
of any quantity over that region is its profile-likelihood interval.
"""

from typing import NamedTuple

import numpy as np

from tailrisk.estimators.result import normal_quantile
from tailrisk.estimators.sample import Floats


class LikelihoodRegion(NamedTuple):
    """Parameters of the law: first the maximum-likelihood fit, then the region's edge."""

    shape: Floats
    scale: Floats


def likelihood_region(excesses: Floats, confidence_level: float = 0.95) -> LikelihoodRegion:
    """Fit non-negative excesses. Shapes below -1, where no maximum exists, are left out."""
    k, largest = len(excesses), excesses.max()
    y = excesses / largest
    drop = normal_quantile(confidence_level) ** 2 / 2

    def profile(grid: Floats) -> tuple[Floats, Floats, Floats]:
        theta = np.expm1(np.where(grid == 0, 1e-12, grid))
        shape = np.log1p(theta[:, None] * y).mean(axis=1)
        return theta, shape, np.where(shape > -1, -k * (np.log(shape / theta) + shape), -np.inf)

    # The grid holds log(1 + theta), which is near shape * log(k). Two passes close in.
    grid = np.linspace(-12, 8 - 1.5 * np.log(np.median(y[y > 0])), 40)
    for size in (40, 80):
        likelihood = profile(grid)[2]
        inside = np.flatnonzero(likelihood >= likelihood.max() - drop)
        grid = np.linspace(grid[max(inside[0] - 1, 0)], grid[min(inside[-1] + 1, 39)], size)
    likelihood = profile(grid)[2]
    best = int(np.argmax(likelihood))
    peak = grid[best]
    if 0 < best < len(grid) - 1 and np.isfinite(likelihood[best - 1]):
        before, at, after = likelihood[best - 1 : best + 2]
        peak += (grid[1] - grid[0]) * (after - before) / (2 * (2 * at - before - after))
    theta, shape, likelihood = profile(np.r_[peak, grid])

    # Dividing the best shape by exp(v) lowers the log-likelihood by k (exp(v) - 1 - v).
    slack = (likelihood - likelihood[0] + drop) / k
    edge = slack > 0
    v = np.sqrt(2 * slack[edge]) * np.array([[-1.0], [1.0]])
    for _ in range(4):
        v -= (np.expm1(v) - v - slack[edge]) / np.expm1(v)
    shapes = np.r_[shape[0], (shape[edge] * np.exp(-v)).ravel()]
    return LikelihoodRegion(shapes, largest * shapes / np.r_[theta[0], theta[edge], theta[edge]])
