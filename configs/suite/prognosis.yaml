# Remaining life, from easy to hard. Any change here, or to a preset named here, needs a new version.
# Each key under `draws` is drawn anew in every replication, uniformly from [low, high].
version: "1"
tasks: [remaining_life]
scenarios:
  hidden_pace:
    description: Gamma wear at a hidden pace, read through a poor sensor.
    preset: cbm_hidden_pace
    replications: 36
    overrides: &sizes {splits.train.machines: 200, splits.test.machines: 150}
    draws: &pace
      model.wear.scale: [0.07, 0.14]
      model.wear.effects.scale.dusty: [0.0, 0.6]
      model.wear.effects.scale.pace: [0.2, 0.4]
  brakes:
    description: Brake pads worn to failure, with a hidden driver and two sensors that follow the wear.
    preset: cbm_brakes
    replications: 36
    overrides: {splits.train.machines: 100, splits.test.machines: 40}
    draws:
      model.wear.scale: [0.009, 0.016]
  shocks:
    description: Damage comes in rare shocks, and imperfect PM removes an unknown part of it.
    preset: cbm_shock
    replications: 36
    overrides: {splits.train.machines: 200, splits.test.machines: 80}
    draws:
      model.shocks.rate: [0.08, 0.16]
  small_fleet:
    description: The hidden pace, learnt from 25 machines.
    preset: cbm_hidden_pace
    replications: 36
    overrides: {splits.train.machines: 25, splits.test.machines: 150}
    draws: *pace
  heavy_censoring:
    description: The hidden pace with an earlier PM, so that only a few lives in a hundred end in failure.
    preset: cbm_hidden_pace
    replications: 36
    overrides: {<<: *sizes, splits.train.machines: 400, model.pm.level: 9.4}
    draws: *pace
  shifted_test:
    description: The test fleet is mostly dusty, and gets no PM, so it reaches levels that training seldom saw.
    preset: cbm_hidden_pace
    replications: 36
    overrides:
      <<: *sizes
      splits.test.model:
        covariates: {dusty: {value: {p: 0.9}}}
        pm: {level: null, interval: null}
    draws: *pace
  frailty:
    description: Time-based failures, where only a machine's past shows how frail it is.
    preset: tbm_frailty
    replications: 36
    overrides: {splits.train.machines: 400, splits.test.machines: 300}
    draws:
      model.minor.baseline.scale: [1.2, 2.4]
      model.pm.restoration: [0.2, 0.9]
  turbine:
    description: Many sensors, swamped by operating regimes. Wear speeds up, at a new pace in each life.
    preset: cbm_turbine
    replications: 36
    overrides: {splits.train.machines: 100, splits.test.machines: 60}
    draws:
      model.wear.scale: [0.002, 0.004]
      model.wear.effects.scale.ageing: [0.6, 1.0]
