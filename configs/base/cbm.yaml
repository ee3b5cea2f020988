# @package _global_
# The fleet, sensor, repair and costs that the condition-based presets share.
version: 1.0.0
seed: 42
splits:
  train: {machines: 1600}
  test: {machines: 400}
model:
  engine: cbm
  horizon: 50.0
  dt: 0.1
  covariates:
    labor_cost_index: {kind: dynamic, value: "1 + 0.01 * t", noise_sd: 0.02}
    material_availability:
      kind: fixed
      value: {dist: choice, values: [0.9, 1.0, 1.1], probs: [0.2, 0.6, 0.2]}
  initial_level: 0.0
  noise: {form: additive, sd: 0.15}
  failure:
    level: 5.5
    cost: {shape: 2.0, scale: 200.0}
  pm:
    cost: {shape: 2.0, scale: 50.0}
  repair:
    p_major: 0.3
    major: {form: uniform}
    minor: {form: proportional, rho: 0.5}
    cost:
      effects: {labor_cost_index: 0.5, material_availability: 0.3}
      variable: 80.0
      curvature: 1.0
      noise_sd: 8.0
