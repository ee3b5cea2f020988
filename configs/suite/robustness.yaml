# What each flaw of a record costs. Any change here, or to a preset named here, needs a new version.
# Each key under `draws` is drawn anew in every replication, uniformly from [low, high].
# A name ends in its level. One that starts with all_ has several families of flaw, and is no candidate for the costliest.
version: "1"
tasks: [subtype, remaining_life, pm_count]
estimators: [all, cox]
scenarios:
  late_start_mild:
    <<: &log
      preset: tbm_confounded
      replications: 30
      draws:
        model.minor.effects.load: [0.5, 1.0]
        model.minor.effects.care: [-0.7, -0.3]
        model.minor.baseline.shape: [2.0, 3.0]
        model.minor.baseline.scale: [1.6, 2.4]
        model.minor.subtypes.leak.intercept: [-1.0, -0.4]
        model.minor.subtypes.leak.effects.load: [0.7, 1.5]
        model.pm.restoration: [0.7, 0.95]
        model.pm.cost: [25.0, 60.0]
    description: Each record begins at a random time in the first two of five years.
    overrides:
      <<: &log_fleet
        splits.train.machines: 500
        splits.test.machines: 200
        model.minor.cost: 0.0
        model.minor.subtypes: {leak: {cost: 120.0}, jam: {cost: 120.0}}
        model.records.audited: 0.2
      model.records.start: {dist: uniform, low: 0, high: 2}
  late_start_severe:
    <<: *log
    description: Each record begins at a random time in the first four of five years.
    overrides:
      <<: *log_fleet
      model.records.start: {dist: uniform, low: 0, high: 4}
  lost_pms_mild:
    <<: *log
    description: One in ten PMs are not logged.
    overrides:
      <<: *log_fleet
      model.records.events.pm.lost: 0.1
  lost_pms_severe:
    <<: *log
    description: Four in ten PMs are not logged.
    overrides:
      <<: *log_fleet
      model.records.events.pm.lost: 0.4
  lost_failures_mild:
    <<: *log
    description: One in ten failures are not logged.
    overrides:
      <<: *log_fleet
      model.records.events.minor.lost: 0.1
  lost_failures_severe:
    <<: *log
    description: Four in ten failures are not logged.
    overrides:
      <<: *log_fleet
      model.records.events.minor.lost: 0.4
  late_dates_mild:
    <<: *log
    description: Failures are logged two weeks late on average.
    overrides:
      <<: *log_fleet
      model.records.events.minor.delay: {dist: exponential, scale: 0.04}
  late_dates_severe:
    <<: *log
    description: Failures are logged three months late on average.
    overrides:
      <<: *log_fleet
      model.records.events.minor.delay: {dist: exponential, scale: 0.25}
  inspections_mild:
    <<: *log
    description: Failures are found at monthly inspections.
    overrides:
      <<: *log_fleet
      model.records.events.minor.found_every: 0.083
  inspections_severe:
    <<: *log
    description: Failures are found at half-yearly inspections.
    overrides:
      <<: *log_fleet
      model.records.events.minor.found_every: 0.5
  repeats_mild:
    <<: *log
    description: One in twenty rows are entered twice.
    overrides:
      <<: *log_fleet
      model.records.events.minor.repeated: 0.05
      model.records.events.pm.repeated: 0.05
  repeats_severe:
    <<: *log
    description: One in four rows are entered twice.
    overrides:
      <<: *log_fleet
      model.records.events.minor.repeated: 0.25
      model.records.events.pm.repeated: 0.25
  wrong_kinds_mild:
    <<: *log
    description: One in twenty failures are logged as PM.
    overrides:
      <<: *log_fleet
      model.records.events.minor.logged_as: {pm: 0.05}
  wrong_kinds_severe:
    <<: *log
    description: One in four failures are logged as PM.
    overrides:
      <<: *log_fleet
      model.records.events.minor.logged_as: {pm: 0.25}
  wrong_codes_mild:
    <<: *log
    description: One in twenty failures have the wrong subtype, and as many have none.
    overrides:
      <<: *log_fleet
      model.records.subtypes: {leak: {jam: 0.05, unknown: 0.05}, jam: {leak: 0.05, unknown: 0.05}}
  wrong_codes_severe:
    <<: *log
    description: One in five failures have the wrong subtype, and as many have none.
    overrides:
      <<: *log_fleet
      model.records.subtypes: {leak: {jam: 0.2, unknown: 0.2}, jam: {leak: 0.2, unknown: 0.2}}
  missing_values_mild:
    <<: *log
    description: The load of one in ten machines is not known.
    overrides:
      <<: *log_fleet
      model.records.columns.load.missing: 0.1
  missing_values_severe:
    <<: *log
    description: The load of half the machines is not known.
    overrides:
      <<: *log_fleet
      model.records.columns.load.missing: 0.5
  noisy_values_mild:
    <<: *log
    description: The load is measured with an error of a quarter of its spread.
    overrides:
      <<: *log_fleet
      model.records.columns.load.noise_sd: 0.25
  noisy_values_severe:
    <<: *log
    description: The load is measured with an error of three quarters of its spread.
    overrides:
      <<: *log_fleet
      model.records.columns.load.noise_sd: 0.75
  all_log_flaws:
    <<: *log
    description: Every severe flaw of the log at once, but inspections, which exclude a delay.
    overrides:
      <<: *log_fleet
      model.records.start: {dist: uniform, low: 0, high: 4}
      model.records.events.pm.lost: 0.4
      model.records.events.minor.lost: 0.4
      model.records.events.minor.delay: {dist: exponential, scale: 0.25}
      model.records.events.minor.repeated: 0.25
      model.records.events.pm.repeated: 0.25
      model.records.events.minor.logged_as: {pm: 0.25}
      model.records.subtypes: {leak: {jam: 0.2, unknown: 0.2}, jam: {leak: 0.2, unknown: 0.2}}
      model.records.columns.load.missing: 0.5
      model.records.columns.load.noise_sd: 0.75
  sensor_gaps_mild:
    <<: &gauge
      preset: cbm_hidden_pace
      replications: 30
      draws:
        model.wear.scale: [0.07, 0.14]
        model.wear.effects.scale.dusty: [0.2, 0.6]
    description: About three in ten readings are missing, singly or in outages.
    overrides:
      <<: &gauge_fleet
        splits.train.machines: 150
        splits.test.machines: 100
      model.records.columns.observed.missing: 0.2
      model.records.columns.observed.outages: {rate: 0.02, length: 5}
  sensor_gaps_severe:
    <<: *gauge
    description: About three in four readings are missing, singly or in outages.
    overrides:
      <<: *gauge_fleet
      model.records.columns.observed.missing: 0.6
      model.records.columns.observed.outages: {rate: 0.03, length: 15}
  sensor_faults_mild:
    <<: *gauge
    description: The gauge sticks, spikes and drifts a little.
    overrides:
      <<: *gauge_fleet
      model.records.columns.observed.stuck: {rate: 0.01, length: 5}
      model.records.columns.observed.spikes: {share: 0.01, sd: 4.0}
      model.records.columns.observed.drift_sd: 0.005
  sensor_faults_severe:
    <<: *gauge
    description: The gauge sticks, spikes and drifts badly.
    overrides:
      <<: *gauge_fleet
      model.records.columns.observed.stuck: {rate: 0.03, length: 15}
      model.records.columns.observed.spikes: {share: 0.05, sd: 6.0}
      model.records.columns.observed.drift_sd: 0.03
  all_sensor_flaws:
    <<: *gauge
    description: Every severe flaw of the gauge at once.
    overrides:
      <<: *gauge_fleet
      model.records.columns.observed.missing: 0.6
      model.records.columns.observed.outages: {rate: 0.03, length: 15}
      model.records.columns.observed.stuck: {rate: 0.03, length: 15}
      model.records.columns.observed.spikes: {share: 0.05, sd: 6.0}
      model.records.columns.observed.drift_sd: 0.03
