"""What every risk measure promises, whichever paper it comes from."""

import inspect
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tailrisk as tr
from tailrisk.simulation import Burr, Pareto

pytestmark = pytest.mark.filterwarnings("ignore::tailrisk.TailRiskWarning")

X = Burr(0.25, -1).rvs(300, seed=1)
HEAVY = Pareto(1.6).rvs(300, seed=1)
AWKWARD = np.array(
    [
        HEAVY,
        np.random.default_rng(1).uniform(size=300),
        np.r_[X[:200], np.zeros(50), -X[:50]],
        np.round(X, 1),
        np.minimum(X, np.sort(X)[-12]),
        np.r_[X[1:], 1e9],
    ]
)
PUBLIC = {name: getattr(tr, name) for name in tr.__all__}
MEASURES = {
    name: function
    for name, function in PUBLIC.items()
    if inspect.isfunction(function) and "p" in inspect.signature(function).parameters
}
VARIANTS = MEASURES | {
    "winsorised": partial(tr.wang_measure, method="winsorised", distortion=("dual-power", 3)),
    "median-shortfall": partial(tr.lp_median, power=1, method="indirect"),
    "lp-quantile": partial(tr.shortfall, utility_index=0.5),
}
every_measure = pytest.mark.parametrize("measure", VARIANTS.values(), ids=list(VARIANTS))


@pytest.mark.parametrize("name", MEASURES)
def test_the_signature_is_x_and_p_and_then_keywords(name):
    x, p, *options = inspect.signature(MEASURES[name]).parameters.values()
    assert (x.name, p.name, options[0].name, options[0].default) == ("x", "p", "k", None)
    assert p.kind == p.POSITIONAL_OR_KEYWORD
    assert {option.kind for option in options} == {p.KEYWORD_ONLY}


@every_measure
@pytest.mark.parametrize("p", [0.5, 1e-4, 1e-300])
def test_on_awkward_paths_the_interval_holds_the_value(measure, p):
    path = measure(AWKWARD, p, k=np.arange(2, 150))
    low, high = path.confidence_interval()
    known = ~np.isnan(path.value)
    assert known.mean() > 0.3
    assert ((low <= path.value) & (path.value <= high))[known].all()
    if measure is not tr.boxcox_moment:
        assert ((low >= 0) & (path.value > 0))[known].all()


@every_measure
def test_each_row_of_a_mixed_batch_chooses_as_it_would_alone(measure):
    together = measure(AWKWARD[:4], 1e-4)
    alone = [measure(row, 1e-4) for row in AWKWARD[:4]]
    assert_array_equal(together.value, [each.value for each in alone])
    limits = np.transpose([each.confidence_interval() for each in alone])
    assert_array_equal(together.confidence_interval(), limits)


@pytest.mark.parametrize("name", ["weissman", "lp_median", "median-shortfall", "lp-quantile"])
def test_an_overflow_does_not_pass_for_a_measure_that_does_not_exist(name):
    with pytest.raises(tr.InputError, match="beyond the range"):
        VARIANTS[name](HEAVY, 1e-300, k=100)


@pytest.mark.parametrize("name", sorted(MEASURES.keys() - {"weissman", "lp_median"}))
def test_no_mean_is_given_quietly_where_there_is_none(name):
    with pytest.warns(tr.InfiniteMeasureWarning, match="tail index (is )?below"):
        MEASURES[name](HEAVY, 1e-4)


@every_measure
@pytest.mark.parametrize(
    ("p", "k", "message"),
    [(5e-324, 50, "at least 1e-300"), (1e-4, 1e30, "whole"), (1e-4, [[5], [6, 7]], "1-D")],
)
def test_absurd_arguments_are_refused(measure, p, k, message):
    with pytest.raises(tr.InputError, match=message):
        measure(X, p, k=k)


@pytest.mark.parametrize("measure", [tr.cte, tr.wang_measure, tr.lp_median])
def test_an_estimate_that_is_not_extrapolated_says_so(measure):
    assert "at the level k/n" in repr(measure(X, None, k=50))


def test_equal_maxima_give_no_negative_index_and_no_variance_of_zero():
    capped = np.minimum(X, np.sort(X)[-60])
    assert tr.hill(capped, k=np.arange(1, 100)).value.min() == 0
    with pytest.raises(tr.InputError, match="are equal"):
        tr.weibull_variance(np.r_[X, X.max()], 1e-4, k=2)


def test_an_estimate_formats_as_its_value():
    estimate = tr.hill([1, 2, 4, 8, 16], k=2)
    assert (f"{estimate:.2f}", f"{estimate}") == ("1.04", repr(estimate))  # 1.5 log 2
