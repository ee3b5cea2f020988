# @package _global_
# Intensities that rise exponentially.
model:
  minor:
    baseline: {form: log_linear, intercept: -1.5, slope: 0.6}
  catastrophic:
    baseline: {form: log_linear, intercept: -2.8, slope: 0.45}
