# @package _global_
# Gamma wear without PM, where fixed covariates only rescale time: the accelerated failure time case.
defaults:
  - /base/cbm
  - /policy: run_to_failure
  - _self_
name: cbm_run_to_failure
model:
  covariates:
    load: {kind: fixed, value: {dist: uniform, low: -1.0, high: 1.0}}
    harsh_site: {kind: fixed, value: {dist: bernoulli, p: 0.4}}
  # The slowest machine's first life is 9.4 ± 2 against a horizon of 50, so none is censored.
  wear:
    process: gamma
    shape: 3.2
    scale: 0.25
    effects:
      shape: {load: 0.3, harsh_site: 0.4}
