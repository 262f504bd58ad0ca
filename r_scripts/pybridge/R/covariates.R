# From the variables of a model frame to the numeric columns and factors that Python takes.

# A variable that the formula removes, as in `. - id`, is still in the frame.
covariate_positions <- function(terms) {
  factors <- attr(terms, "factors")
  if (length(factors)) unname(apply(factors > 0, 2, which)) else integer()
}

covariate_columns <- function(frame) {
  Reduce(c, Map(columns_of, frame, names(frame)), list())
}

columns_of <- function(values, name) {
  if (NCOL(values) > 1) {
    suffixes <- if (is.null(colnames(values))) seq_len(ncol(values)) else colnames(values)
    columns <- lapply(seq_len(ncol(values)), function(column) as.double(unclass(values)[, column]))
    return(stats::setNames(columns, paste0(name, suffixes)))
  }
  stats::setNames(list(if (is.numeric(values)) as.double(unclass(values)) else factor(values)), name)
}

require_covariate_count <- function(name, covariates, fewest, most) {
  if (length(covariates) < fewest) refuse(name, "() needs a covariate on the right of the formula.")
  if (length(covariates) > most) {
    refuse(
      name, "() takes ",
      if (most == 0) "no covariates: write `~ 1`" else "one grouping variable: combine several with interaction()",
      ". The formula has ", ticked(covariates), "."
    )
  }
}
