# Makes, sites and failure modes. Any change here, or to a preset named here, needs a new version.
# Each key under `draws` is drawn anew in every replication, uniformly from [low, high].
version: "1"
predict: false
scenarios:
  many_small_sites:
    description: 300 wind turbines at 60 sites, each with a hidden crew.
    preset: tbm_wind_farm
    replications: 22
    overrides:
      <<: &fleet {splits.train.machines: 300, model.pm.memory: all}
      model.sites.size: 5
    draws: &farm
      <<: &parts
        model.pm.restoration: [0.1, 0.6]
        model.minor.modes.gearbox.restoration: [0.3, 1.0]
        model.minor.modes.blade.restoration: [0.3, 1.0]
        model.minor.modes.gearbox.baseline.shape: [2.0, 3.0]
        model.minor.modes.gearbox.baseline.scale: [2.5, 3.5]
        model.minor.modes.gearbox.effects.make.birch: [-0.8, 0.8]
        model.minor.modes.gearbox.effects.make.cedar: [-0.8, 0.8]
        model.minor.modes.gearbox.effects.wind: [-0.8, 0.8]
        model.minor.modes.blade.effects.offshore: [-0.8, 0.8]
        model.minor.modes.blade.effects.wind: [-0.8, 0.8]
        model.minor.modes.electrical.effects.offshore: [-0.8, 0.8]
      model.minor.modes.blade.baseline.mu: [0.8, 1.2]
      model.minor.modes.electrical.effects.crew: [0.3, 0.5]
  few_large_sites:
    description: The same turbines at 12 sites.
    preset: tbm_wind_farm
    replications: 22
    overrides: {<<: *fleet, model.sites.size: 25}
    draws: *farm
  rare_make:
    description: Two turbines in a hundred are of the third make.
    preset: tbm_wind_farm
    replications: 22
    overrides:
      <<: *fleet
      model.sites.size: 10
      model.covariates.make.value.categories: {alder: 0.6, birch: 0.38, cedar: 0.02}
    draws: *farm
  bathtub:
    description: Early failures of the electrics have a falling Weibull intensity, beside the parts that wear out.
    preset: tbm_wind_farm
    replications: 22
    overrides:
      <<: *fleet
      model.sites.size: 10
      model.minor.modes.electrical.baseline: {form: weibull, shape: 0.6, scale: 2.0}
      model.minor.modes.electrical.effects.crew: 0.0
    draws:
      <<: *parts
      model.minor.modes.blade.baseline.mu: [0.8, 1.2]
  rare_mode:
    description: Blades seldom fail.
    preset: tbm_wind_farm
    replications: 22
    overrides: {<<: *fleet, model.sites.size: 10}
    draws:
      <<: *farm
      model.minor.modes.blade.baseline.mu: [2.2, 2.4]
