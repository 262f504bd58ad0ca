#' Formulas, subsets and missing values
#'
#' Every fitting function reads its data in the same way.
#'
#' @section The outcome:
#' The left side is a right-censored [survival::Surv()]. Its status is 0/1, `FALSE`/`TRUE` or 1/2, where the
#' higher value is the event. With other codes name the event, as in `Surv(time, status == 2)`, or
#' `Surv(AVAL, CNSR == 0)` for ADaM. Codes that `Surv()` would turn into `NA` are an error.
#'
#' @section Covariates:
#' Numbers, factors, text, logicals and terms such as `log(x)`, `factor(x)`, `poly(x, 2)` or `I(x * z)`.
#' A factor keeps its level order, less any unused level, and its first level is the reference: use
#' [relevel()] to change it. That holds for ordered factors too, whatever `options("contrasts")` says.
#' Coefficients are named as in Python and in reports: `age`, `sex[f]`.
#'
#' @section What is refused:
#' Left-censored, interval-censored, counting-process and multi-state outcomes; `strata()`, `cluster()`,
#' `offset()`, `tt()` and penalised terms; interactions written with `:` or `*`; factors with their own
#' contrasts; dates. There are no case weights.
#'
#' @section Missing values:
#' Rows that `na.action` drops are counted in `counts$n_dropped` and shown in print-outs and reports, and
#' [na.action()] lists them. A row where `subset` is `NA` counts as missing. `independent` may be `NA` only
#' for an event, because dropping censored rows alone would bias the result.
#'
#' @param formula A formula with a right-censored [survival::Surv()] on the left. See [pybridge-formula].
#' @param data A data frame in which to evaluate `formula`, `subset` and `independent`.
#' @param subset The rows to use, as a logical expression or as row numbers.
#' @param na.action What to do with missing values, such as [na.omit] or [na.fail]. Dropped rows are counted
#'   on the result.
#' @param independent A logical expression that marks the censored rows that are administrative, such as
#'   `status == 0`. All other censoring may depend on the event time.
#' @name pybridge-formula
NULL

# `arguments` is the frame of the fitting function, and `caller` the frame from which that was called.
# `forwarded` names the arguments that came through a caller's `...`, as with lapply().
survival_sample <- function(arguments, call, caller, forwarded) {
  data <- arguments$data
  if (!is.null(data) && !is.list(data)) refuse("`data` must be a data frame, not of class ", class(data)[1], ".")
  whole <- whole_frame(if (!is.null(call[["formula"]])) arguments$formula, data)
  terms <- attr(whole, "terms")
  in_data <- function(name) {
    as_data_error(
      if (name %in% forwarded) forwarded_value(name, call, arguments) else eval(call[[name]], data, caller),
      paste0("`", name, "`")
    )
  }

  frame <- whole
  frame[["(independent)"]] <- independent_mask(in_data("independent"), whole[[1]])
  frame <- chosen_rows(frame, in_data("subset"))
  unknown <- is.na(frame[["(independent)"]])
  frame[["(independent)"]][unknown] <- FALSE
  kept <- complete_rows(frame, arguments$na.action)
  if (length(unknown <- intersect(rownames(frame)[unknown], rownames(kept)))) {
    refuse("`independent` is NA for censored ", rows_named(unknown), ". Make it TRUE or FALSE, as `%in%` does.")
  }
  list(
    formula = stats::formula(terms),
    rows = rownames(kept),
    time = kept[[1]][, "time"],
    status = kept[[1]][, "status"],
    outcome_names = outcome_names(terms[[2]]),
    independent = kept[["(independent)"]],
    covariates = covariate_columns(kept[covariate_positions(terms)]),
    n_dropped = nrow(frame) - nrow(kept),
    na.action = attr(kept, "na.action"),
    design = prediction_design(whole, data)
  )
}

# The frame in which it was written is out of reach, and a guess could find another variable of the same name.
forwarded_value <- function(name, call, arguments) {
  is_column <- all.vars(call[[name]]) %in% names(arguments$data)
  if (!any(is_column)) {
    return(arguments[[name]])
  }
  if (!all(is_column)) {
    refuse("`", name, "` came through `...` and mixes columns of `data` with other variables. Compute it first.")
  }
  eval(call[[name]], arguments$data, environment(arguments$formula))
}

as_data_error <- function(value, subject) {
  tryCatch(value, error = function(error) {
    if (inherits(error, "pybridge_error")) stop(error)
    refuse("Cannot evaluate ", subject, ": ", conditionMessage(error))
  })
}

whole_frame <- function(formula, data) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    refuse("`formula` must have two sides, such as Surv(time, status) ~ 1.")
  }
  terms <- as_data_error(stats::terms(formula, data = data), "the formula")
  refuse_unsupported_terms(terms)
  frame <- as_data_error(
    withCallingHandlers(stats::model.frame(terms, data, na.action = stats::na.pass), warning = refuse_lost_status),
    "the formula"
  )
  refuse_unsupported_outcome(frame[[1]])
  for (position in covariate_positions(terms)) refuse_unsupported_column(frame[[position]], names(frame)[position])
  frame
}

independent_mask <- function(mask, outcome) {
  if (is.null(mask)) {
    return(logical(nrow(outcome)))
  }
  is_mask <- is.logical(mask) || (is.numeric(mask) && all(mask %in% c(0, 1, NA)))
  if (!is_mask || length(mask) != nrow(outcome)) {
    refuse("`independent` must be TRUE or FALSE for each of the ", nrow(outcome), " rows, such as `status == 0`.")
  }
  # A reason for censoring is often blank for an event, where it does not apply.
  replace(as.logical(mask), is.na(mask) & outcome[, "status"] %in% 1, FALSE)
}

chosen_rows <- function(frame, subset) {
  if (is.null(subset)) {
    return(frame)
  }
  if (is.logical(subset) && length(subset) == nrow(frame)) {
    frame[["(subset)"]] <- as.vector(subset)
    return(frame[is.na(subset) | subset, , drop = FALSE])
  }
  rows <- seq_len(nrow(frame))
  if (!is.numeric(subset) || !(all(subset %in% rows) || all(-subset %in% rows))) {
    refuse("`subset` must be TRUE or FALSE for each of the ", nrow(frame), " rows, or else row numbers.")
  }
  frame[subset, , drop = FALSE]
}

complete_rows <- function(frame, action) {
  # na.fail does not say where the values are missing.
  if (!is.null(action) && !identical(action, "na.fail") && !identical(action, stats::na.fail)) {
    frame <- as_data_error(match.fun(action)(frame), "`na.action`")
  }
  if (!is.data.frame(frame)) refuse("`na.action` must return a data frame, as na.omit does.")
  for (name in names(frame)) {
    incomplete <- !stats::complete.cases(frame[[name]])
    if (any(incomplete)) {
      refuse(
        "`", name, "` has missing values in ", rows_named(rownames(frame)[incomplete]),
        ". Fill them in, or drop those rows with `na.action = na.omit`."
      )
    }
  }
  if (!nrow(frame)) refuse("No rows are left after `subset` and `na.action`.")
  frame
}

outcome_names <- function(response) {
  if (called_name(response) != "Surv") {
    return(c("time", "status"))
  }
  given <- as.list(match.call(survival::Surv, response))
  status <- c(given[intersect(c("event", "time2"), names(given))], quote(status))[[1]]
  c(as_written(given[["time"]]), as_written(status))
}
