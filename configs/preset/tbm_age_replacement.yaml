# @package _global_
# Age replacement: a part with a Weibull life is renewed when it fails, or else at the age of 5.
name: tbm_age_replacement
version: 1.0.0
seed: 4
splits:
  train: {machines: 4000}
  test: {machines: 1000}
model:
  engine: tbm
  horizon: 50.0
  pm:
    interval: 5.0
    restoration: 1.0
    clock: since_failure
    cost: 1.0
  minor:
    baseline: {form: weibull, shape: 2.5, scale: 10.0}
    restoration: 1.0
    cost: 5.0
