# @package _global_
# Brake pads of delivery vans, worn to failure over two years: a fleet for remaining-life models.
#
# Time is in days, and the level is the pad's wear in millimetres. The values are invented.
name: cbm_brakes
version: 1.0.0
seed: 42
splits:
  train: {machines: 800}
  test: {machines: 200}
model:
  engine: cbm
  horizon: 730.0
  dt: 1.0
  covariates:
    region:
      kind: fixed
      value: {dist: choice, values: [0, 1, 2], probs: [0.5, 0.3, 0.2]}
      description: "The van's region: 0 flat, 1 hilly, 2 mountainous"
    driver:
      kind: fixed
      value: {dist: normal, mean: 0.0, sd: 1.0}
      hidden: true
    route:
      kind: dynamic
      value: {dist: choice, values: [0, 1, 2], probs: [0.25, 0.35, 0.4]}
      description: "The day's route: 0 motorway, 1 rural, 2 urban"
    speed:
      kind: dynamic
      value: "where(route == 0, 95, where(route == 1, 65, 30))"
      noise_sd: 6.0
      min: 5.0
      description: The day's mean speed in km/h, which depends on the route
    load:
      kind: dynamic
      value: {dist: triangular, low: 0.0, mode: 0.6, high: 1.5}
      description: The day's load in tonnes
    temperature:
      kind: dynamic
      value: "90 + 15 * route + 25 * load + 10 * region + 5 * level"
      noise_sd: 12.0
      description: The brake's peak temperature in °C, which rises with wear
    vibration:
      kind: dynamic
      value: "0.5 + 0.004 * speed + 0.1 * exp(level / 3)"
      noise_sd: 0.15
      min: 0.0
      description: Vibration in mm/s, which rises with wear
  wear:
    process: gamma
    shape: 1.5
    scale: 0.01
    effects:
      scale: {region: 0.2, route: 0.35, speed: 0.003, load: 0.4, driver: 0.2}
  noise: {form: additive, sd: 0.8}
  failure:
    level: 9.0
    cost: {shape: 9.0, scale: 40.0, location: 150.0}
