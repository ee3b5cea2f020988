# Version 1 of the standard suite. Its true parameters are fixed, so a model can recite them. Never change it.
version: "1"
scenarios:
  baseline:
    description: 1,000 machines with Weibull failures and yearly imperfect PM.
    preset: tbm_weibull
    replications: 100
    overrides: {splits.train.machines: 1000}
  medium_fleet:
    description: The baseline with 250 machines.
    preset: tbm_weibull
    replications: 100
    overrides: {splits.train.machines: 250}
  small_fleet:
    description: The baseline with 60 machines.
    preset: tbm_weibull
    replications: 100
    overrides: {splits.train.machines: 60}
  log_linear:
    description: Intensities that rise exponentially, and PM that acts on the whole virtual age.
    preset: tbm_log_linear
    replications: 100
    overrides: {splits.train.machines: 1000, model.pm.memory: all}
  heavy_censoring:
    description: Machines are followed for 0.2 to 1.6 years, so most never fail.
    preset: tbm_weibull
    replications: 100
    overrides:
      splits.train.machines: 1000
      model.horizon: {dist: uniform, low: 0.2, high: 1.6}
  correlated_covariates:
    description: x2 is x1 plus noise, with a correlation of 0.9.
    preset: tbm_weibull
    replications: 100
    overrides:
      splits.train.machines: 1000
      model.covariates.x2: {value: x1, noise_sd: 0.24}
  rare_subtype:
    description: One subtype makes up about one minor failure in a hundred.
    preset: tbm_weibull
    replications: 100
    overrides: {splits.train.machines: 1000, model.minor.subtypes.type_1.intercept: -4.2}
  frailty:
    description: A hidden covariate acts on minor failures.
    preset: tbm_frailty
    replications: 100
    overrides: {splits.train.machines: 1000}
  shifted_test:
    description: The test fleet has other covariates, less frequent PM and a longer horizon.
    preset: tbm_weibull
    replications: 100
    overrides:
      splits.train.machines: 1000
      splits.test.model:
        horizon: 8.0
        pm: {interval: 2.0}
        covariates: {x2: {value: {p: 0.9}}, x3: {value: {p: 0.9}}}
  gamma_wear:
    description: 400 machines with gamma wear and a good sensor.
    preset: cbm_gamma
    replications: 100
    overrides: {splits.train.machines: 400, splits.test.machines: 200}
  noisy_sensor:
    description: The same with a sensor error of 0.8, a fifth of the PM level.
    preset: cbm_gamma
    replications: 100
    overrides: {splits.train.machines: 400, splits.test.machines: 200, model.noise.sd: 0.8}
  run_to_failure:
    description: Gamma wear without PM, where first lives follow an accelerated failure time model.
    preset: cbm_run_to_failure
    replications: 100
    overrides: {splits.train.machines: 400, splits.test.machines: 200}
  shocks:
    description: Shocks whose rate follows temperature and load.
    preset: cbm_shock
    replications: 100
    overrides: {splits.train.machines: 400, splits.test.machines: 200}
