import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pybridge.model._margins import MARGINS

LAWS = {
    "exponential": ({"rate": 0.3}, stats.expon(scale=1 / 0.3)),
    "weibull": ({"shape": 2, "rate": 0.25}, stats.weibull_min(2, scale=2)),
    "lognormal": ({"mu": 1, "sigma": 0.5}, stats.lognorm(0.5, scale=np.e)),
    "loglogistic": ({"shape": 2, "rate": 0.25}, stats.fisk(2, scale=2)),
}


@pytest.mark.parametrize("name", MARGINS)
def test_margins_match_scipy(name):
    margin, (named, law), time = MARGINS[name], LAWS[name], np.geomspace(0.05, 20, 25)
    location, log_scale = margin.from_named(named, "event")
    z = (np.log(time) - location) / np.exp(log_scale)
    assert_allclose(-np.exp(margin.log_hazard(z)[0]), law.logsf(time), 1e-9)
    assert_allclose(margin.log_density(z)[0] - log_scale - np.log(time), law.logpdf(time), 1e-9)
    assert margin.to_named(location, log_scale) == pytest.approx(named)


@pytest.mark.parametrize("function", ["log_hazard", "log_density"])
@pytest.mark.parametrize("name", MARGINS)
def test_derivatives_match_differences(name, function):
    z, step = np.linspace(-6, 4, 21), 1e-5
    below, at, above = (
        np.broadcast_arrays(*getattr(MARGINS[name], function)(z + by)) for by in (-step, 0, step)
    )
    assert_allclose(at[1:], np.subtract(above, below)[:2] / (2 * step), 1e-6, 1e-8)


@pytest.mark.parametrize("name", MARGINS)
def test_the_quantile_inverts_the_hazard_far_into_the_tails(name):
    z = np.linspace(-60, 60, 41)
    assert_allclose(MARGINS[name].quantile(MARGINS[name].log_hazard(z)[0]), z, 1e-9, 1e-12)
