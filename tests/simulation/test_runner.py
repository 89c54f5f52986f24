import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tailrisk as tr
from tailrisk.simulation import Burr, monte_carlo


def run(**options):
    def experiment(uniforms):
        estimate = tr.cte(Burr(0.25, -1).sample(uniforms), 0.001, k=40, method="direct-rb")
        return {"value": estimate.value, "first": uniforms[:, :2]}

    return monte_carlo(experiment, **{"n": 200, "replications": 23, "seed": 1, **options})


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for key in found:
        assert_array_equal(found[key], expected[key])


@pytest.mark.parametrize(("workers", "chunk"), [(1, 1), (1, 7), (2, 5)])
def test_results_are_equal_to_the_bit_however_they_are_split(workers, chunk):
    assert_same(run(workers=workers, chunk=chunk), run())


def test_a_dask_cluster_gives_equal_results(monkeypatch):
    distributed = pytest.importorskip("distributed")
    expected = run()
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={
            "dashboard_address": "127.0.0.1:0"
        },  # its status routes take any free port
    ) as cluster:
        monkeypatch.setenv("TAILRISK_SCHEDULER", cluster.scheduler_address)
        assert_same(run(chunk=4), expected)
        assert cluster.scheduler.n_tasks > 0


def test_more_replications_extend_fewer_and_seeds_differ():
    assert_array_equal(run(replications=5)["first"], run()["first"][:5])
    assert not np.isin(run(seed=2)["first"], run()["first"]).any()


def test_legacy_streams_are_those_of_random_state():
    draws = monte_carlo(lambda u: u, n=5, replications=3, seed=1, generator="legacy")
    assert_array_equal(draws, [np.random.RandomState(r).uniform(size=5) for r in (1, 2, 3)])


@pytest.mark.parametrize("experiment", [lambda u: u.max(axis=1), lambda u: u[:, 0]])
def test_memory_is_bounded_by_the_chunk(experiment):
    tracemalloc.start()
    monte_carlo(experiment, n=10_000, replications=400, seed=1, chunk=10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * 10 * 10_000 * 8  # four chunks, of forty


@pytest.mark.parametrize(
    "options", [{"replications": 0}, {"seed": -1}, {"chunk": 2.5}, {"generator": "other"}]
)
def test_bad_settings_are_refused(options):
    with pytest.raises(tr.InputError, match=next(iter(options))):
        run(**options)


def test_a_bad_worker_setting_is_refused(monkeypatch):
    monkeypatch.setenv("TAILRISK_WORKERS", "many")
    with pytest.raises(tr.InputError, match="TAILRISK_WORKERS"):
        run(chunk=5)


def test_an_experiment_must_keep_its_rows():
    with pytest.raises(tr.InputError, match="one entry for each"):
        monte_carlo(lambda u: u.mean(), n=5, replications=3, seed=1)
