"""``python -m benchmarks [NAME ...]`` runs the named workloads, or all. Leave the machine otherwise idle."""

import compileall
import os
import platform
import sys
import tempfile
from pathlib import Path

import riskgrid
from benchmarks import (
    backtest,
    credit,
    curves,
    desk,
    explain,
    linear,
    multi_factor,
    options,
    reading,
    release,
    sampling,
    scale_out,
    surface,
)

_ALL = (
    linear.historical,
    linear.paths,
    linear.scaling,
    linear.ad_hoc,
    linear.start_up,
    options.options,
    options.option_paths,
    options.bermudans,
    surface.surface,
    desk.desk,
    desk.desk_check,
    desk.desk_history,
    desk.desk_scaling,
    desk.two_cores,
    desk.two_curves,
    release.release,
    credit.credit,
    reading.reading,
    curves.curves,
    backtest.backtest,
    explain.explain,
    multi_factor.factor_paths,
    multi_factor.factor_backtest,
    sampling.sampling,
    scale_out.scale_out,
    desk.desk_aim,
)
WORKLOADS = {each.__name__: each for each in _ALL}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(WORKLOADS):
        sys.exit(f"unknown workload {unknown.pop()}. The choices are: {', '.join(WORKLOADS)}")
    compileall.compile_dir(Path(riskgrid.__file__).parent, quiet=1)  # as pip does, where Python keeps no bytecode
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in sys.argv[1:] or WORKLOADS:
        print(f"\n{name}: {WORKLOADS[name].__doc__}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            WORKLOADS[name](Path(folder))
