# @package _global_
# Wiener wear, which can also fall, under a time-and-level policy.
defaults:
  - /wear: wiener
  - /base/cbm
  - /base/stress_costs
  - /policy: time_and_level
  - _self_
name: cbm_wiener
model:
  # Wiener paths do not jump, so only a failure level close to the PM level is ever reached.
  failure: {level: 4.4}
