# @package _global_
# Costs that rise with stress and environment class.
model:
  failure:
    cost:
      effects: {stress: 100.0, environment_class: 60.0}
  pm:
    cost:
      effects: {stress: 25.0, environment_class: 15.0}
