"""Where the tests find their tables."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "docs" / "examples"
SHARED = ROOT.parent / "shared" / "data"


def shared_file(name):
    """The path of an outside data file. Skips the test where that file is absent."""
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"../shared/data/{name} is outside data and is not on this machine")
    return path
