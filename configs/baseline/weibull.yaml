# @package _global_
# Intensities that are a power of age.
model:
  minor:
    baseline: {form: weibull, shape: 2.0, scale: 2.5}
  catastrophic:
    baseline: {form: weibull, shape: 2.0, scale: 5.0}
