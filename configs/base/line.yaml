# @package _global_
# What the stand-ins for the published line share: its year of 220 days, and runs short enough for a study.
version: 1.0.0
seed: 7
splits:
  train: {runs: 10}
  test: {runs: 2}
model:
  engine: line
  hours_per_year: 5280
  warmup_years: 0.05
  years: 1.0
  start: staggered
