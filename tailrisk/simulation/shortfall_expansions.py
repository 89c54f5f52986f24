"""The first- and second-order expansions of the generalised shortfall as p tends to 0.

These are Theorems 3.1, 4.1 and 4.2 of Mao, Stupfler and Yang (2023). They need the second-order
behaviour of every ingredient, so they take only a `PowerUtility` and a `PowerDistortion`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import elementwise

from tailrisk.errors import InputError
from tailrisk.estimators.checks import check_choice
from tailrisk.estimators.sample import Floats
from tailrisk.simulation.distributions import HeavyTailed
from tailrisk.simulation.shortfall import (
    Function,
    PowerDistortion,
    PowerUtility,
    Side,
    as_probabilities,
    distorted_mean,
    unwrap,
)


class Expansion(NamedTuple):
    """The approximation ``first_order * (1 + sum of the terms)``.

    Attributes
    ----------
    first_order : float or ndarray
        The leading term.
    terms : dict
        The relative corrections, by their source: ``"utility"`` (the utility above),
        ``"tail"`` (the distorted tail), ``"inversion"`` (the bend of phi), ``"mean"``, and
        around the quantile also ``"quantile"``.
    negligible : float or ndarray
        The two further terms of the theorems, which vanish faster than the error of the mean's
        term and are therefore left out of `second_order`.
    """

    first_order: Any
    terms: dict[str, Any]
    negligible: Any

    @property
    def correction(self) -> Any:
        """The sum of the terms."""
        return sum(self.terms.values())

    @property
    def second_order(self) -> Any:
        """The leading term with its corrections."""
        return self.first_order * (1 + self.correction)


def expand(
    law: HeavyTailed,
    p: ArrayLike,
    above: Side | None = None,
    below: Side | None = None,
    *,
    around: str = "phi",
    auxiliary: Function | None = None,
) -> Expansion:
    """Approximate the generalised shortfall of a heavy-tailed law at a small p.

    Parameters
    ----------
    law, p, above, below
        As in `true_shortfall`.
    around : {"phi", "quantile"}
        Whether the leading term is a multiple of the inverse of
        ``phi(x) = u_below(x) / (u_above(x) g_above(S(x)))`` at ``1 / p``, or of a power of the
        value at risk.
    auxiliary : callable, optional
        The law's bias function A(t), which is unique only up to asymptotic equivalence. By
        default ``law.auxiliary``.

    Examples
    --------
    >>> from tailrisk.simulation import Pareto
    >>> round(expand(Pareto(0.5), 0.0001).first_order, 6)  # at 1/2, the quantile itself
    100.0
    """
    check_choice(around, "around", ("phi", "quantile"))
    levels = as_probabilities(p)
    model = Asymptotics.of(law, above, below, auxiliary=auxiliary)
    first, terms, negligible = (
        model.around_phi(levels) if around == "phi" else model.around_quantile(levels)
    )
    shaped = {name: unwrap(term + np.zeros_like(first)) for name, term in terms.items()}
    return Expansion(unwrap(first), shaped, unwrap(negligible))


@dataclass(frozen=True)
class Asymptotics:
    """The constants and auxiliary functions of the expansions. Index 1 is above, 2 below."""

    law: HeavyTailed
    u1: PowerUtility
    g1: PowerDistortion
    u2: PowerUtility
    g2: PowerDistortion
    bias: Function

    @classmethod
    def of(
        cls,
        law: HeavyTailed,
        above: Side | None = None,
        below: Side | None = None,
        *,
        auxiliary: Function | None = None,
    ) -> "Asymptotics":
        """Gather the ingredients, and refuse those that the theorems do not cover."""
        above = above or Side()
        (u1, g1), (u2, g2) = above, below or above
        if not (
            isinstance(u1, PowerUtility)
            and isinstance(u2, PowerUtility)
            and isinstance(g1, PowerDistortion)
            and isinstance(g2, PowerDistortion)
        ):
            raise InputError(
                "An expansion needs a PowerUtility and a PowerDistortion on each side. For other "
                "functions, use true_shortfall."
            )
        if not (isinstance(law, HeavyTailed) and law.rho < 0):
            raise InputError("An expansion needs a heavy-tailed law with rho < 0.")
        if g1.index <= law.gamma * u1.index:
            raise InputError(
                f"The shortfall is infinite: it needs gamma < {g1.index / u1.index:.4g}, but "
                f"gamma is {law.gamma:.4g}."
            )
        if g2.index <= law.gamma * max(u2.index, 1):
            raise InputError(
                "The expansion needs finite moments under the distortion below: gamma < "
                f"{g2.index / max(u2.index, 1):.4g}, but gamma is {law.gamma:.4g}."
            )
        if u1.bend and u1.index + u1.rate <= 0:
            raise InputError("The expansion needs index + rate > 0 for the utility above.")
        return cls(law, u1, g1, u2, g2, auxiliary or law.auxiliary)

    @property
    def decay(self) -> float:
        """The power at which the distorted tail ``g1(S(x))`` falls."""
        return self.g1.index / self.law.gamma

    @property
    def s(self) -> float:
        """The power at which phi grows."""
        return self.u2.index - self.u1.index + self.decay

    @property
    def delta(self) -> float:
        """The limit of ``H_above(x) / (u1(x) g1(S(x)))``."""
        return _power_moment(self.decay, self.u1.index)

    @cached_property
    def mean(self) -> float:
        """The mean loss under the distortion below."""
        return distorted_mean(self.law, self.g2)

    @property
    def tail_rate(self) -> float:
        """The second-order index of the distorted tail; ``-inf`` for a pure power."""
        return max(self.law.rho, _rate(self.g1)) / self.law.gamma

    def tail_auxiliary(self, x: Any) -> Any:
        """The auxiliary function of the distorted tail."""
        t = 1 / self.law.sf(x)
        return (self.decay * self.bias(t) + self.g1.auxiliary(t)) / self.law.gamma

    def above_terms(self, x: Any) -> dict[str, Any]:
        """The relative corrections to ``H_above(x) = delta u1(x) g1(S(x))`` (Lemma 4.4)."""
        index, eta, rate = self.u1.index, self.u1.rate, self.tail_rate
        terms = {"utility": 0.0, "tail": 0.0}
        if self.u1.bend:
            change = _power_moment(self.decay, index + eta) / self.delta - 1
            terms["utility"] = change / eta * self.u1.auxiliary(x)
        if np.isfinite(rate):
            change = _power_moment(self.decay - rate, index) / self.delta - 1
            terms["tail"] = change / rate * self.tail_auxiliary(x)
        return terms

    def phi_bend(self, x: Any) -> Any:
        """The relative distance of phi from a pure power (Lemma 4.3)."""
        utilities = self.u2.auxiliary(x) / self.u2.rate - self.u1.auxiliary(x) / self.u1.rate
        return utilities - self.tail_auxiliary(x) / self.tail_rate

    def phi_inverse(self, p: Floats) -> Floats:
        """The x at which ``phi(x) = 1 / p``."""

        def gap(log_x: Floats, p: Floats) -> Floats:
            x = np.exp(log_x)
            return np.log(p * self.u2(x) / (self.u1(x) * self.g1(self.law.sf(x))))

        guess = np.log(self.power_of_quantile(p) * self.link)
        bracket = elementwise.bracket_root(gap, guess - 0.1, guess + 0.1, args=(p,), maxiter=8)
        root = elementwise.find_root(gap, bracket.bracket, args=(p,))
        if not root.success.all():
            raise InputError("phi does not reach 1 / p near its asymptote. Use a smaller p.")
        return np.exp(root.x)

    def power_of_quantile(self, p: Floats) -> Floats:
        """The power of the value at risk that grows as the shortfall does."""
        return self.law.isf(p) ** (1 / (self.law.gamma * self.s))

    @property
    def link(self) -> float:
        """The limit of `phi_inverse` over `power_of_quantile`."""
        gamma = self.law.gamma
        # So far out that q(p) p**gamma has reached its limit to rounding error.
        far = np.exp(max(37 / self.law.rho, -300 / max(gamma, 0.5)))
        limit = self.law.isf(far) * far**gamma
        scales = self.u1.scale * self.g1.scale / self.u2.scale
        return (scales * limit ** (self.decay - 1 / gamma)) ** (1 / self.s)

    def around_phi(self, p: Floats) -> Expansion:
        """Theorems 3.1 and 4.1."""
        x = self.phi_inverse(p)
        return self._expansion(p, x, self.delta ** (1 / self.s), self.phi_bend(x))

    def around_quantile(self, p: Floats) -> Expansion:
        """Theorem 4.2."""
        x = self.power_of_quantile(p)
        expansion = self._expansion(p, x, self.link * self.delta ** (1 / self.s), 0.0)
        expansion.terms["quantile"] = -self.bias(1 / p) / (self.law.gamma * self.s * self.law.rho)
        return expansion

    def _expansion(self, p: Floats, x: Floats, ratio: float, known_bend: Any) -> Expansion:
        """Both theorems in one form: the shortfall is near ``ratio * x``.

        Each auxiliary function is read at x and carried to the shortfall by the power of
        `ratio` that is its index. `known_bend` is the bend of phi that x already includes.
        """

        def carried(term: Any, rate: float) -> Any:
            return term * ratio**rate / self.s if np.isfinite(rate) else 0.0

        above = self.above_terms(x)
        slowest = max(_rate(self.u1), _rate(self.u2), self.tail_rate)
        terms = {
            "utility": carried(above["utility"], _rate(self.u1)),
            "tail": carried(above["tail"], self.tail_rate),
            "inversion": known_bend / self.s - carried(self.phi_bend(x), slowest),
            "mean": carried(self.u2.index * self.mean / x, -1),
        }
        beyond = carried(self.g2(self.law.sf(x)), -self.g2.index / self.law.gamma)
        return Expansion(ratio * x, terms, beyond - p / self.s)


def _power_moment(decay: float, order: float) -> float:
    """``E[(Y - 1)**order]`` where ``P(Y > y) = y**-decay``."""
    return decay * special.beta(decay - order, order + 1)


def _rate(function: PowerUtility | PowerDistortion) -> float:
    return function.rate if function.bend else -np.inf
