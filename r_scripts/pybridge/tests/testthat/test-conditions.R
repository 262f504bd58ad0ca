pooled <- Surv(time, dead) ~ 1

test_that("Python's DataError is a classed R error", {
  error <- expect_refusal(fit_mle(pooled, trial, copula = "claton"), "Did you mean 'clayton'?")
  expect_s3_class(error, c("pybridge_data_error", "pybridge_error", "error", "condition"), exact = TRUE)
})

test_that("Python's BridgeError, and any other failure there, is a classed R error", {
  python_side()
  reticulate::py_run_string(paste(
    "import pybridge",
    "def fail(data): raise pybridge.BridgeError('R ended unexpectedly.')",
    "pybridge.planted_failure = fail",
    sep = "\n"
  ))
  on.exit(reticulate::py_run_string("del pybridge.planted_failure"))
  fitter <- function(name) function(formula, data) fit_in_python(name)
  expect_error(fitter("planted_failure")(pooled, trial), "^R ended unexpectedly", class = "pybridge_bridge_error")
  expect_error(fitter("no_such_function")(pooled, trial), "Python failed", class = "pybridge_bridge_error")
})

test_that("each warning is signalled under its code, and kept", {
  seen <- list()
  fit <- withCallingHandlers(fit_mle(pooled, trial, independent = status == 0), pybridge_warning = function(each) {
    seen[[each$code]] <<- each
    invokeRestart("muffleWarning")
  })
  expect_named(seen, vapply(fit$warnings, `[[`, "", "code"))
  expect_s3_class(seen$few_events, "pybridge_warning_few_events")
  expect_match(conditionMessage(seen$few_events), "19 dependently censored rows")
})

test_that("a failed cross-check is a warning, alone or in an analysis", {
  checks <- data.frame(check = c("cox_tau0", "mle_optimum"), status = c("pass", "fail"))
  record <- structure(list(status = "fail"), frame = checks, class = c("pybridge_crosscheck", "pybridge_result"))
  for (result in list(record, list(crosscheck = record))) {
    expect_warning(signal_warnings(result), "FAILED: mle_optimum[.]", class = "pybridge_warning_crosscheck_fail")
  }
})

test_that("options that reticulate would garble are refused", {
  expect_refusal(fit_gmm(pooled, trial, seed = NA), "`seed` must not be NA")
  expect_refusal(fit_gmm(pooled, trial, n_boot = NA_integer_), "`n_boot` must not be NA")
  expect_refusal(fit_gmm(pooled, trial, tau_ranges = list(c(0, NA))), "`tau_ranges` must not be NA")
  expect_refusal(fit_gmm(pooled, trial, tau_ranges = rbind(c(0, 0.4), c(0.4, 0.9))), "plain vector or list")
  expect_refusal(fit_gmm(pooled, trial, n_boot = 20.5), "whole number")
  expect_refusal(analyze(pooled, trial, check = NA), "`check` must be TRUE or FALSE")
  expect_refusal(copula_graphic(pooled, trial), "`tau` must be given")
  expect_refusal(copula_graphic(pooled, trial, tau = NULL), "tau must be a finite number")
  expect_refusal(copula_graphic(pooled, trial, tau = c(0.1, 0.2)), "tau must be a finite number")
})

test_that("a named number, a factor and a vector of one are accepted as options", {
  expect_identical(copula_graphic(pooled, trial, tau = coef(mle), copula = factor("frank"))$tau, mle$tau)
  expect_identical(sensitivity(pooled, trial, taus = 0.3, times = 400L, n_boot = 5)$taus, 0.3)
})
