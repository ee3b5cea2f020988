# Whether exact intervals cover the truth, on every fleet preset at a quarter of its training size.
version: "2"
predict: false
scenarios:
  cbm_brakes: {preset: cbm_brakes, replications: 500, overrides: {splits.train.machines: 200}}
  cbm_combined: {preset: cbm_combined, replications: 500, overrides: {splits.train.machines: 400}}
  cbm_empirical: {preset: cbm_empirical, replications: 500, overrides: {splits.train.machines: 400}}
  cbm_gamma: {preset: cbm_gamma, replications: 500, overrides: {splits.train.machines: 400}}
  cbm_inverse_gaussian: {preset: cbm_inverse_gaussian, replications: 500, overrides: {splits.train.machines: 400}}
  cbm_level_only: {preset: cbm_level_only, replications: 500, overrides: {splits.train.machines: 400}}
  cbm_run_to_failure: {preset: cbm_run_to_failure, replications: 500, overrides: {splits.train.machines: 400}}
  cbm_shock: {preset: cbm_shock, replications: 500, overrides: {splits.train.machines: 400}}
  cbm_wiener: {preset: cbm_wiener, replications: 500, overrides: {splits.train.machines: 400}}
  tbm_age_replacement: {preset: tbm_age_replacement, replications: 500, overrides: {splits.train.machines: 1000}}
  tbm_frailty: {preset: tbm_frailty, replications: 500, overrides: {splits.train.machines: 1000}}
  tbm_kijima: {preset: tbm_kijima, replications: 500, overrides: {splits.train.machines: 1000}}
  tbm_linear: {preset: tbm_linear, replications: 500, overrides: {splits.train.machines: 1000}}
  tbm_log_linear: {preset: tbm_log_linear, replications: 500, overrides: {splits.train.machines: 1000}}
  tbm_weibull: {preset: tbm_weibull, replications: 500, overrides: {splits.train.machines: 1000}}
