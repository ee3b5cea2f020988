# @package _global_
# Weibull failures with a hidden covariate: some machines are frail, and the data do not say which.
defaults:
  - /base/tbm
  - /baseline: weibull
  - _self_
name: tbm_frailty
model:
  covariates:
    frailty: {kind: fixed, value: {dist: normal, mean: 0.0, sd: 0.7}, hidden: true}
  minor:
    effects: {frailty: 1.0}
