# @package _global_
# Gamma wear under a time-and-level policy, read through a noisy sensor.
defaults:
  - /wear: gamma
  - /base/cbm
  - /base/stress_costs
  - /policy: time_and_level
  - _self_
name: cbm_gamma
