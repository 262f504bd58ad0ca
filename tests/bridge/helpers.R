# What the bridge's tests ask R to do.

# Reports its own process and one that it starts, then computes for ever.
hang <- function(marker) {
  started <- system("sleep 600 >/dev/null & echo $!", intern = TRUE)
  draft <- paste0(marker, ".draft")
  writeLines(c(Sys.getpid(), started), draft)
  file.rename(draft, marker)
  repeat sum(runif(100))
}

noisy <- function() {
  cat("{\"not\": \"a reply\"}\n")
  message("a message")
  warning("first")
  warning("second")
  warning("first")
  readLines("stdin")
  42
}

with_missing_values <- function() {
  data.frame(
    integer = c(1L, NA), logical = c(TRUE, NA), double = c(0.5, NA), text = c("NA", NA),
    factor = factor(c("b", NA), c("b", "a"))
  )
}

describe <- function(x) list(class = class(x), missing = is.na(x))

with_surv_column <- function() flat_frame(data.frame(id = 1:2, y = survival::Surv(c(3, 5), c(1, 0))))
