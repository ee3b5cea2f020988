# @package _global_
# The covariates of cbm_combined.
model:
  covariates:
    hours: {kind: dynamic, value: "t"}
    quality: {kind: fixed, value: 0.9}
    damage: {kind: dynamic, value: "sqrt(level)"}
