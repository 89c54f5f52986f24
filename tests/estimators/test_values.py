"""What awkward values get from every estimator of the index, the quantile and the moments."""

import pickle
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tailrisk as tr
from tailrisk.estimators.boxcox import METHODS
from tailrisk.simulation import Burr, Pareto

P = 1e-4
X = Burr(0.25, -1).rvs(600, seed=1)
# Each estimator, and the power of the unit in which it answers.
AT_LEVEL = {
    "weissman": (tr.weissman, 1),
    "refined": (partial(tr.weissman, method="refined"), 1),
    **{f"cte-{method}": (partial(tr.cte, method=method), 1) for method in METHODS},
    "cte-through-half": (partial(tr.cte, a=0.5), 1),
    "cte-through-zero": (partial(tr.cte, a=0), 1),
    "moment": (partial(tr.tail_moment, order=1.5), 1.5),
    "negative-moment": (partial(tr.tail_moment, order=-1), -1),
    "variance": (tr.tail_variance, 2),
    "premium": (tr.excess_premium, 1),
    "premium-rb": (partial(tr.excess_premium, method="direct-rb"), 1),
    "boxcox": (partial(tr.boxcox_moment, a=0.5), None),
}
ALL = {"hill": (tr.hill, 0), "corrected-hill": (tr.corrected_hill, 0)}
ALL |= {name: (partial(function, p=P), power) for name, (function, power) in AT_LEVEL.items()}
every_estimator = pytest.mark.parametrize("estimator", [f for f, _ in ALL.values()], ids=list(ALL))


@every_estimator
def test_one_k_a_path_and_a_batch_agree_to_the_bit(estimator):
    batch = Burr(0.25, -1).rvs((3, 600), seed=2)
    together, chosen = estimator(batch, k=[50, 120]), estimator(batch)
    assert together.value.shape == together.confidence_interval().high.shape == (3, 2)
    for i, row in enumerate(batch):
        alone = estimator(row, k=50)
        assert together.value[i, 0] == estimator(row, k=[50, 120]).value[0] == alone.value
        assert together.confidence_interval().low[i, 0] == alone.confidence_interval().low
        assert chosen.value[i] == estimator(row).value == estimator(row, k=chosen.k[i]).value


@pytest.mark.parametrize("unit", [1e-12, 1e15])
@pytest.mark.parametrize("name", ALL)
def test_the_unit_changes_neither_k_nor_the_answer(name, unit):
    estimator, power = ALL[name]
    plain, scaled = estimator(X), estimator(X * unit)
    assert scaled.k == plain.k
    expected = np.array([plain.value, *plain.confidence_interval()])
    expected = expected * unit**power if power is not None else unit**0.5 * (expected + 2) - 2
    assert_allclose([scaled.value, *scaled.confidence_interval()], expected, rtol=1e-9)


@every_estimator
def test_every_numeric_type_gives_the_same_answer(estimator):
    whole = np.rint(X * 1e5)
    frozen = whole.copy()
    frozen.flags.writeable = False
    forms = [whole.astype(int), whole.astype(np.float32), whole.tolist(), frozen, tr.Sample(whole)]
    forms += [pd.Series(whole).astype(kind) for kind in ("Int64", "Float64")]
    forms += [pd.DataFrame({"loss": whole}), whole[::-1]]
    assert {estimator(x, k=80).value for x in forms} == {estimator(whole, k=80).value}
    assert_array_equal(whole, frozen)


@pytest.mark.parametrize("name", AT_LEVEL)
def test_zeros_and_negative_values_count_in_n(name):
    estimator = AT_LEVEL[name][0]
    doubled = estimator(np.r_[X, np.zeros(300), -X[:300]], p=P / 2)
    assert doubled.n == 1200
    per_claim = 0.5 if name.startswith("premium") else 1
    assert doubled.value == pytest.approx(per_claim * estimator(X, p=P).value, rel=1e-12)


@every_estimator
@pytest.mark.parametrize(
    ("x", "k", "message"),
    [
        (np.r_[X[:100], np.zeros(50)], 100, "largest usable k is 99"),
        (-X, 10, "positive"),
        (np.r_[X, np.nan, np.inf, -np.inf], 50, "3 missing or infinite"),
        (pd.Series([*X, None], dtype="Float64"), 50, "1 missing"),
        (np.full(100, 7.0), 10, "are equal"),
        (np.r_[X, np.full(30, 99.0)], 20, "all equal"),
        ([], 1, "at least 2"),
        (X[:10], None, "at least 20"),
        (X, 600, "at least 601"),
        (X, 0, "at least"),
        (X, 10.5, "whole number"),
        (X, True, "whole number"),
        (["a", "b"], 1, "text"),
        (X[:, None], 10, "ravel"),
        (pd.DataFrame({"a": X, "b": X}), 10, "columns"),
    ],
)
def test_unusable_input_is_refused_with_its_cause(estimator, x, k, message):
    with pytest.raises(tr.InputError, match=message):
        estimator(x, k=k)


