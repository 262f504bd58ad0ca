# The copula-graphic estimator, with events before censorings at a tied time. Needs model.R.

# The marginal survival of the event and of the censoring, after each distinct time. Without administrative rows,
# the Kaplan-Meier estimate of P(X > t) is the share of rows beyond t.
copula_graphic <- function(time, status, copula, tau, independent = 0) {
  copula <- copula_at(copula, tau)
  times <- sort(unique(time))
  count <- function(chosen) tabulate(match(time[chosen], times), length(times))
  at_risk <- rev(cumsum(rev(count(TRUE))))
  events <- count(status == 1)
  censored <- count(status == 0 & independent == 0)
  # One running product for both kinds of step, so that rounding cannot make a step where no row ended.
  levels <- matrix(cumprod(rbind(1 - events / at_risk, 1 - censored / pmax(at_risk - events, 1))), 2)
  after_events <- levels[1, ]
  after_all <- levels[2, ]
  before <- c(1, head(after_all, -1))

  steps <- if (is.null(copula$generator)) root_search_steps else archimedean_steps
  c(list(time = times), steps(copula, before, after_events, after_all))
}

# Rivest and Wells: each fall in P(X > t) adds to the generator of the margin that caused it.
archimedean_steps <- function(copula, before, after_events, after_all) {
  margin <- function(from, to) {
    rise <- ifelse(from == to, 0, copula$generator(to, copula$theta) - copula$generator(from, copula$theta))
    pmax(copula$inverse(cumsum(rise), copula$theta), 0)
  }
  list(event = margin(before, after_events), censoring = margin(after_events, after_all))
}

# Zheng and Klein: move one margin, holding the other, until the copula gives P(X > t).
root_search_steps <- function(copula, before, after_events, after_all) {
  move <- function(other, target) {
    if (target == 0 || other == 0) {
      return(-log(target))
    }
    gap <- function(hazard) copula$log_joint(hazard, other, copula$theta) - log(target)
    uniroot(gap, c(1e-15, -log(target) + 1e-9), tol = 1e-13)$root
  }
  hazards <- matrix(0, length(before), 2)
  now <- c(0, 0)
  for (i in seq_along(before)) {
    if (after_events[i] < before[i]) now[1] <- move(now[2], after_events[i])
    if (after_all[i] < after_events[i]) now[2] <- move(now[1], after_all[i])
    hazards[i, ] <- now
  }
  list(event = exp(-hazards[, 1]), censoring = exp(-hazards[, 2]))
}
