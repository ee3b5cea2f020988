# @package _global_
# Random shocks whose arrival rate follows proportional hazards.
defaults:
  - /base/shock_covariates
  - /base/cbm
  - /policy: time_and_level
  - _self_
name: cbm_shock
model:
  shocks:
    rate: 0.1
    size: {dist: exponential, scale: 1.0}
    effects:
      rate: {temperature: 0.02, load_factor: 0.5}
  failure:
    cost:
      effects: {temperature: 120.0, load_factor: 80.0}
  pm:
    cost:
      effects: {temperature: 20.0, load_factor: 15.0}
