"""The stability rule: take the middle value of the first flat stretch of a path."""

import numpy as np
from numpy.typing import ArrayLike

from tailrisk.errors import InputError
from tailrisk.estimators.sample import Floats, Integers


def stable_position(paths: ArrayLike, window: int) -> Integers:
    """Choose one position in each row of `paths`, by El Methni and Stupfler's rule.

    The rule slides a window along the path and takes the first one whose standard deviation is
    a strict local minimum and below the average of all windows; failing that, the flattest.
    It returns the position of that window's median, the lower one if the window is even.

    Parameters
    ----------
    paths : array_like
        One path a row, each starting at its extreme end, such as k = 1. Windows that hold a
        value that is not finite are skipped, so pad a short row with NaN.
    window : int
        The number of consecutive values in a window.

    Returns
    -------
    ndarray of int
        Positions counted from 0. A row with no usable window gets 0.
    """
    values = np.atleast_2d(np.asarray(paths, dtype=float))
    spread = rolling_std(values, window)
    start = stable_window(spread)
    position = median_position(values, start, window)
    return np.where(np.isnan(spread).all(axis=1), 0, position)


def stable_window(spread: Floats) -> Integers:
    """Where the chosen window starts in each row of standard deviations."""
    usable = ~np.isnan(spread)
    count = np.maximum(usable.sum(axis=1, keepdims=True), 1)
    average = np.where(usable, spread, 0).sum(axis=1, keepdims=True) / count
    inner = spread[:, 1:-1]
    dips = np.zeros_like(usable)
    dips[:, 1:-1] = (inner < spread[:, :-2]) & (inner < spread[:, 2:]) & (inner < average)
    flattest = np.where(usable, spread, np.inf).argmin(axis=1)
    return np.where(dips.any(axis=1), dips.argmax(axis=1), flattest)


def median_position(paths: Floats, start: Integers, window: int) -> Integers:
    """The position of the lower median of the window that begins at `start` in each row."""
    values = np.take_along_axis(paths, start[:, None] + np.arange(window), axis=1)
    return start + np.argsort(values, axis=1, kind="stable")[:, (window - 1) // 2]


def rolling_std(paths: ArrayLike, window: int) -> Floats:
    """The sample standard deviation of every `window` consecutive values of each row.

    It is NaN where a window holds a value that is not finite. The cost does not grow with the
    window, and a huge value does not spoil the precision of the windows that leave it out.
    """
    values = np.atleast_2d(np.asarray(paths, dtype=float))
    rows, length = values.shape
    if not 2 <= window <= length:
        raise InputError(f"A window needs between 2 and {length} values here, not {window}.")
    # Cut the path into blocks one window long. Each window is then the end of one block and the
    # start of the next, and both parts are summed outwards from the value at which they meet.
    blocks = np.zeros((rows, length // window + 1, window))
    blocks.reshape(rows, -1)[:, :length] = values
    pivot = blocks[:, :-1, -1:]
    with np.errstate(invalid="ignore", over="ignore"):
        before, after = blocks[:, :-1, ::-1] - pivot, blocks[:, 1:, :-1] - pivot
        total, squares = _join(before, after), _join(before * before, after * after)
        variance = np.maximum(squares - total * total / window, 0) / (window - 1)
    spread = np.sqrt(variance.reshape(rows, -1)[:, : length - window + 1])
    return np.where(np.isfinite(spread), spread, np.nan)


def _join(before: Floats, after: Floats) -> Floats:
    sums = np.cumsum(before, axis=2)[:, :, ::-1]
    sums[:, :, 1:] += np.cumsum(after, axis=2)
    return sums
