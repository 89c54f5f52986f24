import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import tailrisk as tr
from tailrisk.estimators.boxcox import METHODS
from tailrisk.publish import ledger
from tailrisk.simulation.boxcox import FIRST_K, ledger_id, run_study, study_laws, study_paths
from tailrisk.simulation.runner import draw_uniforms

LAWS = study_laws()


def test_rows_of_the_printed_tables_come_out_at_full_size():
    # The Burr row has poles, and intervals with no upper limit.
    study = run_study({name: LAWS[name] for name in ("student/g0.5", "burr-0.5/g0.9")})
    study = study.sort_index()
    printed = [0.0103, 0.0168, 0.0310]  # Table 3
    found = study.rmedse["student/g0.5", 0.5][["direct-grb", "direct-rb", "indirect-rb"]]
    assert found.round(4).tolist() == printed
    assert study.coverage["burr-0.5/g0.9", 1, "direct-rb"] == pytest.approx(0.554)  # Table 9
    for key, error in study.rmedse.items():  # against an independent implementation
        assert error == pytest.approx(float(ledger.published()[ledger_id(*key)]["expected"]), 1e-5)


def test_study_is_equal_to_the_bit_for_any_chunk():
    laws = {name: LAWS[name] for name in ("pareto/g0.9", "fisher/g0.7", "invgamma/g0.3")}
    whole = run_study(laws, replications=9)
    for chunk in (1, 4):
        assert_frame_equal(run_study(laws, replications=9, chunk=chunk), whole, check_exact=True)


def test_every_cell_of_the_ledger_has_its_place_in_the_study():
    cells = [(law, a, method) for law in LAWS for a in (0.5, 1) for method in METHODS]
    names = {ledger_id(*cell, table=table) for cell in cells for table in (None, 9)}
    wanted = {n for n, row in ledger.published().items() if row["chapter"] == "boxcox-simulation"}
    assert len(wanted) == 554
    assert wanted <= names


def test_paths_are_those_of_the_public_estimator():
    law, uniforms = LAWS["frechet/g0.3"], draw_uniforms(range(2), 100, 1)
    for method, path in study_paths(uniforms, law, 0.001, 0.5).items():
        public = tr.boxcox_moment(
            law.isf(1 - uniforms), 0.001, k=30, a=0.5, method=method, anchor="k"
        )
        np.testing.assert_allclose(path[:, 30 - FIRST_K], public.value)
