by_age <- Surv(time, dead) ~ age

test_that("subset takes a condition or row numbers", {
  expected <- coef(copula_cox(by_age, trial[trial$age > 45, ], tau = 0.3))
  youngest <- 45
  expect_identical(coef(copula_cox(by_age, trial, tau = 0.3, subset = age > youngest)), expected)
  expect_identical(coef(copula_cox(by_age, trial, tau = 0.3, subset = which(age > 45))), expected)
  expect_identical(coef(copula_cox(by_age, trial, tau = 0.3, subset = -which(age <= 45))), expected)
  expect_refusal(copula_cox(by_age, trial, tau = 0.3, subset = dead), "or else row numbers")
  expect_refusal(copula_cox(by_age, trial, tau = 0.3, subset = c(TRUE, FALSE)), "each of the 312 rows")
  expect_refusal(copula_cox(by_age, trial, tau = 0.3, subset = age > 200), "No rows are left")
  expect_refusal(copula_cox(by_age, trial, tau = 0.3, subset = height > 2), "Cannot evaluate `subset`")
})

test_that("arguments work through lapply() and do.call(), and without a data frame", {
  expected <- coef(copula_cox(by_age, trial[trial$age > 45, ], tau = 0.3))
  older <- trial$age > 45
  youngest <- 45
  looped <- lapply(list(by_age), copula_cox, trial, tau = 0.3, subset = age > 45)[[1]]
  expect_identical(coef(looped), expected)
  expect_identical(looped$call$subset, quote(age > 45))
  expect_identical(coef(lapply(list(by_age), copula_cox, trial, tau = 0.3, subset = older)[[1]]), expected)
  expect_refusal(lapply(list(by_age), copula_cox, trial, tau = 0.3, subset = age > youngest), "Compute it first")

  called <- do.call(copula_cox, list(by_age, trial, tau = 0.3, subset = older))
  expect_identical(coef(called), expected)
  expect_output(print(called), "<data.frame>", fixed = TRUE)
  expect_identical(coef(with(trial, copula_cox(Surv(time, dead) ~ age, tau = 0.3, subset = older))), expected)
})

test_that("rows with missing values are counted, listed and shown", {
  trial$dead[1] <- NA
  trial$time[2] <- NA
  dropped <- c(1L, 2L, which(is.na(trial$chol)))
  fit <- copula_cox(Surv(time, status == 2 & dead) ~ chol, trial, tau = 0.3)
  expect_identical(fit$counts$n_dropped, length(dropped))
  expect_identical(as.vector(na.action(fit)), dropped)
  expect_identical(fit$counts$n_events, sum(trial$dead[-dropped]))
  expect_output(print(fit), "30 more dropped for missing values")
  expect_output(print(summary(fit)), "30 more dropped", width = 200)
})

test_that("rows are counted whichever way they are dropped", {
  keep_complete <- function(frame) frame[stats::complete.cases(frame), ]
  own <- copula_cox(Surv(time, dead) ~ chol, trial, tau = 0.3, na.action = keep_complete)
  expect_identical(own$counts$n_dropped, 28L)
  unknown <- copula_cox(by_age, trial, tau = 0.3, subset = chol > 250)
  expect_identical(unknown$counts$n_dropped, 28L)
  expect_identical(nobs(unknown), sum(trial$chol > 250, na.rm = TRUE))
})

test_that("a missing value that na.action keeps never reaches Python", {
  trial$event <- replace(trial$dead == 1, 5, NA)
  for (action in list(na.pass, na.fail, "na.fail", NULL)) {
    expect_refusal(copula_graphic(Surv(time, event) ~ 1, trial, tau = 0, na.action = action), "missing values in row 5")
  }
})

test_that("Python's messages name the column and the rows of the data frame", {
  trial$days <- replace(trial$time, 300, -1)
  expect_refusal(fit_mle(Surv(days, dead) ~ 1, trial, subset = id > 100), "'days' has negative times in row 300")
  rownames(trial) <- paste0("P", trial$id)
  expect_refusal(copula_cox(Surv(time, dead) ~ log(abs(id - 7)), trial, tau = 0), "infinite values in row 'P7'")
})

test_that("administrative censoring follows its rows through subset and na.action", {
  formula <- Surv(time, dead) ~ chol
  fit <- copula_cox(formula, trial, tau = 0.5, subset = trt == 2, independent = status == 0)
  rows <- trial[trial$trt == 2 & !is.na(trial$chol), ]
  expect_identical(fit$counts$n_independent, sum(rows$status == 0))
  expect_identical(coef(fit), coef(copula_cox(formula, rows, tau = 0.5, independent = status == 0)))
})

test_that("a blank reason for censoring drops neither events nor censored rows", {
  trial$reason <- c("end", "transplant", NA)[trial$status + 1]
  fit <- copula_cox(by_age, trial, tau = 0.5, independent = reason == "end")
  expect_identical(fit$counts[c("n", "n_independent")], list(n = 312L, n_independent = 168L))
  trial$reason[2] <- NA
  expect_refusal(copula_cox(by_age, trial, tau = 0.5, independent = reason == "end"), "NA for censored row 2")
  expect_identical(nobs(copula_cox(by_age, trial, tau = 0.5, independent = reason == "end", subset = -2)), 311L)
  expect_refusal(copula_cox(by_age, trial, tau = 0.5, independent = status), "TRUE or FALSE")
  expect_refusal(copula_cox(by_age, trial, tau = 0.5, independent = status != 1), "marks an event")
})
