"""Submits an ad hoc scenario to a shared cluster, ahead of the batch tasks that are queued there.

    DASK_SCHEDULER_ADDRESS=tls://scheduler:8786 python jobs/submit_scenario.py CONFIG --steepener 50bp

It takes every flag of ``riskgrid stress``. Unlike that command, it refuses to fall back on this machine.
"""

import os
import sys

from riskgrid.cli.app import main
from riskgrid.cli.console import BAD_INPUT, complain

if __name__ == "__main__":
    arguments = sys.argv[1:]
    if not any(each.startswith(("--scheduler", "--help")) for each in arguments):
        if not os.environ.get("DASK_SCHEDULER_ADDRESS"):
            complain("error: no cluster is named. Give --scheduler ADDRESS, or set DASK_SCHEDULER_ADDRESS.")
            sys.exit(BAD_INPUT)
        arguments += ["--scheduler", os.environ["DASK_SCHEDULER_ADDRESS"]]
    sys.argv[1:] = ["stress", *arguments]
    main()
