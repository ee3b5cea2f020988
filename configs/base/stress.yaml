# @package _global_
# The covariates that act on every option of the wear group.
model:
  covariates:
    stress: {kind: dynamic, value: "1 + 0.5 * exp(t / 20)"}
    environment_class:
      kind: fixed
      value: {dist: choice, values: [0, 1, 2], probs: [0.3, 0.5, 0.2]}
