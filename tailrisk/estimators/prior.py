"""What :func:`tailrisk.fit` believes before it sees the data."""

import math
from typing import NamedTuple

import numpy as np

from tailrisk.estimators.sample import Floats

ANCHORS = 5


class Candidates(NamedTuple):
    """Tails ``(1 + scale Y)**power`` with their prior weights."""

    shape: Floats
    scale: Floats
    log_prior: Floats
    strength: float


def lattice(count: int) -> tuple[Floats, Floats]:
    """Points spread evenly over the unit square, by the golden ratio."""
    index = np.arange(count) + 0.5
    return index / count, index * (math.sqrt(5) - 1) / 2 % 1


def anchor_range(positives: int) -> tuple[int, int]:
    """The smallest and the largest k."""
    size = positives / 500
    return round(22 * size**0.4), round(350 * min(size, size**0.6))


def anchor_shares(fits: Floats) -> Floats:
    weight = np.exp(0.5 * (fits - fits.max()) + 0.9 * np.arange(ANCHORS))
    return weight / weight.sum()


def drifting(k: int, positives: int) -> Candidates:
    depth = min(math.log(positives / k), 3.0)
    u, v = lattice(_points(500, k))
    shape = -0.5 * np.log1p(-u)
    flat = shape - 0.8 * np.log1p(-v) * shape / np.expm1(shape * depth)
    u, v = lattice(_points(200, k))
    steep = -0.7 * np.log1p(-u)
    weights = np.repeat([0.5 / len(shape), 0.25 / len(steep)], [len(shape), len(steep)])
    return Candidates(np.r_[shape, steep], np.r_[flat, steep * (1 - v) ** 0.2], np.log(weights), 0)


def near_gpd(k: int, spread: float) -> Candidates:
    u, v = lattice(_points(700, k))
    shape = -0.4 + 1.5 * u
    scale = spread * shape / np.expm1(shape * math.log(2)) * np.exp(2.4 * (v - 0.5))
    return Candidates(shape, scale, np.full(len(u), math.log(0.25 * 2.4 / len(u))), 30.0)


def _points(count: int, k: int) -> int:
    return round(count * min(max(math.sqrt(k / 350), 0.5), 12))
