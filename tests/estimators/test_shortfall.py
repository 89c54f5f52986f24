import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tailrisk as tr
from tailrisk.estimators.shortfall import invert_distortion, log_error, log_ratio, shortfall_kernel
from tailrisk.simulation import Burr, Frechet, Pareto, monte_carlo, variance
from tailrisk.simulation.shortfall import PowerDistortion, PowerUtility, Side, true_shortfall

SMALL = (21 / np.arange(1, 21)) ** 0.25
LOSSES = Frechet(0.35).rvs(600, seed=1)


def by_definition(x, k, t, alpha, index=1.0):
    """Section 5 of the paper, one term at a time."""
    top = sorted(x, reverse=True)
    gamma = sum(math.log(value / top[k]) for value in top[:k]) / k
    c = gamma / index
    beta = math.gamma(1 / c - alpha) * math.gamma(alpha + 1) / math.gamma(1 / c + 1)
    return (beta / c) ** c * (k / (len(x) * t)) ** gamma * top[k]


def test_values_of_an_independent_implementation():
    generalised = tr.expectile(SMALL, p=0.01, k=5, tail_share=0.05)
    assert generalised.gamma == pytest.approx(0.208565280167912, rel=1e-13)
    assert generalised.value == pytest.approx(3.78558541203627, rel=1e-13)
    cubic = tr.shortfall(SMALL, p=0.01, k=5, utility_index=2)
    assert cubic.value == pytest.approx(1.89007474643482, rel=1e-13)


@pytest.mark.parametrize(
    ("options", "t", "index"),
    [
        ({}, 1e-4, 1),
        ({"distortion": "tvar"}, 1e-4, 1),
        ({"distortion": "tvar", "tail_share": 0.05}, 5e-6, 1),
        ({"distortion": lambda s: min(s / 0.05, 1)}, 5e-6, 1),
        ({"distortion": ("dual-power", 3)}, 1 - (1 - 1e-4) ** (1 / 3), 1),
        ({"distortion": ("proportional-hazard", 0.8), "tail_share": 0.1}, 1e-6, 0.8),
        ({"distortion": lambda s: s**0.8}, 1e-5, 0.8),
    ],
)
@pytest.mark.parametrize("alpha", [0.5, 1, 1.6])
def test_each_distortion_against_a_plain_loop(options, t, index, alpha):
    estimate = tr.shortfall(LOSSES, p=1e-4, k=60, utility_index=alpha, **options)
    assert estimate.value == pytest.approx(by_definition(LOSSES, 60, t, alpha, index), rel=1e-9)
    assert estimate.details["quantile_p"] == pytest.approx(t, rel=1e-9)


@pytest.mark.parametrize(("alpha", "index"), [(1, 1), (2, 1), (0.5, 0.6), (1.5, 1.3)])
def test_estimator_finds_the_true_value_from_the_top_of_a_huge_sample(alpha, index):
    law, n, k, p = Pareto(0.3), 10**14, 200_000, 1e-16
    sample = tr.Sample._from_sorted(law.isf(np.arange(1, k + 2)[None] / n), n)
    estimate = shortfall_kernel(sample, np.array([[k]]), p ** (1 / index), alpha, index)
    truth = true_shortfall(law, p, Side(PowerUtility(alpha), PowerDistortion(index)))
    assert estimate.item() == pytest.approx(truth, rel=2e-3)


def test_power_zero_is_weissman_and_every_power_is_continuous():
    def value(alpha):
        return tr.shortfall(LOSSES, p=1e-4, k=60, utility_index=alpha).value

    assert value(0) == pytest.approx(by_definition(LOSSES, 60, 1e-4, 0), rel=1e-12)
    assert value(1e-9) == pytest.approx(value(0), rel=1e-8)
    assert value(1 + 1e-9) == pytest.approx(value(1), rel=1e-8)


