"""Real files that are not in the repository. Tests that need one skip where it is absent."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"


def shared_file(name):
    if not (SHARED / name).exists():
        pytest.skip(f"{name} is publishers' data, which is not in the repository")
    return SHARED / name
