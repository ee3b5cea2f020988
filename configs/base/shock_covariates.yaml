# @package _global_
# The covariates of cbm_shock.
model:
  covariates:
    temperature: {kind: dynamic, value: "20 + 10 * sin(t / 10) + 5 * sin(t / 5)", noise_sd: 1.0}
    load_factor:
      kind: fixed
      value: {dist: choice, values: [1.0, 1.2, 1.5], probs: [0.3, 0.5, 0.2]}
