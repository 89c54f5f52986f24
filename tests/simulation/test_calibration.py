import numpy as np
import pandas as pd
import pytest

import tailrisk as tr
from tailrisk.simulation import Pareto, calibration
from tailrisk.simulation.runner import draw_uniforms

CASE = calibration.Case("group", "law", Pareto(0.5), 200, 0.002)


def test_the_summary_matches_a_plain_loop():
    row = calibration.run_study([CASE], ["weissman"], replications=30, seed=1).iloc[0]
    estimates = [tr.weissman(u**-0.5, p=0.002) for u in draw_uniforms(range(30), 200, 1000)]
    value, low, high = np.transpose([(e.value, *e.confidence_interval()) for e in estimates])
    truth = 0.002**-0.5
    assert row.coverage == np.mean((low <= truth) & (truth <= high))
    assert row.too_low == np.mean(high < truth)
    assert row.width == pytest.approx(np.median(np.log(high / low)))
    assert row.rmedse == pytest.approx(np.median((value / truth - 1) ** 2))


def test_results_do_not_depend_on_the_chunk():
    whole, split = (
        calibration.run_study([CASE], replications=6, seed=1, chunk=chunk) for chunk in (6, 1)
    )
    pd.testing.assert_frame_equal(whole, split, check_exact=True)


def test_a_refused_sample_counts_as_a_miss():
    small = CASE._replace(n=50)  # too few values for the block rule
    row = calibration.run_study([small], ["weibull"], replications=3, seed=1).iloc[0]
    assert (row.coverage, row.rmedse, row.score) == (0, np.inf, np.inf)
