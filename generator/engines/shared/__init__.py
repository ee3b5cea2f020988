"""Private: what the engines share: random streams, distributions, covariates and costs."""
