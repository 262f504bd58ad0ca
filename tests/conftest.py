import os
from functools import cache
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from scipy import special

import pybridge as pb
from pybridge.bridge._support import package_versions

matplotlib.use("Agg")


@cache
def _r_fault():
    try:
        package_versions(["base"])
    except pb.BridgeError as error:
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


@pytest.fixture(scope="session")
def actg(shared_data):
    return pb.datasets.actg175(shared_data / "ACTG175.txt")


@pytest.fixture(scope="session")
def trial200(reference):
    return pb.read(reference / "trial200.csv", covariates="trt")


@pytest.fixture(scope="session")
def weibull1000(reference):
    return pb.read(reference / "weibull1000.csv")


@pytest.fixture(scope="session")
def tied():
    """Tied times, administrative censoring, a numeric covariate and a factor, in no order."""
    random = np.random.default_rng(1)
    dose, site = random.normal(size=150), random.choice(["north", "south", "west"], 150)
    event = np.ceil(random.exponential(10 * np.exp(-0.5 * dose)))
    dropout, end = np.ceil(random.exponential(15, 150)), random.integers(5, 30, 150)
    time = np.minimum.reduce([event, dropout, end])
    status = event == time
    return pb.SurvivalData(time, status, {"dose": dose, "site": site}, ~status & (dropout > time))


@pytest.fixture(scope="session")
def changed():
    """The same patients in another order, or on another time scale."""

    def change(data, *, shuffle=None, unit=1):
        order = np.arange(len(data))
        if shuffle is not None:
            np.random.default_rng(shuffle).shuffle(order)
        covariates = data.covariates.iloc[order].reset_index(drop=True)
        return pb.SurvivalData(
            data.time[order] * unit, data.status[order], covariates, data.independent[order]
        )

    return change


@pytest.fixture(scope="session")
def design_cells(reference):
    """The paper's simulation cells: each row with its model and its margins' parameters."""
    parameters = {
        "exponential": ({"rate": 0.025}, {"rate": 0.039}),
        "weibull": ({"shape": 0.63, "rate": 0.06}, {"shape": 0.86, "rate": 0.04}),
        "lognormal": ({"mu": 2.2, "sigma": 1}, {"mu": 2, "sigma": 0.25}),
    }
    return [
        (
            row,
            pb.Model(row.copula, row.event, row.censoring),
            parameters[row.event][0],
            parameters[row.censoring][1],
        )
        for row in pd.read_csv(reference / "design_cells.csv").itertuples()
    ]


@pytest.fixture(scope="session")
def textbook_copula():
    """C(u, v) from the usual formulas, which share nothing with the package's."""
    nodes, weights = np.polynomial.legendre.leggauss(80)

    def copula(name, theta, u, v):
        if name == "clayton":
            return (u**-theta + v**-theta - 1) ** (-1 / theta)
        if name == "gumbel":
            return np.exp(-(((-np.log(u)) ** theta + (-np.log(v)) ** theta) ** (1 / theta)))
        if name == "frank":
            return -np.log(1 + np.expm1(-theta * u) * np.expm1(-theta * v) / np.expm1(-theta)) / theta
        # Plackett's identity: the derivative in the correlation is the bivariate density.
        x, y = (special.ndtri(np.minimum(each, 1 - 1e-16))[..., None] for each in np.broadcast_arrays(u, v))
        angle = np.arcsin(theta) * (nodes + 1) / 2
        density = np.exp(-(x * x + y * y - 2 * x * y * np.sin(angle)) / (2 * np.cos(angle) ** 2))
        return u * v + density @ weights * np.arcsin(theta) / (4 * np.pi)

    return copula
