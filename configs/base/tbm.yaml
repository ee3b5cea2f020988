# @package _global_
# The fleet, PM, subtypes and costs that the time-based presets share.
version: 1.0.0
seed: 4
splits:
  train: {machines: 4000}
  test: {machines: 1000}
model:
  engine: tbm
  horizon: 5.0
  dt: 0.005
  covariates:
    x1: {kind: fixed, value: {dist: bernoulli, p: 0.5}}
    x2: {kind: fixed, value: {dist: bernoulli, p: 0.5}}
    x3: {kind: fixed, value: {dist: bernoulli, p: 0.5}}
    x4: {kind: fixed, value: {dist: bernoulli, p: 0.5}}
    had_type_3: {kind: history, event: minor, subtype: type_3, statistic: any}
  pm:
    interval: 1.0
    restoration: 0.5
    clock: calendar
    cost: {shape: 2.0, scale: 10.0, location: 30.0}
  minor:
    effects: {x1: -0.2, x2: 0.3, x3: 0.4, x4: -0.1, had_type_3: 0.1}
    subtypes:
      type_1:
        effects: {x1: 0.9, x2: 0.4, x3: 0.1, x4: 0.0, had_type_3: 0.1}
        cost: {shape: 6.0, scale: 5.0, location: 30.0}
      type_2:
        effects: {x1: 0.9, x2: 0.5, x3: 0.0, x4: 0.2, had_type_3: 0.2}
        cost: {shape: 5.0, scale: 5.0, location: 20.0}
      type_3:
        cost: {sum_of: [type_1, type_2], frank_theta: 2.0}
  catastrophic:
    cost: {shape: 8.0, scale: 8.0, location: 50.0}