@pytest.mark.parametrize("name", AT_LEVEL)
@pytest.mark.parametrize("level", [0.999, 99.9, 1000])
def test_a_level_given_as_p_is_refused_with_its_likely_meaning(name, level):
    with pytest.raises(tr.InputError, match=r"did you mean 0\.001"):
        AT_LEVEL[name][0](X, p=level, k=50)


@every_estimator
def test_ties_and_caps_draw_a_warning(estimator):
    with pytest.warns(tr.TiesWarning):
        assert estimator(np.round(X, 1), k=100).value > 0
    with pytest.warns(tr.CapWarning, match="understated"):
        capped = estimator(np.minimum(X, np.quantile(X, 0.99)), k=100)
    assert np.isfinite(capped.value)


@every_estimator
def test_a_count_just_under_an_integer_is_that_integer(estimator):
    count = 600 * (1 - 0.9)
    assert count < 60
    assert estimator(X, k=count).k == 60


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "estimator",
    [
        tr.boxcox_moment,
        tr.cte,
        partial(tr.cte, a=0.5),
        tr.tail_moment,
        tr.tail_variance,
        tr.excess_premium,
    ],
)
def test_a_measure_that_does_not_exist_is_infinite(estimator, method):
    with pytest.warns(tr.InfiniteMeasureWarning, match="Consider the value at risk"):
        estimate = estimator(Pareto(1.6).rvs(2000, seed=1), p=P, k=100, method=method)
    low, high = estimate.confidence_interval()
    assert estimate.value == high == np.inf
    assert np.isfinite(low)


@pytest.mark.parametrize("name", AT_LEVEL)
def test_a_level_inside_the_data_draws_a_warning(name):
    with pytest.warns(tr.ExtrapolationWarning, match="not far beyond"):
        estimate = AT_LEVEL[name][0](X, p=0.1, k=60)
    assert np.isfinite([estimate.value, *estimate.confidence_interval()]).all()


@pytest.mark.parametrize("name", [name for name in AT_LEVEL if name != "boxcox"])
@pytest.mark.parametrize("law", ["uniform", "lognormal", "exponential", "standard_cauchy"])
def test_no_path_holds_a_negative_value_or_an_interval_that_misses_it(name, law):
    x = np.abs(getattr(np.random.default_rng(1), law)(size=(20, 100)))
    with warnings.catch_warnings(action="ignore", category=tr.TailRiskWarning):
        path = AT_LEVEL[name][0](x, p=P, k=np.arange(2, 100))
    low, high = path.confidence_interval()
    known = ~np.isnan(path.value)
    assert known.mean() > 0.3
    assert ((path.value > 0) & (low >= 0) & (low <= path.value) & (path.value <= high))[known].all()
    assert np.isnan(low[~known]).all()


@every_estimator
def test_an_estimate_prints_converts_and_pickles(estimator):
    estimate = pickle.loads(pickle.dumps(estimator(X, k=50)))
    assert "95 % interval" in repr(estimate)
    assert "<table" in estimate._repr_html_()
    row = estimate.to_frame().iloc[0].tolist()
    assert row == [50, float(estimate), *estimate.confidence_interval()]
    assert estimate.confidence_interval(0.5).low > estimate.confidence_interval(0.99).low
    with pytest.raises(tr.InputError, match=r"did you mean 0\.95"):
        estimate.confidence_interval(95)
    with pytest.raises(AttributeError):
        estimate.value = 0


def test_missing_values_and_the_lower_tail_are_explicit_options():
    expected = tr.hill(X, k=50).value
    assert tr.hill(tr.Sample(np.r_[np.nan, X, np.inf], nan_policy="omit"), k=50).value == expected
    assert tr.hill(tr.Sample(-X, tail="lower"), k=50).value == expected


def test_warnings_point_at_the_caller():
    with pytest.warns(tr.ExtrapolationWarning) as caught:
        tr.cte(X, p=0.1, k=60)
    assert caught[0].filename == __file__
