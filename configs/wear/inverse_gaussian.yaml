# @package _global_
# Wear that only rises, with a heavier tail than gamma wear of the same mean and variance.
defaults: [/base/stress, _self_]
model:
  wear:
    process: inverse_gaussian
    drift: 0.5
    dispersion: 0.25
    effects:
      drift: {stress: -0.1, environment_class: 0.1}
