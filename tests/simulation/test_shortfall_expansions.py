import numpy as np
import pytest
from scipy import special

from tailrisk import InputError
from tailrisk.simulation import GPD, Burr, Frechet, Pareto
from tailrisk.simulation.shortfall import PowerDistortion, PowerUtility, Side, true_shortfall
from tailrisk.simulation.shortfall_expansions import Asymptotics, expand

ABOVE = Side(PowerUtility(1.5, 2), PowerDistortion(0.8))
BELOW = Side(PowerUtility(2, 3), PowerDistortion(1.2))
PARETO = Pareto(0.25)

# Expected values come from an independent implementation, unless a test says otherwise.


def worst(share):
    return Side(distortion=PowerDistortion(tail_share=share))


def test_constants():
    model = Asymptotics.of(PARETO, ABOVE, BELOW)
    assert (model.s, model.delta) == pytest.approx((3.7, 0.498311620295), rel=1e-11)


@pytest.mark.parametrize(
    ("change", "around_phi", "around_quantile"),
    [
        (
            {"above": ABOVE._replace(utility=PowerUtility(1.5, 2, 0.8, -0.4))},
            [0.988, 0.972, 0.9997],
            [0.953, 0.993, 0.9999],
        ),
        (
            {"below": BELOW._replace(utility=PowerUtility(2, 3, 0.8, -0.4))},
            [1.052, 0.984, 0.9997],
            [0.923, 0.991, 0.9998],
        ),
        ({"law": Burr(0.25, -0.1)}, [1.295, 1.035, 1.0006], [1.394, 1.050, 1.0012]),
        (
            {"above": ABOVE._replace(distortion=PowerDistortion(0.8, 1, 0.7, -0.1))},
            [1.274, 0.985, 0.9997],
            [0.970, 0.995, 0.9999],
        ),
        ({"law": Frechet(0.25)}, [1.002, 1, 1], [1.002, 1, 1]),
    ],
)
def test_each_term_made_dominant(change, around_phi, around_quantile):
    case = {"law": PARETO, "p": [1e-8, 1e-16, 1e-32], "above": ABOVE, "below": BELOW} | change
    bias = (lambda t: 0.25 * t**-0.1) if isinstance(case["law"], Burr) else None
    truth = true_shortfall(**case)
    for around, expected in (("phi", around_phi), ("quantile", around_quantile)):
        found = expand(**case, around=around, auxiliary=bias)
        ratio = (truth / found.first_order - 1) / found.correction
        assert ratio == pytest.approx(expected, abs=6e-4)


def test_the_constant_of_a_scaled_law_and_a_bent_generalised_expectile():
    above = Side(PowerUtility(1.5, 2), PowerDistortion(0.8, 0.1, 0.7, -0.1))
    truth = true_shortfall(GPD(0.25), 1e-40, above, BELOW)
    found = expand(GPD(0.25), 1e-40, above, BELOW, around="quantile")
    assert truth / found.first_order - 1 == pytest.approx(found.correction, rel=1e-3)


@pytest.mark.parametrize(
    ("gamma", "first", "second"),
    [
        (1 / 3, [3.69360, 7.84557, 19.38991, 44.26145], [5.65715, 10.03668, 21.75278, 46.70404]),
        (1 / 5, [1.13216, 2.08599, 4.11307, 7.32578], [1.64859, 2.69007, 4.80232, 8.06877]),
    ],
)
def test_curves_of_figure_1(gamma, first, second):
    found = expand(
        Burr(gamma, -gamma),
        [0.05, 0.01, 0.001, 0.0001],
        worst(0.05),
        around="quantile",
        auxiliary=lambda t: gamma * t**-gamma,
    )
    assert found.first_order == pytest.approx(first, abs=6e-6)
    assert found.second_order == pytest.approx(second, abs=6e-6)


@pytest.mark.parametrize("power", [2, 2.5, 3])
def test_general_theorem_reduces_to_the_display_of_example_6_1(power):
    gamma, rho, p = 0.25, -0.5, 1e-5
    law = Burr(gamma, rho)
    beta = special.beta(1 / gamma - power + 1, power)
    shifted = special.beta((1 - rho) / gamma - power + 1, power)
    delta = beta / gamma
    slope = (((1 - rho) * shifted - beta) / gamma * delta ** (rho - 1) + delta**rho - 1) / rho
    first = delta**gamma * law.isf(p)
    printed = slope * law.auxiliary(1 / p) + gamma * (power - 1) * law.cte(1) / first
    found = expand(law, p, Side(PowerUtility(power - 1, power)))
    assert (found.first_order, found.correction) == pytest.approx((first, printed), rel=1e-9)
    assert found.negligible == pytest.approx(gamma * (1 / delta - 1) * p, rel=1e-9)


def test_coefficient_of_p_in_example_6_2():
    # By hand from Theorem 4.1: (1 - gamma) 5 - gamma. The example prints (1 - gamma) 5 - 1.
    found = expand(Burr(1 / 3, -1 / 3), 1e-6, worst(0.5), worst(0.1))
    assert found.negligible / 1e-6 == pytest.approx(3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((PARETO, 0.01, Side(np.sqrt)), "needs a PowerUtility"),
        ((Pareto(1), 0.01), "infinite"),
        ((PARETO, 0.01, Side(), Side(PowerUtility(4))), "finite moments"),
        ((PARETO, 0.01, Side(PowerUtility(1, 1, 0.5, -2))), r"index \+ rate"),
        ((PARETO, 0.99), "did you mean"),
    ],
)
def test_what_the_theorems_leave_out_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        expand(*arguments)
