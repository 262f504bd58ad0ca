from pathlib import Path

import pytest

from pybridge.bridge import _session
from pybridge.bridge._support import SUPPORT


@pytest.fixture(scope="session")
def helpers():
    return Path(__file__).with_name("helpers.R")


@pytest.fixture(scope="session")
def r(helpers):
    """The value of a function of base R or of helpers.R."""

    def value(name, *, timeout=120, **arguments):
        return _session.call(name, arguments, scripts=[*SUPPORT, helpers], timeout=timeout).value

    return value


@pytest.fixture
def fresh_r():
    """For tests that change the environment, which R reads only when it starts."""
    _session.shut_down()
    yield
    _session.shut_down()
