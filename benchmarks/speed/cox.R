# R's Cox fitters on the rows that cox.py wrote: Rscript cox.R FILE ROWS REPEATS FITTER...
#
# FILE holds doubles, a column at a time: start, stop, event, machine, then the covariates.
# Each line of output has a fitter's name, its least CPU seconds, its coefficients and their errors.
library(survival)

words <- commandArgs(trailingOnly = TRUE)
table <- matrix(readBin(words[1], "double", file.size(words[1]) / 8), nrow = as.integer(words[2]))
y <- Surv(table[, 1], table[, 2], table[, 3])
machine <- as.integer(table[, 4])
x <- table[, -(1:4), drop = FALSE]
control <- coxph.control(timefix = FALSE)  # like ours, take the times as they are

fitters <- list(
  agreg.fit = function() {
    agreg.fit(x, y, strata = NULL, offset = NULL, init = NULL, control = control, weights = NULL,
              method = "efron", rownames = NULL, resid = FALSE)
  },
  coxph = function() coxph(y ~ x, ties = "efron", robust = FALSE, control = control),
  clustered = function() coxph(y ~ x, ties = "efron", cluster = machine, control = control)
)

for (name in words[-(1:3)]) {
  least <- Inf
  for (i in seq_len(as.integer(words[3]))) {
    least <- min(least, sum(system.time(fit <- fitters[[name]]())[c("user.self", "sys.self")]))
  }
  cat(name, sprintf("%.17g", c(least, fit$coefficients, sqrt(diag(fit$var)))), "\n")
}
