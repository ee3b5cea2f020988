# @package _global_
# Intensities that rise in a straight line.
model:
  minor:
    baseline: {form: linear, intercept: 0.2, slope: 0.25}
  catastrophic:
    baseline: {form: linear, intercept: 0.05, slope: 0.06}
