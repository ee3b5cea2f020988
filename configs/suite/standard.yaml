# Scenarios from easy to hard. Any change here, or to a preset named here, needs a new version.
# Each key under `draws` is drawn anew in every replication, uniformly from [low, high].
version: "2"
scenarios:
  baseline:
    description: 1,000 machines with Weibull failures and yearly imperfect PM.
    preset: tbm_weibull
    replications: 100
    overrides: {splits.train.machines: 1000}
    draws: &fleets
      <<: &weibull
        <<: &time_based
          model.minor.effects.x1: [-1.0, 1.0]
          model.minor.effects.x2: [-1.0, 1.0]
          model.minor.effects.x3: [-1.0, 1.0]
          model.minor.effects.x4: [-1.0, 1.0]
          model.minor.effects.had_type_3: [-1.0, 1.0]
          model.pm.restoration: [0.05, 0.95]
          model.minor.subtypes.type_1.intercept: [-1.25, 1.25]
          model.minor.subtypes.type_1.effects.x1: [-1.25, 1.25]
          model.minor.subtypes.type_1.effects.x2: [-1.25, 1.25]
          model.minor.subtypes.type_1.effects.x3: [-1.25, 1.25]
          model.minor.subtypes.type_1.effects.x4: [-1.25, 1.25]
          model.minor.subtypes.type_1.effects.had_type_3: [-1.25, 1.25]
          model.minor.subtypes.type_2.intercept: [-1.25, 1.25]
          model.minor.subtypes.type_2.effects.x1: [-1.25, 1.25]
          model.minor.subtypes.type_2.effects.x2: [-1.25, 1.25]
          model.minor.subtypes.type_2.effects.x3: [-1.25, 1.25]
          model.minor.subtypes.type_2.effects.x4: [-1.25, 1.25]
          model.minor.subtypes.type_2.effects.had_type_3: [-1.25, 1.25]
          model.minor.subtypes.type_1.cost.location: [10.0, 60.0]
          model.minor.subtypes.type_2.cost.location: [10.0, 60.0]
          model.pm.cost.location: [10.0, 60.0]
          model.catastrophic.cost.location: [20.0, 120.0]
        model.minor.baseline.shape: [1.8, 3.0]
        model.minor.baseline.scale: [1.8, 2.8]
        model.catastrophic.baseline.shape: [1.5, 3.0]
        model.catastrophic.baseline.scale: [3.0, 7.0]
      # Enough failures that even 60 machines tell more about the subtypes than the ranges do.
      model.minor.baseline.scale: [1.0, 1.5]
  medium_fleet:
    description: The baseline with 250 machines.
    preset: tbm_weibull
    replications: 100
    overrides: {splits.train.machines: 250}
    draws: *fleets
  small_fleet:
    description: The baseline with 60 machines.
    preset: tbm_weibull
    replications: 100
    overrides: {splits.train.machines: 60}
    draws: *fleets
  log_linear:
    description: Intensities that rise exponentially, and PM that acts on the whole virtual age.
    preset: tbm_log_linear
    replications: 100
    overrides: {splits.train.machines: 1000, model.pm.memory: all}
    draws:
      <<: *time_based
      model.minor.baseline.intercept: [-2.0, -1.0]
      model.minor.baseline.slope: [0.4, 0.8]
      model.catastrophic.baseline.intercept: [-3.3, -2.3]
      model.catastrophic.baseline.slope: [0.25, 0.65]
  heavy_censoring:
    description: Machines are followed for 0.2 to 1.6 years, so most never fail.
    preset: tbm_weibull
    replications: 100
    overrides:
      splits.train.machines: 1000
      model.horizon: {dist: uniform, low: 0.2, high: 1.6}
    draws:
      <<: *weibull
      model.minor.baseline.scale: [1.4, 2.0]
  correlated_covariates:
    description: x2 is x1 plus noise, with a correlation of 0.9.
    preset: tbm_weibull
    replications: 100
    overrides:
      splits.train.machines: 1000
      model.covariates.x2: {value: x1, noise_sd: 0.24}
    draws: *weibull
  rare_subtype:
    description: One subtype makes up about one minor failure in a hundred.
    preset: tbm_weibull
    replications: 100
    overrides: {splits.train.machines: 1000}
    draws:
      <<: *weibull
      model.minor.subtypes.type_1.intercept: [-5.0, -3.4]
      model.minor.subtypes.type_1.effects.x1: [-1.0, 1.0]
      model.minor.subtypes.type_1.effects.x2: [-1.0, 1.0]
      model.minor.subtypes.type_1.effects.x3: [-1.0, 1.0]
      model.minor.subtypes.type_1.effects.x4: [-1.0, 1.0]
      model.minor.subtypes.type_1.effects.had_type_3: [-1.0, 1.0]
  frailty:
    description: A hidden covariate acts on minor failures.
    preset: tbm_frailty
    replications: 100
    overrides: {splits.train.machines: 1000}
    draws:
      <<: *weibull
      model.minor.effects.frailty: [0.7, 1.3]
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
    draws: *weibull
  gamma_wear:
    description: 400 machines with gamma wear and a good sensor.
    preset: cbm_gamma
    replications: 100
    overrides: {splits.train.machines: 400, splits.test.machines: 200}
    draws: &gamma
      <<: &repairs
        model.repair.cost.fixed: [20.0, 60.0]
        model.repair.cost.variable: [40.0, 120.0]
        model.repair.cost.effects.labor_cost_index: [-0.5, 1.0]
        model.repair.cost.effects.material_availability: [-0.5, 1.0]
      model.wear.shape: [0.5, 0.7]
      model.wear.scale: [0.9, 1.3]
      model.wear.effects.scale.stress: [-0.15, 0.05]
      model.wear.effects.scale.environment_class: [-0.15, 0.3]
      model.failure.cost.effects.stress: [0.0, 400.0]
      model.failure.cost.effects.environment_class: [0.0, 400.0]
      model.pm.cost.effects.stress: [0.0, 50.0]
      model.pm.cost.effects.environment_class: [0.0, 50.0]
  noisy_sensor:
    description: The same with a sensor error of 0.8, a fifth of the PM level.
    preset: cbm_gamma
    replications: 100
    overrides: {splits.train.machines: 400, splits.test.machines: 200, model.noise.sd: 0.8}
    draws: *gamma
  run_to_failure:
    description: Gamma wear without PM, where first lives follow an accelerated failure time model.
    preset: cbm_run_to_failure
    replications: 100
    overrides: {splits.train.machines: 400, splits.test.machines: 200}
    # The slowest machine's first life is 20 ± 4 against a horizon of 50, so none is censored.
    draws:
      model.wear.shape: [2.8, 4.0]
      model.wear.scale: [0.22, 0.3]
      model.wear.effects.shape.load: [-0.5, 0.5]
      model.wear.effects.shape.harsh_site: [-0.3, 0.6]
      model.failure.cost.location: [0.0, 600.0]
  shocks:
    description: Shocks whose rate follows temperature and load.
    preset: cbm_shock
    replications: 100
    overrides: {splits.train.machines: 400, splits.test.machines: 200}
    draws:
      <<: *repairs
      model.shocks.rate: [0.1, 0.16]
      model.shocks.effects.rate.temperature: [-0.02, 0.05]
      model.shocks.effects.rate.load_factor: [0.0, 1.0]
      model.failure.cost.effects.temperature: [0.0, 200.0]
      model.failure.cost.effects.load_factor: [0.0, 1000.0]
      model.pm.cost.effects.temperature: [0.0, 40.0]
      model.pm.cost.effects.load_factor: [0.0, 150.0]
