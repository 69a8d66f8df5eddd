import os
import subprocess
import sys
import zipfile

import riskgrid
from tests.support.cli import ROOT


def test_demo_runs_from_the_wheel_alone(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    script = "import riskgrid.cli.app as app; print(app.__file__); app.main()"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    command = [sys.executable, "-c", script, "demo"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(tmp_path / "site"))
    assert len(list(tmp_path.glob("demo/results/demo/*/*/var.parquet"))) == 1


def test_every_public_name_resolves():
    assert all(callable(getattr(riskgrid, name)) for name in riskgrid.__all__ if name != "__version__")


def test_help_loads_no_numerical_library():
    script = "import sys, riskgrid.cli.app; print({'numpy', 'pandas', 'dask', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == "set()"
