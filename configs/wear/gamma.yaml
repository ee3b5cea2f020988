# @package _global_
# Wear that only rises, in many tiny steps and a few large ones.
defaults: [/base/stress, _self_]
model:
  wear:
    process: gamma
    shape: 0.5
    scale: 1.0
    effects:
      scale: {stress: -0.1, environment_class: 0.1}
