# @package _global_
# Gamma wear plus shocks that come faster as damage builds up.
defaults:
  - /base/damage_covariates
  - /base/cbm
  - /policy: time_and_level
  - _self_
name: cbm_combined
model:
  wear: {process: gamma, shape: 0.3, scale: 1.2}
  shocks:
    rate: 0.05
    size: {dist: exponential, scale: 0.8}
    effects:
      rate: {hours: 0.005, quality: -0.3, damage: 0.2}
  failure:
    cost:
      effects: {hours: 80.0, quality: 40.0, damage: 100.0}
  pm:
    cost:
      effects: {hours: 15.0, quality: 10.0, damage: 20.0}
