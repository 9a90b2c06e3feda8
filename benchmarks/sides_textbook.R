# coin's side of rows_textbook.py. It prints its seconds, and then the p-value.
suppressPackageStartupMessages(library(coin))
rows <- lapply(strsplit(readLines(file("stdin")), " "), as.numeric)

logrank <- function(rows) {
  data <- data.frame(
    time = unlist(rows[1:2]), event = unlist(rows[3:4]),
    group = factor(rep(1:2, lengths(rows[1:2])))
  )
  logrank_test(survival::Surv(time, event) ~ group, data, distribution = "exact", alternative = "less")
}

# The strata are of one size, so the ranks within them are van Elteren's scores but for a factor.
strata <- function(rows) {
  place <- rep(seq_along(rows) - 1, lengths(rows))
  data <- data.frame(group = factor(place %% 2), stratum = factor(place %/% 2))
  data$score <- ave(unlist(rows), data$stratum, FUN = rank)
  independence_test(score ~ group | stratum, data, distribution = "exact", alternative = "less")
}

run <- get(commandArgs(trailingOnly = TRUE))
invisible(pvalue(run(lapply(rows, head, 3))))
start <- Sys.time()
answer <- as.numeric(pvalue(run(rows)))
cat(sprintf("%.17g", c(as.numeric(Sys.time() - start, units = "secs"), answer)), sep = "\n")
