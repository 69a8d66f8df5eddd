"""What was released keeps working. The fixtures were written by commit 3522ca3, through `tests.support.surface`."""

import runpy

import pandas as pd
import pytest

import riskgrid
from riskgrid.inputs.config.root import Config
from tests.support import surface
from tests.support.cli import ROOT
from tests.support.shared import shared_file

RELEASE = ROOT / "tests/fixtures/release_1"
JOBS = {"models": "models/side_by_side.toml", "nightly": "nightly/nightly.toml", "options": "options/options.toml"}


def released(name):
    return set((RELEASE / name).read_text().splitlines())


@pytest.fixture(scope="module")
def run_of(tmp_path_factory):
    out = tmp_path_factory.mktemp("release")

    def run(job):
        path = ROOT / "configs" / JOBS[job] if job in JOBS else shared_file(f"{job}.toml")
        return riskgrid.run(path, out=out, as_of="2025-06-30" if job == "nightly" else None)

    return run


def test_every_function_argument_flag_and_config_key_is_still_there():
    assert released("names.txt") - set(surface.names(Config)) == set()


@pytest.mark.parametrize("script", ["nightly", "submit_scenario"])
def test_copies_of_the_released_scripts_still_import(script):
    assert callable(runpy.run_path(str(RELEASE / f"{script}.py.txt"))["main"])


@pytest.mark.slow
def test_every_table_and_column_is_still_written(run_of):
    assert released("columns.txt") - set().union(*(surface.columns(run_of(job)) for job in JOBS)) == set()


@pytest.mark.slow
@pytest.mark.parametrize("job", [*JOBS, "soma"])
def test_the_examples_give_the_released_figures(run_of, job):
    expected = pd.read_csv(RELEASE / "figures.csv", index_col=["job", "figure"])["value"][job]
    found = surface.figures(run_of(job))[expected.index]
    # Early exercise is valued on other grids, to 0.1 bp of notional. These tolerances are under a tenth of that.
    relative, absolute = (5e-5, 1.0) if job == "options" else (1e-5, 0.01)
    if job == "models":
        # The release's search for this fit stalled, at a point that differs between processors. At the peak the paths
        # are other ones, and the 95% interval of their VaR is 3% either way.
        stalled = expected.index[expected.index.str.contains("cir_jumps")]
        assert found[stalled].to_dict() == pytest.approx(expected[stalled].to_dict(), rel=0.03)
        assert not [warning for warning in run_of(job).warnings if "cir_jumps" in warning and "converge" in warning]
        found, expected = found.drop(stalled), expected.drop(stalled)
    assert found.to_dict() == pytest.approx(expected.to_dict(), rel=relative, abs=absolute)
