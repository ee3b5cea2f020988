"""Private: what the engines share: random streams, distributions, formulas, covariates and costs."""
