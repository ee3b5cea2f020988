# @package _global_
# Gamma wear, with imperfect repair whenever the reading passes a level.
defaults:
  - /wear: gamma
  - /base/cbm
  - /base/stress_costs
  - /policy: level_only
  - _self_
name: cbm_level_only
