"""Checks of scalar arguments, shared by every estimator."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

from tailrisk.errors import InputError

# Below this, the extrapolation factor k / (n p) can overflow.
SMALLEST_PROBABILITY = 1e-300


def check_number(value: Any, name: str) -> float:
    """Return `value` as a float, or refuse anything but one finite real number."""
    if getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be one finite number, not {value!r}.")
    return float(value)


def check_probability(p: Any, name: str = "p") -> float:
    """Return a probability of exceedance, or refuse what looks like a level or a percentage."""
    value = check_number(p, name)
    if SMALLEST_PROBABILITY <= value <= 0.5:
        return value
    if 0 < value < SMALLEST_PROBABILITY:
        raise InputError(f"{name} must be at least {SMALLEST_PROBABILITY:g}, not {value:.3g}.")
    message = f"{name} is the probability of exceedance and must lie in (0, 0.5], not {value:.12g}"
    if 0.5 < value < 1:
        raise InputError(f"{message}: did you mean {1 - value:.6g}?")
    if 50 < value < 100:
        raise InputError(f"{message}: did you mean {1 - value / 100:.6g}?")
    if 1 < value <= 50:
        raise InputError(f"{message}: did you mean {value / 100:.6g}, which is {value:g} %?")
    if value >= 100:
        raise InputError(f"{message}: did you mean {1 / value:.6g}, which is 1 in {value:g}?")
    raise InputError(f"{message}.")


def check_confidence(level: Any) -> float:
    """Return a confidence level, or refuse what looks like a percentage."""
    value = check_number(level, "confidence_level")
    if 0 < value < 1:
        return value
    hint = f": did you mean {value / 100:g}?" if 1 < value < 100 else "."
    raise InputError(f"confidence_level must lie between 0 and 1, not {value:g}{hint}")


def check_choice(value: Any, name: str, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`, or refuse it and list them."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise InputError(f"{name} must be one of {listed}, not {value!r}.")
    return value


def floor_count(value: float) -> int:
    """Round a count such as ``n * (1 - level)`` down, forgiving floating-point error."""
    return math.floor(value + 1e-9 * max(1.0, abs(value)))


def check_count(value: Any, name: str, *, minimum: int = 1) -> int:
    """Return a whole number of at least `minimum`."""
    number = check_number(value, name)
    if number != int(number) or number < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)
