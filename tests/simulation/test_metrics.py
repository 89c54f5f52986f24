import numpy as np
import pytest

from tailrisk import simulation


def test_values_by_hand():
    estimates = [1.0, 2.0, 3.0, 6.0]  # relative errors -1/2, 0, 1/2 and 2
    assert simulation.bias(estimates, 2).value == 0.5
    assert simulation.mse(estimates, 2).value == 4.5 / 4
    assert simulation.rmedse(estimates, 2).value == 0.25
    assert simulation.variance(estimates).value == pytest.approx(14 / 3)
    assert simulation.coverage([1, 3, 1, np.nan], [2, 4, np.inf, 5], 2) == (0.5, 0.25)


@pytest.mark.parametrize(
    "measure",
    [
        simulation.mean,
        simulation.median,
        simulation.variance,
        lambda x: simulation.bias(x, 1),
        lambda x: simulation.mse(x, 1),
        lambda x: simulation.rmedse(x, 1),
        lambda x: simulation.coverage(x - 0.3, x + 0.3, 1),
    ],
)
def test_reported_error_is_the_spread_over_repeated_studies(measure):
    value, error = measure(np.random.default_rng(1).lognormal(0, 0.2, (500, 2000)))
    assert error.mean() == pytest.approx(value.std(), rel=0.08)


def test_nothing_drops_a_nan():
    values = [1.0, 2.0, 3.0, np.nan]
    assert np.isnan([simulation.median(values).value, simulation.mean(values).value]).all()
