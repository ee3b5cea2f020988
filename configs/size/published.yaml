# @package _global_
# The size of the published line studies: 50 runs of 1 + 10 years.
splits:
  train: {runs: 50}
model:
  warmup_years: 1.0
  years: 10.0
