# Times the refits of fracdiff and quantreg: regression.R MODEL WINDOW BLOCK...
#
# A block is a table whose first window only supplies a warm start. For each later one this
# prints the seconds that the fit took and its log-likelihood or tick loss.

tail_probability <- 0.01

timed <- function(expression) {
  began <- as.numeric(Sys.time())
  force(expression)
  list(seconds = as.numeric(Sys.time()) - began, fit = expression)
}

# One column, of realized variances. Only the moving average takes a start.
fit_arfima <- function(rows, start) {
  logs <- log(rows[, 1])
  ma <- if (is.null(start)) NA else start
  run <- timed(fracdiff::fracdiff(logs, nar = 0, nma = 1, ma = ma))
  list(seconds = run$seconds, score = run$fit$log.likelihood, start = run$fit$ma)
}

# The response, then the regressors. rq.fit.br takes no start.
fit_quantile <- function(rows, start) {
  x <- rows[, -1]
  y <- rows[, 1]
  run <- timed(quantreg::rq.fit.br(x, y, tau = tail_probability))
  errors <- run$fit$residuals
  list(seconds = run$seconds, score = sum(errors * (tail_probability - (errors < 0))))
}

arguments <- commandArgs(trailingOnly = TRUE)
fit <- list(arfima = fit_arfima, quantile = fit_quantile)[[arguments[1]]]
window <- as.integer(arguments[2])
for (block in arguments[-(1:2)]) {
  rows <- unname(as.matrix(read.table(block)))
  refit <- fit(rows[seq_len(window), , drop = FALSE], NULL)
  for (skipped in seq_len(nrow(rows) - window)) {
    refit <- fit(rows[skipped + seq_len(window), , drop = FALSE], refit$start)
    cat(sprintf("%.9f %.12g\n", refit$seconds, refit$score))
  }
}
