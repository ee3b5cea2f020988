# @package _global_
# Wear that drifts upwards and can also fall.
defaults: [/base/stress, _self_]
model:
  wear:
    process: wiener
    drift: 0.5
    diffusion: 0.5
    effects:
      drift: {stress: -0.1, environment_class: 0.1}
