import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import pybridge as pb

COPULAS = ["normal", "clayton", "gumbel", "frank"]
TRIAL = {"event": {"shape": 2, "rate": 0.25}, "censoring": {"rate": 0.2}}


@pytest.mark.parametrize("name", ["trial200", "actg175"])
def test_compound_cox_convention_matches_its_recorded_output(name, reference, request):
    data = request.getfixturevalue(name.removesuffix("175"))
    for recorded in json.loads((reference / "compound_cox.json").read_text())[name]["curves"]:
        copula = recorded["fun"].removeprefix("CG.").lower()
        curve = pb.copula_graphic(data, copula, tau=recorded["tau"], convention="compound.Cox")
        assert_allclose(curve(recorded["time"]), recorded["survival"], rtol=0, atol=1e-9)


def test_a_case_worked_by_hand():
    """Clayton at theta 1 has the generator 1/u - 1, so an event with r of 5 at risk adds 5/(r - 1) - 5/r."""
    curve = pb.copula_graphic(pb.SurvivalData([4, 2, 1, 2, 6], [1, 0, 0, 1, 0]), tau=1 / 3)
    first, second = 1 / (1 + 5 / 12), 1 / (1 + 5 / 12 + 5 / 2)
    assert_allclose(curve([0, 1.9, 2, 3, 4, 6, 99]), [1, 1, first, first, second, second, second])
    assert (curve.median, curve.horizon) == (4, 6)
    assert curve.restricted_mean == pytest.approx(2 + 2 * first + 2 * second)
    assert (list(curve.n_at_risk), list(curve.n_events)) == ([5, 4, 2, 1], [0, 1, 1, 0])


@pytest.mark.parametrize(
    ("copula", "tau"), [*((name, 0.6) for name in COPULAS), ("normal", -0.5), ("frank", -0.5)]
)
def test_the_curve_solves_zheng_and_kleins_equations(copula, tau, tied, textbook_copula):
    """Row by row, one survival falls until the copula of the two equals Kaplan-Meier of the earlier time."""
    curve, outcome = pb.copula_graphic(tied, copula, tau=tau), 1 - tied.status + tied.independent
    survival, joint, expected = [1.0, 1.0], 1.0, {}

    def gap(own, other, joint):
        return textbook_copula(copula, curve.theta, own, other) - joint

    for done, row in enumerate(np.lexsort((outcome, tied.time))[:-1]):
        if (cause := outcome[row]) < 2:
            joint *= 1 - 1 / (len(tied) - done)
            survival[cause] = optimize.brentq(
                gap, joint / 2, survival[cause], (survival[1 - cause], joint), 1e-14
            )
        expected[tied.time[row]] = survival[0]
    del expected[max(expected)]
    assert_allclose(curve(list(expected)), list(expected.values()), atol=1e-9)


@pytest.mark.parametrize("copula", COPULAS)
def test_tau_zero_is_kaplan_meier(copula, tied):
    expected = stats.ecdf(stats.CensoredData.right_censored(tied.time, tied.status == 0)).sf
    assert_allclose(
        pb.copula_graphic(tied, copula, tau=0)(expected.quantiles), expected.probabilities, 0, 1e-10
    )


@pytest.mark.r("survival")
@pytest.mark.parametrize("name", ["tied", "actg"])
def test_tau_zero_is_survfit_whatever_the_row_order(name, changed, request):
    data = request.getfixturevalue(name)
    expected = pb.bridge.survfit(data)
    for shuffle, copula in enumerate(COPULAS):
        curve = pb.copula_graphic(changed(data, shuffle=shuffle), copula, tau=0)
        assert_allclose(curve(expected.time), expected.survival, rtol=0, atol=1e-10)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("copula", COPULAS)
