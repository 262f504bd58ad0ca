#' Write the report of an analysis, or the record of a cross-check
#'
#' The files show the result as it was computed, with its formula, its subset and the count of dropped rows.
#' A folder with a cross-check holds the analysed rows, so treat it as patient data.
#'
#' @param x A result of [analyze()] or [crosscheck()].
#' @param path A name that ends in `.html` gets one self-contained page. Any other is a folder, which also gets
#'   the JSON, the figures and tables, and the stand-alone R script with its data. `pybridge verify` reads it.
#' @param overwrite Whether to replace earlier files.
#' @return The path, invisibly.
#' @seealso [analyze()] and [crosscheck()], for examples.
#' @export
write_report <- function(x, path, overwrite = FALSE) {
  if (!inherits(x, c("pybridge_analysis", "pybridge_crosscheck"))) {
    refuse("Only a result of analyze() or crosscheck() has a report, and `x` is of class ", class(x)[1], ".")
  }
  if (!is_string(path)) refuse("`path` must be the name of one .html file or of one folder.")
  extension <- tolower(tools::file_ext(path))
  if (extension %in% c("pdf", "docx", "rtf", "csv", "json")) {
    refuse("Cannot write a .", extension, " file. Name an .html file, or a folder for the CSV and JSON files too.")
  }
  method <- if (extension %in% c("html", "htm")) "report" else "write"
  options <- plain_options(list(path = path.expand(path), overwrite = overwrite))
  invisible(call_python("write", attr(x, "document"), method, options$path, options$overwrite))
}
