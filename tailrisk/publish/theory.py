"""Checks of a theorem's claim against a computed or simulated value."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailrisk.publish.text import num
from tailrisk.simulation.metrics import Measured

STANDARD_ERRORS = 4


@dataclass(frozen=True)
class Check:
    """A claim, what was found, what was required of it, and the verdict."""

    claim: str
    found: str
    required: str
    holds: bool


class CheckFailedError(AssertionError):
    """A check no longer holds at the chapter's default size and seed."""


def near(claim: str, value: Any, limit: Any, rtol: float | None, atol: float | None) -> Check:
    """Compare a simulated value within its standard error, or an exact one within a tolerance."""
    if isinstance(value, Measured):
        if rtol is not None or atol is not None:
            raise TypeError("A simulated value is judged by its standard error, not a tolerance.")
        found, allowed = value.value, STANDARD_ERRORS * np.asarray(value.error)
        rule = f"within {STANDARD_ERRORS} standard errors"
    elif rtol is None and atol is None:
        raise TypeError("Give rtol or atol, or a Measured value with its standard error.")
    else:
        found, allowed = value, (atol or 0) + (rtol or 0) * np.abs(limit)
        rule = f"within {num(atol)}" if rtol is None else f"within a relative {num(rtol)}"
    found, limit, allowed = (np.ravel(a) for a in np.broadcast_arrays(found, limit, allowed))
    gap = np.abs(found - limit)
    holds = bool(np.all((gap <= allowed) & np.isfinite(allowed)))
    # Of many values, show the one that comes closest to failing.
    worst = int(np.argmax(gap / np.maximum(allowed, 1e-300)))
    shown = num(float(found[worst]), 5)
    if isinstance(value, Measured):
        shown = num(Measured(found[worst], allowed[worst] / STANDARD_ERRORS))
    if len(found) > 1:
        shown += f" (worst of {len(found)})"
    digits = 3 if isinstance(value, Measured) else 5
    return Check(claim, shown, f"{num(float(limit[worst]), digits)}, {rule}", holds)


def shrinking(claim: str, errors: ArrayLike) -> Check:
    """Require the size of an error to fall at every step towards the limit."""
    sizes = np.abs(np.asarray(errors, dtype=float))
    if sizes.ndim != 1 or len(sizes) < 2:
        raise TypeError("Give a sequence of at least two errors.")
    found = " → ".join(num(size, 2) for size in sizes)
    return Check(claim, found, "a gap whose size shrinks", all(b < a for a, b in pairwise(sizes)))
