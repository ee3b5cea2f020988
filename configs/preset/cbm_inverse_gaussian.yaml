# @package _global_
# Inverse Gaussian wear under a time-and-level policy.
defaults:
  - /wear: inverse_gaussian
  - /base/cbm
  - /base/stress_costs
  - /policy: time_and_level
  - _self_
name: cbm_inverse_gaussian