def test_interval_is_the_closed_form_for_the_generalised_expectile():
    estimate = tr.expectile(LOSSES, p=0.001, k=60, tail_share=0.05)
    gamma, d = estimate.gamma, 60 / (600 * 0.001)
    slope = math.log(d / 0.05) + 1 / (1 - gamma) - math.log(1 / gamma - 1)
    margin = math.exp(1.959963984540054 * gamma * math.sqrt((1 + slope**2) / 60))
    expected = estimate.value / margin, estimate.value * margin
    assert estimate.confidence_interval() == pytest.approx(expected, rel=1e-12)
    assert pickle.loads(pickle.dumps(estimate)).confidence_interval() == pytest.approx(expected)


@given(st.floats(0.05, 0.4), st.floats(0, 1.5), st.floats(0.7, 2))
def test_error_uses_the_slope_found_by_finite_differences(gamma, alpha, index):
    ends = log_ratio(np.array([gamma - 1e-5, gamma + 1e-5]) / index, alpha)
    slope = math.log(50) + (ends[1] - ends[0]) / 2e-5
    expected = gamma / 10 * math.hypot(1, slope)
    assert log_error(gamma, 100, 50, alpha, index) == pytest.approx(expected, rel=1e-5)


def test_error_matches_simulation_for_a_distortion_of_another_index():
    law, n, k, t = Pareto(0.2), 10**6, 400, 1e-7

    def experiment(u):
        return np.log(shortfall_kernel(law.largest(u, n), np.array([[k]]), t, 1.5, 0.7))

    found = variance(monte_carlo(experiment, n=k + 1, replications=2000, seed=1))
    assert abs(found.value - log_error(0.2, k, k / (n * t), 1.5, 0.7) ** 2) < 4 * found.error


def test_mean_term_removes_most_of_the_bias_on_exact_quantiles():
    law, n = Pareto(0.3), 20_000
    x = law.isf((np.arange(n) + 0.5) / n)
    for share in (1, 0.05):
        with pytest.warns(tr.ExtrapolationWarning, match="leaves out the mean.*too low"):
            estimate = tr.expectile(x, p=0.001, k=9000, tail_share=share)
        truth = true_shortfall(law, 0.001, Side(distortion=PowerDistortion(1, share)))
        assert estimate.value / truth < 0.94
        corrected = estimate.value * (1 + estimate.details["mean_term"])
        assert corrected == pytest.approx(truth, rel=0.015)


@pytest.mark.parametrize("options", [{"p": 0.2}, {"p": 0.01, "distortion": lambda s: s**4}])
def test_a_level_in_the_body_of_the_data_warns(options):
    with pytest.warns(tr.ExtrapolationWarning, match="body of the data"):
        tr.shortfall(LOSSES, k=30, **options)


def test_path_and_batch_equal_single_calls():
    batch = Burr(0.4, -1).rvs((3, 300), seed=1)
    batch[1, :100] = 0
    options = {"p": 1e-4, "utility_index": 0.7, "distortion": ("dual-power", 2)}
    paths, chosen = tr.shortfall(batch, k=[20, 50], **options), tr.shortfall(batch, **options)
    for i, row in enumerate(batch):
        single, automatic = tr.shortfall(row, k=50, **options), tr.shortfall(row, **options)
        assert paths.value[i, 1] == single.value
        assert paths.confidence_interval().high[i, 1] == single.confidence_interval().high
        assert paths.details["mean_term"][i, 1] == pytest.approx(single.details["mean_term"])
        assert (chosen.k[i], chosen.value[i]) == (automatic.k, automatic.value)


def test_rule_for_k_against_a_plain_loop():
    logs = np.log(np.sort(LOSSES)[::-1])
    path = np.array([logs[:k].mean() - logs[k] for k in range(1, 301)])
    spread = [path[i : i + 61].std() for i in range(240)]
    start = next(
        i for i in range(1, 239) if spread[i] < min(spread[i - 1], spread[i + 1], np.mean(spread))
    )
    expected = 1 + start + np.argsort(path[start : start + 61])[30]
    assert tr.expectile(LOSSES, p=0.001).k == expected
    assert tr.shortfall(LOSSES, p=1e-5, utility_index=0.3).k == expected


