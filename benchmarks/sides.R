# The timed R code. Each side prints its seconds, and then its answers.
side <- commandArgs(trailingOnly = TRUE)
rows <- lapply(strsplit(readLines(file("stdin")), " "), as.numeric)

timed <- function(work) {
  start <- Sys.time()
  answers <- work()
  seconds <- as.numeric(Sys.time() - start, units = "secs")
  cat(sprintf("%.17g", c(seconds, answers)), sep = "\n")
}

if (side == "qwilcox") {
  # qwilcox gives the first value whose tail reaches alpha, which is one past the critical value.
  # It keeps its counts between calls, so each design gets a fresh fork.
  invisible(qwilcox(0.05, 3, 3))
  one <- function(s) {
    start <- Sys.time()
    value <- qwilcox(0.05, s[1], s[2]) - 1
    c(as.numeric(Sys.time() - start, units = "secs"), value)
  }
  found <- sapply(rows, function(s) parallel::mccollect(parallel::mcparallel(one(s)))[[1]])
  cat(sprintf("%.17g", c(mean(found[1, ]), found[2, ])), sep = "\n")
} else if (side == "qn.test") {
  suppressPackageStartupMessages(library(kSamples))
  # Nsim caps the deals that it will list; with a lower cap it simulates.
  run <- function(groups) qn.test(groups, test = "KW", method = "exact", Nsim = 1e8)$qn[[3]]
  invisible(run(lapply(rows, head, 2)))
  timed(function() run(rows))
} else {
  suppressPackageStartupMessages(library(coin))
  run <- function(x, y) {
    data <- data.frame(value = c(x, y), group = factor(rep(1:2, c(length(x), length(y)))))
    # coin's Savage scores rise with the data, as ours do.
    test <- get(side)(value ~ group, data, distribution = "exact", alternative = "less")
    as.numeric(pvalue(test))
  }
  invisible(run(rows[[1]][1:3], rows[[2]][1:3]))
  timed(function() run(rows[[1]], rows[[2]]))
}
