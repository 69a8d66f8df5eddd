"""What passes through the client and the scheduler."""

import pickle

import numpy as np
from dask.local import get_sync

from riskgrid.api.jobs import RUN_STEPS
from riskgrid.engine.graph import Ref
from riskgrid.engine.job import plan_job
from tests.support import samples
from tests.support.jobs import config


def traffic(trades, paths):
    """The tasks of a whole run, and the bytes that are sent and gathered."""
    var = config()["var"]["mc"] | {"paths": paths, "horizon_days": [1]}
    plan = plan_job(samples.inputs(samples.mixed_book(trades), models=config()["models"], var={"mc": var}), RUN_STEPS)
    wanted = plan.graph.checkpoints | {each.source.key for each in plan.outputs if isinstance(each.source, Ref)}
    tasks = plan.graph.needed_for(wanted)
    return np.array([len(tasks), len(pickle.dumps(tasks)), len(pickle.dumps(get_sync(tasks, list(wanted))))])


def test_it_grows_with_trades_plus_scenarios_and_not_with_their_product(monkeypatch):
    monkeypatch.setattr("riskgrid.engine.book._CHUNK_TRADES", 200)
    monkeypatch.setattr("riskgrid.engine.book._BLOCK_SCENARIOS", 2048)
    base, more_trades, more_paths, both = (traffic(trades, paths) for paths in (4000, 32_000) for trades in (200, 1000))
    assert (more_trades > base).all() and (more_paths > base).all()
    np.testing.assert_allclose(both, more_trades + more_paths - base, rtol=0.01)
