import os
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def reference():
    """The folder of recorded reference outputs."""
    return Path(__file__).parent / "reference"


@pytest.fixture(scope="session")
def shared_data():
    """The folder with ACTG175.txt, PRIME.rda and adtte.xpt, which may not be redistributed."""
    folder = os.environ.get("PYBRIDGE_TEST_DATA")
    if not folder:
        pytest.skip("set PYBRIDGE_TEST_DATA to the folder with ACTG175.txt, PRIME.rda and adtte.xpt")
    return Path(folder)
