# @package _global_
# Wear resampled by zone from a small synthetic sample of readings, as are restart and failure levels.
#
# The sample is invented: 24 lives of increments Gamma(2, 0.15 + 0.03 level), with failure levels
# N(10, 0.6²), restart levels U(0, 1), and a PM between 6 and 9 in every fourth life.
name: cbm_empirical
version: 1.0.0
seed: 42
splits:
  train: {machines: 1600}
  test: {machines: 400}
model:
  engine: cbm
  horizon: 200.0
  dt: 1.0
  covariates:
    duty: {kind: fixed, value: {dist: uniform, low: -1.0, high: 1.0}}
  wear:
    process: empirical
    file: samples/pump_readings.csv
    zones: {count: 3}
    effects:
      scale: {duty: 0.2}
  restart_level: {dist: measured}
  noise: {form: additive, sd: 0.1}
  failure:
    level: {dist: measured}
  pm: {level: 8.5, interval: 50.0}
