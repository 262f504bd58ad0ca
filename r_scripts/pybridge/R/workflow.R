# nolint start: object_name_linter. R's model functions all spell it `na.action`.

#' Effects at the estimated tau
#'
#' Copula Cox coefficients, with a bootstrap that estimates tau afresh in each resample, beside the same
#' model at assumed taus.
#'
#' @inheritParams fit_gmm
#' @param method How to estimate tau: `"gmm"`, which pools all censoring, or `"mle"`. By default `"mle"` if
#'   some censoring is administrative, and otherwise `"gmm"`.
#' @param assumed_taus Further scenarios, in which tau is taken as known.
#' @return A [result][pybridge-results] with `tau`, `tau_ci`, `effects` and `warnings`.
#' @examples
#' \donttest{
#' treatment_effect(Surv(time, status == 2) ~ factor(trt), pbc)
#' }
#' @export
treatment_effect <- function(formula, data = NULL, subset = NULL, na.action = getOption("na.action"),
                             independent = NULL, copula = "clayton", event_margin = "weibull",
                             censoring_margin = "weibull", method = NULL, assumed_taus = c(0, 0.8),
                             n_boot = 200, seed = 0, level = 0.95, n_jobs = 1) {
  fit_in_python("treatment_effect", min_covariates = 1)
}

#' The whole analysis
#'
#' Estimates tau, gives curves and effects under it, compares models, and says how far the conclusion depends
#' on tau. Hand it on with [write_report()].
#'
#' @inheritParams treatment_effect
#' @inheritParams fit_gmm
#' @inheritParams sensitivity
#' @param describe Terms of the formula that are for the baseline table only. The Cox model adjusts for all
#'   the others. `na.action` applies to both.
#' @param assumed_tau The scenario shown beside the estimate and independence.
#' @param check Whether to run the quick [crosscheck()].
#' @return A [result][pybridge-results] with `tau`, `ci`, `conclusions` and `warnings`. Its parts `gmm`, `mle`,
#'   `curve`, `curves`, `effect`, `sensitivity`, `comparison` and `crosscheck` are results themselves.
#' @examples
#' \donttest{
#' analysis <- analyze(Surv(time, status == 2) ~ factor(trt), pbc)
#' confint(analysis$effect)
#' write_report(analysis, tempfile(fileext = ".html"))
#' }
#' @export
analyze <- function(formula, data = NULL, subset = NULL, na.action = getOption("na.action"), independent = NULL,
                    copula = "clayton", event_margin = "weibull", censoring_margin = "weibull", method = NULL,
                    treatment = NULL, describe = character(), assumed_tau = 0.8, times = NULL, horizon = NULL,
                    search = "multistart", n_boot = 200, seed = 0, level = 0.95, check = TRUE, n_jobs = 1) {
  fit_in_python("analyze")
}

#' Check the estimators against independent R code
#'
#' Runs each estimator beside its reference in R, in a separate R process that sees this session's libraries.
#' That needs rpy2, and some checks need the package compound.Cox. A check that cannot run is `"not_run"`, with
#' the remedy. Any outcome but a pass gives a [warning][pybridge-conditions]. [write_report()] writes the record.
#'
#' @inheritParams fit_gmm
#' @param tau Where to check the curves and Cox models; by default the GMM's estimate.
#' @param scope `"full"` takes minutes for a thousand rows. `"quick"` leaves out the GMM's search in R, and
#'   gives the slow references smaller subsamples.
#' @param n_boot The number of resamples that both languages' GMM share.
#' @param r_likelihood An R file of your own that defines `log_likelihood(parameters, data, model)`,
#'   `fit(data, model)` or both.
#' @param timeout Seconds allowed for each call to the references.
#' @return A [result][pybridge-results] with `status` (`"pass"`, `"fail"` or `"incomplete"`), `checks` and
#'   `not_covered`.
#' @examples
#' \donttest{
#' record <- crosscheck(Surv(time, status == 2) ~ sex, pbc, tau = 0.3, scope = "quick")
#' write_report(record, tempfile("record"))
#' }
#' @export
crosscheck <- function(formula, data = NULL, subset = NULL, na.action = getOption("na.action"),
                       independent = NULL, copula = "clayton", event_margin = "weibull",
                       censoring_margin = "weibull", tau = NULL, seed = 0, scope = "full", n_boot = 8,
                       r_likelihood = NULL, timeout = 1800) {
  fit_in_python("crosscheck")
}

# nolint end