@given(st.sampled_from([1e-12, 1e-3, 7.0, 1e15]), st.floats(0, 2))
def test_units_do_not_matter(unit, alpha):
    plain, scaled = (tr.shortfall(LOSSES * c, p=1e-4, utility_index=alpha) for c in (1, unit))
    assert scaled.k == plain.k
    assert scaled.value / unit == pytest.approx(plain.value, rel=1e-10)


@given(st.floats(1e-9, 1e-3), st.floats(0.01, 0.5))
def test_rarer_levels_and_smaller_shares_ask_for_more(p, share):
    plain = tr.expectile(LOSSES, p=p, k=60).value
    assert tr.expectile(LOSSES, p=p / 2, k=60).value > plain
    assert tr.expectile(LOSSES, p=p, k=60, tail_share=share).value > plain


def test_input_types_agree_and_nil_claims_count():
    whole = np.round(LOSSES * 1e4)
    expected = tr.expectile(whole, p=1e-4, k=60).value
    for x in (whole.astype(int), whole.astype(np.float32), pd.Series(whole).astype("Int64")):
        assert tr.expectile(x, p=1e-4, k=60).value == expected
    padded = np.concatenate([whole, np.zeros(300), -np.ones(300)])
    assert tr.expectile(padded, p=5e-5, k=60).value == pytest.approx(expected)


def test_tied_maxima_give_the_limit_and_a_cap_warns():
    x = np.append(LOSSES, LOSSES.max())
    for alpha in (1, 1.5):
        path = tr.shortfall(x, p=1e-4, k=[1, 40, 60], utility_index=alpha)
        assert path.value[0] == pytest.approx(LOSSES.max())
    with pytest.warns(tr.CapWarning):
        tr.expectile(np.minimum(LOSSES, np.sort(LOSSES)[-6]), p=1e-4, k=60)


@pytest.mark.parametrize(
    ("power", "options", "bound"),
    [
        (4, {}, "1"),
        (4, {"tail_share": 0.05}, "1"),
        (1, {"utility_index": 4}, "0.25"),
        (1, {"distortion": ("proportional-hazard", 0.2)}, "0.2"),
    ],
)
def test_a_measure_that_does_not_exist_is_infinite(power, options, bound):
    with pytest.warns(tr.InfiniteMeasureWarning, match=f"is below {bound},.*value at risk"):
        estimate = tr.shortfall(LOSSES**power, p=0.001, k=60, **options)
    assert estimate.value == estimate.confidence_interval().high == np.inf


def test_a_small_power_survives_an_infinite_mean():
    estimate = tr.shortfall(LOSSES**4, p=0.001, k=60, utility_index=0.3)
    assert estimate.value == pytest.approx(by_definition(LOSSES**4, 60, 0.001, 0.3))
    assert math.isnan(estimate.details["mean_term"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p": 0.999}, "did you mean 0.001"),
        ({"tail_share": 0.95}, "did you mean 0.05"),
        ({"tail_share": 95}, "did you mean 0.05"),
        ({"tail_share": 5}, "did you mean 0.05"),
        ({"tail_share": 0}, "share of worst outcomes"),
        ({"utility_index": -1}, "0 or more"),
        ({"utility_index": np.nan}, "one finite number"),
        ({"distortion": "var"}, "no weight.*weissman"),
        ({"distortion": lambda s: np.maximum(2 * s - 1, 0)}, "no weight"),
        ({"distortion": lambda s: np.where(s < 1e-4, s, np.maximum(s, 0.5))}, "jumps over"),
        ({"distortion": "expectile"}, "distortion must be"),
        ({"k": 600}, "largest usable k is 599"),
        ({"x": SMALL, "k": None}, "at least 40 positive"),
        ({"x": [1.0, np.nan, 2.0]}, "1 missing"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(tr.InputError, match=message):
        tr.shortfall(**{"x": LOSSES, "p": 0.001, "k": 60} | options)


@given(st.floats(-100, 0), st.floats(0.5, 3))
def test_inverse_of_a_power(exponent, index):
    v = 10.0**exponent
    found = invert_distortion(lambda s: s**index, v)
    assert found == pytest.approx(v ** (1 / index), rel=1e-12, abs=0)
