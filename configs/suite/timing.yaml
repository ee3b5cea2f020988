# When to do PM, scored in money. Any change here, or to a preset named here, needs a new version.
# Each key under `draws` is drawn anew in every replication, uniformly from [low, high].
version: "1"
tasks: [pm_timing, remaining_life]
scenarios:
  hidden_pace:
    description: Gamma wear at a hidden pace, read through a poor sensor. A failure costs 4 PMs.
    preset: cbm_hidden_pace
    replications: &replications 10
    overrides: &sizes {splits.train.machines: 150, splits.test.machines: 60}
    draws: &pace
      model.wear.scale: [0.07, 0.14]
      model.wear.effects.scale.dusty: [0.0, 0.6]
      model.wear.effects.scale.pace: [0.2, 0.4]
  cheap_failures:
    description: The hidden pace, where a failure costs 1.5 PMs.
    preset: cbm_hidden_pace
    replications: *replications
    overrides: {<<: *sizes, model.failure.cost: {shape: 2.0, scale: 75.0}}
    draws: *pace
  dear_failures:
    description: The hidden pace, where a failure costs 20 PMs.
    preset: cbm_hidden_pace
    replications: *replications
    overrides: {<<: *sizes, model.failure.cost: {shape: 2.0, scale: 1000.0}}
    draws: *pace
  shocks:
    description: Beside the hidden pace, rare shocks do about a quarter of the damage.
    preset: cbm_hidden_pace
    replications: *replications
    overrides: {<<: *sizes, model.shocks: {rate: 0.06, size: {dist: exponential, scale: 1.0}}}
    draws: *pace
  small_fleet:
    description: The hidden pace, learnt from 15 machines.
    preset: cbm_hidden_pace
    replications: *replications
    overrides: {<<: *sizes, splits.train.machines: 15}
    draws: *pace
  shifted_test:
    description: Few training machines are dusty, and most test machines are.
    preset: cbm_hidden_pace
    replications: *replications
    overrides:
      <<: *sizes
      model.covariates.dusty.value.p: 0.1
      splits.test.model: {covariates: {dusty: {value: {p: 0.9}}}}
    draws: {<<: *pace, model.wear.effects.scale.dusty: [0.4, 0.8]}
  failing_sensor:
    description: The hidden pace, read through a sensor that drops out, sticks and spikes.
    preset: cbm_hidden_pace
    replications: *replications
    overrides:
      <<: *sizes
      model.records.columns.observed:
        missing: 0.2
        outages: {rate: 0.02, length: 10}
        stuck: {rate: 0.01, length: 10}
        spikes: {share: 0.02, sd: 5.0}
    draws: *pace
  turbine:
    description: Many sensors, swamped by operating regimes. Wear speeds up, at a new pace in each life.
    preset: cbm_turbine
    replications: *replications
    overrides: {splits.train.machines: 50, splits.test.machines: 20}
    draws:
      model.wear.scale: [0.002, 0.004]
      model.wear.effects.scale.ageing: [0.6, 1.0]
