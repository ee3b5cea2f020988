# @package _global_
# COSTLEAP's brake example: pads that wear ever faster as they heat up, run to failure for 450 days.
#
# The values are those of its script, which gives no unit for the level.
name: cbm_costleap_brakes
version: 1.0.0
seed: 42
splits:
  train: {machines: 800}
  test: {machines: 200}
model:
  engine: cbm
  horizon: 450.0
  dt: 1.0
  covariates:
    region:
      kind: fixed
      value: {dist: choice, values: [0, 1, 2, 3], probs: [0.2, 0.4, 0.3, 0.1]}
      description: The vehicle's region, from 0 (mildest) to 3
    load_mu:
      kind: fixed
      value: {dist: normal, mean: 0.6, sd: 0.08}
      min: 0.0
      max: 1.0
      description: The vehicle's usual load, from 0 to 1
    route:
      kind: dynamic
      value: {dist: bernoulli, p: 0.7}
      description: "The day's route: 0 highway, 1 city"
    z:  # the day's scatter in speed, whose size depends on the route
      kind: dynamic
      value: {dist: normal, mean: 0.0, sd: 1.0}
      hidden: true
    speed:
      kind: dynamic
      value: "where(route == 0, 100 + 7*z, 30 + 5*z)"
      min: 10.0
      max: 120.0
      description: The day's speed, which depends on the route
    load:
      kind: dynamic
      value: load_mu
      noise_sd: 0.1
      min: 0.0
      max: 1.0
      description: The day's load, from 0 to 1
    brake_temperature:
      kind: dynamic
      value: "40*(level/10)**1.5"
      noise_sd: 3.0
      min: 0.0
      description: Degrees above the brake's resting temperature, which rise with wear
    vibration_level:
      kind: dynamic
      value: "2.5*(level/10)**2"
      noise_sd: 0.15
      min: 0.0
      description: Vibration above that at rest, which rises with wear
    wear_acceleration:
      kind: dynamic
      value: "max(0, level/10-0.3)**2"
      hidden: true
  wear:
    process: gamma
    shape: 0.18
    scale: 0.231
    effects:
      shape:
        region: 0.08
        route: 0.1
        speed: 0.003
        load: 0.15
        brake_temperature: 0.02
        vibration_level: 0.15
        wear_acceleration: 2.0
  noise: {form: additive, sd: 0.15}
  failure: {level: 10.0}
