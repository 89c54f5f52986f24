from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tailrisk as tr
from tailrisk.simulation import Burr, Pareto


def plain_hill(x, k):
    logs = np.log(np.sort(x)[::-1])
    return logs[:k].mean() - logs[k]


def plain_second_order(x):
    """The definitions of rho and beta, one k at a time."""
    logs = np.log(np.sort(x)[::-1])
    n = len(logs)
    paths = [[], []]
    for k in range(int(n**0.995), int(n**0.999) + 1):
        excess = logs[:k] - logs[k]
        m1, m2, m3 = excess.mean(), (excess**2).mean() / 2, (excess**3).mean() / 6
        w0 = (np.log(m1) - np.log(m2) / 2) / (np.log(m2) / 2 - np.log(m3) / 3)
        w1 = (m1 - m2**0.5) / (m2**0.5 - m3 ** (1 / 3))
        for path, w in zip(paths, (w0, w1), strict=True):
            path.append(-abs(3 * (w - 1) / (w - 3)))
    rho = min(paths, key=lambda path: np.sum((path - np.median(path)) ** 2))[-1]
    i = np.arange(1, k + 1)
    u, w = i * (logs[:k] - logs[1 : k + 1]), (i / k) ** -rho
    ratio = (w.mean() * u.mean() - (w * u).mean()) / (
        w.mean() * (w * u).mean() - (w * w * u).mean()
    )
    return rho, (k / n) ** rho * ratio


@pytest.mark.parametrize("n", [50, 500, 20_000])  # the last spans more than one block
def test_index_and_second_order_follow_their_definitions(n):
    x = Burr(0.5, -1).rvs(n, seed=1)
    rho, beta = plain_second_order(x)
    assert_allclose(tr.second_order(x), (rho, beta), rtol=1e-9)
    k = np.array([1, n // 3, n - 1])
    hill = np.array([plain_hill(x, each) for each in k])
    assert_allclose(tr.hill(x, k=np.arange(1, n)).value[k - 1], hill, rtol=1e-11)
    corrected = hill * (1 - beta / (1 - rho) * (n / k) ** rho)
    with pytest.warns(tr.ExtrapolationWarning):  # the last k is far too large
        assert_allclose(tr.corrected_hill(x, k=k).value, corrected, rtol=1e-8)


def test_interval_is_the_normal_one():
    estimate = tr.hill(Pareto(0.5).rvs(1000, seed=1), k=100)
    assert_allclose(estimate.confidence_interval(), estimate.value * np.r_[0.8040036, 1.1959964])


def test_norwegian_claims():
    try:
        claims = tr.dataset("norwegian-fire", years=1990)
    except tr.DataUnavailableError:
        pytest.skip("the Norwegian fire claims are not at hand")
    # Section 5 prints 279, 0.62 and -1.85; the digits are from an independent implementation.
    assert (tr.hill(claims).k, tr.hill(claims).value) == (279, pytest.approx(0.6170444862))
    assert_allclose(tr.second_order(claims), (-1.84736233, 0.77837252))


def test_a_large_correction_warns_and_one_beyond_zero_is_withheld(monkeypatch):
    from tailrisk.estimators import index

    second = index.SecondOrder(np.array([[-1.0]]), np.array([[4.0]]))  # so G = H (1 - 2k/n)
    monkeypatch.setattr(index, "second_order_kernel", lambda sample: second)
    x = Pareto(0.5).rvs(100, seed=1)
    with pytest.raises(tr.InputError, match="not positive"):
        tr.corrected_hill(x, k=80)
    with pytest.warns(tr.ExtrapolationWarning, match="1 of 2|largest k of this path"):
        assert np.isnan(tr.corrected_hill(x, k=[20, 80]).value).tolist() == [False, True]
    for estimator in (tr.corrected_hill, partial(tr.cte, p=0.001, method="indirect-rb")):
        assert estimator(x, k=24).value > 0
        with pytest.warns(tr.ExtrapolationWarning, match="more than half"):
            estimator(x, k=26)
