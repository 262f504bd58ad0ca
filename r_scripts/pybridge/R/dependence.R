# nolint start: object_name_linter. R's model functions all spell it `na.action`.

#' Estimate Kendall's tau between the event and censoring times
#'
#' `fit_gmm()` is the bagged GMM of Zhang, Jung and Nam. It pools administrative censoring with dependent
#' censoring. `fit_mle()` is maximum likelihood with a likelihood-ratio interval, and keeps the two apart.
#' Neither takes covariates, so the formula ends in `~ 1`. Times must be positive.
#'
#' The estimate rests on the model. See [compare_models()] and [sensitivity()].
#'
#' @inheritParams pybridge-formula
#' @param copula `"clayton"`, `"normal"`, `"gumbel"` or `"frank"`. It joins the two survival functions.
#' @param event_margin,censoring_margin `"weibull"`, `"exponential"`, `"lognormal"` or `"loglogistic"`.
#' @param n_boot The number of resamples.
#' @param seed A whole number that fixes all resampling. `set.seed()` plays no part.
#' @param search `"multistart"`, or `"gensa"` for the paper's annealing, which is far slower.
#' @param tau_ranges A list of the ranges of tau that resamples vote for, in increasing order.
#' @param box `"widen"` grows the search box while a solution lies on its edge; `"fixed"` keeps it.
#' @param tau_range The range of tau to search. For the Clayton and Gumbel copulas it starts at zero.
#' @param level The confidence level.
#' @param n_jobs The number of processes, or -1 for one on each core. It does not change the numbers.
#' @return A [result][pybridge-results] with `tau`, `se`, `ci`, the margins' parameters `event` and
#'   `censoring`, and `warnings`. `fit_gmm()` adds `votes` and the paper's `ci_within_range`, which is
#'   conditional on the vote and too narrow to report alone. `fit_mle()` adds `loglik` and `aic`.
#' @examples
#' fit <- fit_mle(Surv(time, status == 2) ~ 1, pbc, independent = status == 0)
#' confint(fit)
#' fit_gmm(Surv(time, status == 2) ~ 1, pbc, copula = "normal",
#'         event_margin = "lognormal", censoring_margin = "lognormal", seed = 1)
#' @export
fit_gmm <- function(formula, data = NULL, subset = NULL, na.action = getOption("na.action"), independent = NULL,
                    copula = "clayton", event_margin = "weibull", censoring_margin = "weibull",
                    n_boot = 200, seed = 0, search = "multistart",
                    tau_ranges = list(c(-0.1, 0.15), c(0.15, 0.4), c(0.4, 0.65), c(0.65, 0.9)),
                    box = "widen", level = 0.95, n_jobs = 1) {
  fit_in_python("fit_gmm", max_covariates = 0)
}

#' @rdname fit_gmm
#' @export
fit_mle <- function(formula, data = NULL, subset = NULL, na.action = getOption("na.action"), independent = NULL,
                    copula = "clayton", event_margin = "weibull", censoring_margin = "weibull",
                    tau_range = c(-0.95, 0.95), level = 0.95) {
  fit_in_python("fit_mle", max_covariates = 0)
}

#' See how tau and the fit change with the model
#'
#' Fits each copula with each pair of margins by maximum likelihood, and tests their fit by parametric
#' bootstrap. The formula ends in `~ 1`.
#'
#' @inheritParams fit_gmm
#' @param copulas,margins Those to try, named as in [fit_gmm()]; by default all.
#' @param test Whose fit to test: `"all"`, `"best"` (much quicker) or `"none"`.
#' @param n_boot The most simulated data sets for each test.
#' @return A [result][pybridge-results] with the `models` in order of AIC, the `best` of them, and `warnings`.
#' @examples
#' compare_models(Surv(time, status == 2) ~ 1, pbc, margins = "weibull", test = "none")
#' @export
compare_models <- function(formula, data = NULL, subset = NULL, na.action = getOption("na.action"),
                           independent = NULL, copulas = NULL, margins = NULL, test = "all", n_boot = 99,
                           seed = 0, level = 0.95, n_jobs = 1) {
  fit_in_python("compare_models", max_covariates = 0)
}

# nolint end