def test_curves_fall_with_time_and_with_tau_and_stay_above_petersons_bound(copula, seed):
    random = np.random.default_rng(seed)
    n = random.integers(4, 60)
    data = pb.SurvivalData(random.integers(0, 20, n), np.append([0, 1], random.integers(2, size=n - 2)))
    curves = np.array([pb.copula_graphic(data, copula, tau=tau).survival for tau in (0, 0.3, 0.6, 0.9, 0.99)])
    assert np.diff(curves, axis=1, prepend=1).max() <= 1e-9
    assert np.diff(curves, axis=0).max() <= 1e-9
    assert np.all(curves >= (data.time > np.unique(data.time)[:, None]).mean(axis=1) - 1e-9)


@pytest.mark.parametrize("copula", COPULAS)
def test_the_true_tau_recovers_the_true_curve_where_kaplan_meier_does_not(copula):
    model, times = pb.Model(copula, "weibull", "exponential"), np.array([1, 2, 3])
    data = pb.simulate(model, tau=0.7, n=50_000, follow_up=[1, 5], **TRIAL)
    truth = np.exp(-0.25 * times**2)
    assert_allclose(pb.copula_graphic(data, copula, tau=0.7)(times), truth, atol=0.01)
    assert pb.copula_graphic(data, copula, tau=0)(2) > truth[1] + 0.05


def test_the_bootstrap_standard_error_at_tau_zero_is_greenwoods(weibull1000):
    curve = pb.copula_graphic(weibull1000, tau=0, n_boot=1000)
    at_risk, events, survival = curve.n_at_risk[:900], curve.n_events[:900], curve.survival[:900]
    greenwood = survival * np.sqrt(np.cumsum(events / at_risk / (at_risk - events)))
    assert_allclose(curve.se[100:900], greenwood[100:], rtol=0.1)
    assert np.all((curve.lower <= curve.survival) & (curve.survival <= curve.upper))


def test_the_medians_interval_is_where_the_band_crosses_one_half(trial200):
    curve = pb.copula_graphic(trial200, tau=0.5, n_boot=100)
    assert curve.median_ci == (curve.time[curve.lower < 0.5][0], curve.time[curve.upper < 0.5][0])
    assert curve.median_ci[0] < curve.median < curve.median_ci[1]


def test_groups_are_fitted_apart_with_one_horizon(tied):
    curves = pb.copula_graphic(tied, tau=0.4, by="site")
    rows = (tied.covariates["site"] == "south").to_numpy()
    alone = pb.SurvivalData(tied.time[rows], tied.status[rows], independent=tied.independent[rows])
    assert_allclose(curves([3, 9])["south"], pb.copula_graphic(alone, tau=0.4)([3, 9]))
    assert len({curve.horizon for curve in curves.groups.values()}) == 1


def test_bands_depend_on_neither_row_order_nor_workers(tied, changed):
    options = {"tau": 0.4, "by": "site", "n_boot": 40}
    shuffled = pb.copula_graphic(changed(tied, shuffle=0), **options, n_jobs=2)
    assert shuffled.to_dict() == pb.copula_graphic(tied, **options).to_dict()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"by": "dose"}, "at most 12 groups"),
        ({"by": "sight"}, "Did you mean 'site'"),
        ({"horizon": 1000}, "beyond the end of follow-up"),
        ({"copula": "gumbel", "tau": -0.1}, "outside the gumbel copula's range"),
        ({"convention": "efron"}, "Unknown convention"),
    ],
)
def test_bad_options_are_refused(tied, options, cause):
    with pytest.raises(pb.DataError, match=cause):
        pb.copula_graphic(tied, **{"tau": 0.3} | options)


def test_an_arm_with_no_events_is_named(tied):
    data = pb.SurvivalData(tied.time, tied.status, {"arm": (tied.status == 0) & (np.arange(150) < 60)})
    (warning,) = pb.copula_graphic(data, tau=0.3, by="arm", n_boot=10).warnings
    assert warning.code == "few_events"
    assert "arm = 1 rests on no events" in warning.message
