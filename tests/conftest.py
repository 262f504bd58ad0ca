import os
from functools import cache
from pathlib import Path

import matplotlib
import pytest

from pybridge import BridgeError
from pybridge.bridge._support import package_versions

matplotlib.use("Agg")


@cache
def _r_fault():
    try:
        package_versions(["base"])
    except BridgeError as error:
        return str(error)
    return None


@cache
def _r_has(package):
    return package_versions([package])[package] is not None


def pytest_runtest_setup(item):
    """Tests marked `r` skip visibly without R. With PYBRIDGE_REQUIRE_R=1, a broken R fails them instead."""
    for marker in item.iter_markers("r"):
        if fault := _r_fault():
            if os.environ.get("PYBRIDGE_REQUIRE_R") == "1":
                pytest.fail(f"PYBRIDGE_REQUIRE_R is set, but: {fault}", pytrace=False)
            pytest.skip(f"needs R: {fault}")
        if absent := [package for package in marker.args if not _r_has(package)]:
            pytest.skip(f"needs the R package {' and '.join(absent)}; run `pybridge doctor --install`")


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
