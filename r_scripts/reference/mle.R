# Maximum likelihood for the copula model, in the style of Sorrell et al.: optim's L-BFGS-B, with standard errors
# from the Hessian. Needs model.R.

# On the time scale. An administrative row contributes the probability that neither time has come.
log_likelihood <- function(model, par, rows) {
  y <- log(rows$time)
  is_event <- rows$status == 1
  is_open <- rows$independent == 1
  copula <- copula_at(model$copula, par[[model$size]])
  hazard <- function(margin) margin_at(margin, par[margin$index], y[is_open])$hazard
  sum(
    log_sub_density(model, par, copula, "event", y[is_event]),
    log_sub_density(model, par, copula, "censoring", y[!is_event & !is_open]),
    -y[!is_open],
    copula$log_joint(hazard(model$event), hazard(model$censoring), copula$theta)
  )
}

# A function that maximises the likelihood from a start, over every parameter or with tau held where it starts.
likelihood_climber <- function(rows, model) {
  y <- log(rows$time)
  both <- function(values) c(values[seq_len(model$event$size)], values[seq_len(model$censoring$size)])
  unit <- c(both(c(sd(y), 1)), 1)
  centre <- both(c(mean(y), log(sd(y))))
  reach <- both(c(50 * max(unit), 7))
  lower <- c(centre - reach, max(model$copula$lowest_tau, -0.95))
  upper <- c(centre + reach, 0.95)

  # Far from the data the loss grows doubly exponentially; its logarithm there keeps the line search sane.
  loss <- function(par) -log_likelihood(model, par, rows)
  far <- abs(loss(c(centre, 0))) + 10 * nrow(rows)
  tamed <- function(par) {
    value <- loss(par)
    if (!is.finite(value)) value <- .Machine$double.xmax
    if (value > far) far * (1 + log(value / far)) else value
  }

  function(start = c(centre, 0), hold_tau = FALSE) {
    free <- seq_len(model$size - hold_tau)
    control <- list(parscale = unit[free], ndeps = rep(1e-5, length(free)), fnscale = nrow(rows))
    fit <- optim(
      start[free], function(moved) tamed(replace(start, free, moved)),
      method = "L-BFGS-B", lower = lower[free], upper = upper[free],
      control = c(control, factr = 1e3, maxit = 1000, lmm = 10)
    )
    par <- replace(start, free, fit$par)
    list(par = par, loglik = -fit$value, se = function() tau_standard_error(par, loss, lower, upper, unit))
  }
}

mle_summary <- function(model, fit) c(reported_parameters(model, fit$par), list(se = fit$se(), loglik = fit$loglik))

# The likelihood is flat in tau and can have several peaks, so the search starts from several values.
fit_mle <- function(rows, model, tau_starts = c(-0.5, 0, 0.3, 0.6, 0.85)) {
  climb <- likelihood_climber(check_rows(rows), model)
  independent <- climb(hold_tau = TRUE)$par
  fits <- lapply(tau_starts[tau_starts >= model$copula$lowest_tau], function(tau) {
    climb(replace(independent, model$size, tau))
  })
  mle_summary(model, fits[[which.max(vapply(fits, `[[`, 0, "loglik"))]])
}

# The profile log-likelihood at `tau`, approached both from the parameters `par` and from independence.
profile_likelihood <- function(rows, model, par, tau) {
  climb <- likelihood_climber(check_rows(rows), model)
  approach <- function(start) {
    for (stage in seq(start[[model$size]], tau, length.out = 3)[-1]) {
      fit <- climb(replace(start, model$size, stage), hold_tau = TRUE)
      start <- fit$par
    }
    fit$loglik
  }
  max(approach(par), approach(climb(hold_tau = TRUE)$par))
}

# NA on a bound, or where the Hessian is not positive definite.
tau_standard_error <- function(par, loss, lower, upper, unit) {
  step <- 1e-4 * unit
  if (any(par - 2 * step < lower | par + 2 * step > upper)) {
    return(NA_real_)
  }
  root <- tryCatch(chol(optimHess(par, loss, control = list(ndeps = step))), error = function(condition) NULL)
  if (is.null(root)) NA_real_ else sqrt(chol2inv(root)[length(par), length(par)])
}
