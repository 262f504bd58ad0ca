import numpy as np
import pytest
from numpy.testing import assert_allclose

import pybridge as pb

WEIBULL = {"event": {"shape": 0.63, "rate": 0.06}, "censoring": {"shape": 0.86, "rate": 0.04}}


def test_precision_matches_the_design_cells(design_cells):
    for row, model, event, censoring in design_cells:
        plan = pb.precision(model, tau=row.tau, event=event, censoring=censoring, n=row.n)
        assert (plan.se_bound, plan.se_gmm) == pytest.approx((row.se_bound, row.se_gmm), rel=0.02), row


def test_the_n_needed_is_the_smallest_that_reaches_the_target():
    plan = pb.precision(tau=0.5, target_se=0.05, **WEIBULL)
    for n, field in ((plan.n_bound, "se_bound"), (plan.n_gmm, "se_gmm")):
        enough, short = (getattr(pb.precision(tau=0.5, n=size, **WEIBULL), field) for size in (n, n - 1))
        assert enough <= 0.05 < short


def test_a_design_that_does_not_identify_tau_is_named():
    model = pb.Model("gumbel", "exponential", "exponential")
    with pytest.raises(pb.DataError, match="does not identify tau"):
        pb.precision(model, tau=0.5, event={"rate": 1}, censoring={"rate": 2}, n=100)


def test_the_fit_test_accepts_the_true_model_and_rejects_a_wrong_one(weibull1000):
    right = pb.goodness_of_fit(weibull1000, n_boot=39)
    wrong = pb.goodness_of_fit(weibull1000, pb.Model("clayton", "lognormal", "lognormal"), n_boot=39)
    assert right.p_value > 0.05
    assert not right.warnings
    assert wrong.p_value == 1 / 40
    assert [warning.code for warning in wrong.warnings] == ["poor_fit"]


def test_observed_incidence_is_the_share_of_rows_when_all_are_followed_up(weibull1000):
    test = pb.goodness_of_fit(weibull1000, n_boot=19)
    by_then = weibull1000.time <= test.time[:, None] * (1 + 1e-12)
    assert_allclose(test.observed, [(by_then * (weibull1000.status == code)).mean(axis=1) for code in (1, 0)])
    assert np.abs(test.observed - test.fitted).max() < 0.04


def test_every_model_is_ranked_by_its_own_likelihood(trial200):
    comparison = pb.compare_models(trial200, test="best", n_boot=19)
    table = comparison.summary()
    assert len(table.drop_duplicates(["copula", "event", "censoring"])) == 64
    assert table.aic.round(4).is_monotonic_increasing
    assert list(table.fit_p_value.notna()) == [True] + [False] * 63
    alone = pb.fit_mle(trial200, comparison.models[7].model)
    assert (alone.tau, alone.ci, alone.aic) == (table.tau[7], (table.lower[7], table.upper[7]), table.aic[7])
    assert "model_dependent" in [warning.code for warning in comparison.warnings]


def test_the_comparison_says_when_even_the_best_model_does_not_fit():
    random = np.random.default_rng(0)
    data = pb.SurvivalData(random.choice([1, 30], 400) + random.random(400), random.integers(2, size=400))
    comparison = pb.compare_models(data, copulas="clayton", margins=["weibull", "lognormal"], n_boot=19)
    assert [score.fit_p_value for score in comparison.models] == [0.05] * 4
    assert "Even the best model" in str(comparison)
