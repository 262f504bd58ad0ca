analysis <- quietly(analyze(
  Surv(time, dead) ~ sex + chol, trial,
  copula = "frank", event_margin = "lognormal", describe = "chol", n_boot = 20, seed = 7, check = FALSE
))

test_that("the parts of an analysis are results, with the numbers of the separate functions", {
  alone <- quietly(update(gmm, subset = !is.na(chol)))
  expect_identical(confint(analysis$gmm), confint(alone))
  expect_identical(analysis$tau, alone$tau)
  expect_named(coef(analysis$effect), "sex[f]")
  expect_identical(drawn(plot(analysis)), as.data.frame(analysis$curves))
  expect_output(print(analysis), "28 more dropped")
  expect_refusal(coef(analysis), "its parts")
})

test_that("a saved analysis writes its report, and does not replace one unasked", {
  file <- tempfile(fileext = ".rds")
  saveRDS(analysis, file)
  path <- write_report(readRDS(file), tempfile(fileext = ".html"))
  expect_match(read_page(path), "28 more dropped for missing values")
  expect_match(read_page(path), "Surv(time, dead) ~ sex + chol", fixed = TRUE)
  expect_match(read_page(path), sprintf("%.2f", exp(coef(analysis$effect))), fixed = TRUE)
  writeLines("earlier", path)
  expect_refusal(write_report(analysis, path), "overwrite = TRUE")
  expect_refusal(write_report(analysis, path, overwrite = NA), "TRUE or FALSE")
  expect_refusal(write_report(analysis, "report.pdf"), "Cannot write a .pdf")
  expect_identical(read_page(path), "earlier")
})
