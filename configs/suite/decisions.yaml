# How much PM, learnt from biased logs. Any change here, or to a preset named here, needs a new version.
# Each key under `draws` is drawn anew in every replication, uniformly from [low, high].
# In the first four scenarios the counts have the same mean and spread. Only the part that follows the risk differs.
version: "1"
tasks: [pm_count]
scenarios:
  moderate:
    description: Planners gave riskier machines more PM. Risk explains about half of the variance of the counts.
    preset: tbm_confounded
    replications: 80
    overrides: &sizes {splits.train.machines: 1000, splits.test.machines: 500}
    draws: &weibull
      <<: &shared
        model.minor.effects.load: [0.5, 1.0]
        model.minor.effects.care: [-0.7, -0.3]
        model.pm.restoration: [0.7, 0.95]
        model.pm.cost: [25.0, 60.0]
      model.minor.baseline.shape: [1.8, 3.2]
      model.minor.baseline.scale: [1.4, 2.6]
  random:
    description: PM counts are drawn without regard to the machine, as in an experiment.
    preset: tbm_confounded
    replications: 80
    overrides: &random
      <<: *sizes
      model.pm.count: "min(20, max(0, floor(5 + 3.0 * whim)))"
    draws: *weibull
  mild:
    description: Riskier machines got somewhat more PM.
    preset: tbm_confounded
    replications: 80
    overrides:
      <<: *sizes
      model.pm.count: "min(20, max(0, floor(5 + 1.0 * load - 0.65 * care + 2.75 * whim)))"
    draws: *weibull
  strong:
    description: Risk all but fixes the count, so few machines show what another count would have cost them.
    preset: tbm_confounded
    replications: 80
    overrides:
      <<: *sizes
      model.pm.count: "min(20, max(0, floor(5 + 2.5 * load - 1.55 * care + 0.6 * whim)))"
    draws: *weibull
  hidden_confounder:
    description: Planners also knew of a weakness that the log does not record, and gave those machines more PM.
    preset: tbm_confounded
    replications: 80
    overrides: *sizes
    draws:
      <<: *weibull
      model.minor.effects.whim: [0.5, 0.9]
  small_fleet:
    description: Moderate confounding, learnt from 30 machines.
    preset: tbm_confounded
    replications: 80
    overrides: {<<: *sizes, splits.train.machines: 30}
    draws: *weibull
  interaction:
    description: Random counts on 3,000 machines. Load and care also act by their product, which no fit has a term for.
    preset: tbm_confounded
    replications: 80
    overrides:
      <<: *random
      splits.train.machines: 3000
      model.covariates.mismatch: {kind: fixed, value: "load * care", min: -2.0, max: 2.0, hidden: true}
    draws:
      <<: *weibull
      model.minor.effects.mismatch: [0.6, 1.2]
  bathtub:
    description: New machines are apt to break down for good, and old ones wear out exponentially. No one form fits both.
    preset: tbm_confounded
    replications: 80
    overrides:
      <<: *sizes
      model.minor.baseline: {form: log_linear, intercept: -1.0, slope: 1.0}
      model.catastrophic: {baseline: {form: weibull, shape: 0.5, scale: 20.0}, cost: 400.0}
    draws: *shared
