import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def riskgrid(*arguments):
    """Runs the command as a user would."""
    command = [sys.executable, "-m", "riskgrid", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=300, check=False)
