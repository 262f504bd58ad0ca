# The five moments of (log X, status) that the GMM matches. Needs model.R.

moment_names <- c("p_event", "mean_event", "mean_censored", "var_event", "var_censored")

# Variances have divisor n. Administrative rows count as censored.
sample_moments <- function(time, status) {
  groups <- list(log(time[status == 1]), log(time[status == 0]))
  variances <- vapply(groups, function(y) mean((y - mean(y))^2), 0)
  setNames(c(mean(status), vapply(groups, mean, 0), variances), moment_names)
}

# The bivariate log-normal has a closed form.
lognormal_moments <- function(par) {
  mu <- par[c(1, 3)]
  sigma <- exp(par[c(2, 4)])
  rho <- sin(pi * par[[5]] / 2)
  spread <- sqrt(sum(sigma^2) - 2 * rho * prod(sigma))
  kappa <- (rev(mu) - mu) / spread
  mills <- exp(dnorm(kappa, log = TRUE) - pnorm(kappa, log.p = TRUE))
  slope <- sigma * (sigma - rho * rev(sigma)) / spread
  setNames(c(pnorm(kappa[[1]]), mu - slope * mills, sigma^2 - slope^2 * mills * (kappa + mills)), moment_names)
}

# The integrals of one density against three powers mostly ask for the same panels of nodes.
remembering <- function(f) {
  panels <- complex()
  values <- list()
  function(x) {
    panel <- complex(real = x[1], imaginary = x[2])
    known <- match(panel, panels)
    if (is.na(known)) {
      known <- length(panels) + 1
      panels[known] <<- panel
      values[[known]] <<- f(x)
    }
    values[[known]]
  }
}

integrated_moments <- function(model, par, tolerance) {
  copula <- copula_at(model$copula, par[[model$size]])
  quantiles <- function(margin, s) par[[margin$index[1]]] + scale_of(par[margin$index]) * margin$at_survival(s)
  earliest <- function(s) min(quantiles(model$event, s), quantiles(model$censoring, s))
  # With log X = centre + width sinh(x), `integrate` sees both the bulk and the long tails.
  centre <- earliest(0.5)
  width <- (earliest(0.1) - earliest(0.9)) / 2
  ends <- asinh((c(earliest(1 - 1e-15), earliest(1e-15)) - centre) / width)
  one_side <- function(side) {
    density <- remembering(function(x) {
      width * cosh(x) * exp(log_sub_density(model, par, copula, side, centre + width * sinh(x)))
    })
    raw <- vapply(0:2, function(power) {
      integrate(function(x) sinh(x)^power * density(x), ends[1], ends[2], rel.tol = tolerance)$value
    }, 0)
    offset <- raw[2] / raw[1]
    c(raw[1], centre + width * offset, width^2 * (raw[3] / raw[1] - offset^2))
  }
  setNames(c(rbind(one_side("event"), one_side("censoring")))[-2], moment_names)
}

population_moments <- function(model, par, tolerance = 1e-10) {
  closed_form <- all(model$names == c("normal", "lognormal", "lognormal"))
  if (closed_form) lognormal_moments(par) else integrated_moments(model, par, tolerance)
}
