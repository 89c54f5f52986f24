import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tailrisk as tr
from tailrisk.estimators.quantile import refined_k
from tailrisk.simulation import Burr

X = Burr(0.5, -1).rvs(500, seed=1)
TOP = np.sort(X)[::-1]


@pytest.mark.parametrize(("anchor", "position"), [("k+1", 100), ("k", 99)])
def test_both_methods_follow_their_formulas(anchor, position):
    d, rho = 100 / (500 * 0.001), tr.second_order(X).rho
    refined = math.ceil(100 * (-rho * math.log(d) / ((1 - rho) * (1 - d**rho))) ** (1 / rho))
    assert refined < 100
    for method, k in [("plain", 100), ("refined", refined)]:
        gamma = np.log(TOP[:k] / TOP[k]).mean()
        value, half = TOP[position] * d**gamma, 1.959964 * gamma * math.log(d) / math.sqrt(k)
        estimate = tr.weissman(X, 0.001, k=100, method=method, anchor=anchor)
        assert (estimate.value, estimate.details["k_index"]) == (pytest.approx(value), k)
        assert_allclose(estimate.confidence_interval(), value * np.exp([-half, half]))


def test_refined_k_is_continuous_at_its_removable_singularities():
    sample, k = tr.Sample(X), np.array([[100]])
    near_zero = refined_k(sample, k, 0.001, np.array([[-1e-5], [-1e-12], [0.0]]))
    assert near_zero.ravel().tolist() == [math.ceil(100 * math.e / math.sqrt(200))] * 3
    rho = np.array([[-0.7]])
    assert refined_k(sample, k, 0.2, rho) == refined_k(sample, k, 0.2 + 1e-9, rho)


def test_overflow_is_not_passed_off_as_infinity():
    with pytest.raises(tr.InputError, match="floating-point"):
        tr.weissman(X**10, 1e-200, k=100)


@pytest.mark.parametrize("option", ["method", "anchor"])
def test_an_unknown_option_lists_the_known_ones(option):
    with pytest.raises(tr.InputError, match=f"{option} must be one of"):
        tr.weissman(X, 0.001, **{option: "other"})
