"""The forest rule for k of Allouche, El Methni and Girard (2023)."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from tailrisk.estimators.anchors import require_positives
from tailrisk.estimators.sample import Floats, Integers, Sample

TREES = 10_000
MINIMUM = 20


def forest_rule(kernel: Callable[[Sample, Integers], Floats]) -> Callable[[Sample], Integers]:
    """The rule that runs the forest on a kernel's own path, from k = 2 to the largest usable."""

    def rule(sample: Sample) -> Integers:
        require_positives(sample, MINIMUM, "The automatic choice of k", "Give k yourself.")
        k = np.arange(2, sample.positives.max())
        with np.errstate(all="ignore"):
            paths = kernel(sample, k[None])
        lengths = sample.positives - 2
        return k[[forest_index(p[None, :m])[0] for p, m in zip(paths, lengths, strict=True)]]

    return rule


@lru_cache(maxsize=16)
def forest_windows(length: int) -> Integers:
    """The random windows, which depend on the length of the path alone."""
    low, high = int(13 / 498 * length), int(0.75 * length)
    random = np.random.RandomState(42)
    starts_and_ends = []
    for _ in range(TREES):
        start = random.randint(low, high)
        starts_and_ends.append((start, random.randint(start + 1, high + 1)))
    return np.array(starts_and_ends)


def forest_index(paths: Floats) -> Integers:
    """The position that the forest chooses on each path."""
    chosen = []
    for path in paths:
        centred = np.nan_to_num(path - np.nanmedian(path)).astype(np.longdouble)
        first, second = (np.r_[0, np.cumsum(centred**j)] for j in (1, 2))
        a, c = forest_windows(len(path)).T
        while (active := (b := (a + c) // 2) - a >= 2).any():
            left, right = (
                (second[j + 1] - second[i]) / (j + 1 - i)
                - ((first[j + 1] - first[i]) / (j + 1 - i)) ** 2
                for i, j in ((a, b), (b, c))
            )
            a, c = np.where(active & ~(left < right), b, a), np.where(active & (left < right), b, c)
        chosen.append(int(np.median(b)))
    return np.array(chosen)
