# @package _global_
# Turbine engines run to failure, with 14 sensors and six operating regimes. All values are invented.
#
# Time is in flights, and the level is the share of the engine's margin that is used up. Each life has its own
# pace and initial wear, and wear speeds up with age. The regime moves the sensors far more than wear does.
name: cbm_turbine
version: 1.0.0
seed: 42
splits:
  train: {machines: 200}
  test: {machines: 200}
model:
  engine: cbm
  horizon: 400.0
  dt: 1.0
  covariates:
    pace: {kind: per_life, value: {dist: normal, mean: 0.0, sd: 1.0}, hidden: true}
    ageing: {kind: dynamic, value: "age / 100", description: "Flights in this life, in hundreds"}
    regime:
      kind: dynamic
      value: {dist: choice, values: [0, 1, 2, 3, 4, 5]}
      description: The flight's operating regime
    altitude: {kind: dynamic, value: "4 * (regime % 3) + 2 * floor(regime / 3)", description: Altitude in km}
    throttle: {kind: dynamic, value: "1 - 0.3 * floor(regime / 3)", description: Share of full thrust}
    inlet_temperature: {kind: dynamic, value: "288 - 6.5 * altitude", noise_sd: 1.0, description: In K}
    inlet_pressure: {kind: dynamic, value: "101 * exp(-altitude / 8)", noise_sd: 0.3, description: In kPa}
    compressor_temperature:
      {kind: dynamic, value: "620 + 180 * throttle - 9 * altitude + 8 * level ** 2", noise_sd: 3.0, description: In K}
    compressor_pressure:
      {kind: dynamic, value: "(900 + 1500 * throttle) * exp(-altitude / 8) - 30 * level", noise_sd: 14.0, description: In kPa}
    exhaust_temperature:
      {kind: dynamic, value: "560 + 260 * throttle - 5 * altitude + 16 * level ** 2", noise_sd: 4.0, description: In K}
    fan_speed: {kind: dynamic, value: "1400 + 1000 * throttle", noise_sd: 4.0, description: In rpm}
    core_speed:
      {kind: dynamic, value: "6500 + 2600 * throttle - 20 * altitude - 40 * level ** 2", noise_sd: 20.0, description: In rpm}
    fuel_flow:
      {kind: dynamic, value: "(0.3 + 0.9 * throttle) * exp(-altitude / 12) * (1 + 0.03 * level)", noise_sd: 0.01, description: In kg/s}
    bypass_ratio: {kind: dynamic, value: "9.5 - 1.2 * throttle + 0.08 * level ** 2", noise_sd: 0.04}
    bleed_flow: {kind: dynamic, value: "1.8 + throttle - 0.1 * altitude - 0.05 * level", noise_sd: 0.03, description: In kg/s}
    vibration: {kind: dynamic, value: "1 + 2 * throttle + 0.4 * level ** 3", noise_sd: 0.2, description: In mm/s}
    oil_pressure: {kind: dynamic, value: "250 + 120 * throttle", noise_sd: 5.0, description: In kPa}
    humidity: {kind: dynamic, value: {dist: uniform, low: 0.1, high: 0.9}, description: Relative humidity at take-off}
    supply_voltage: {kind: dynamic, value: 28.0, noise_sd: 0.1, description: In V}
  wear:
    process: gamma
    shape: 0.5
    scale: 0.0026
    effects:
      scale: {ageing: 0.8, pace: 0.3, throttle: 0.5}
  initial_level: {dist: uniform, low: 0.0, high: 0.2}
  restart_level: {dist: uniform, low: 0.0, high: 0.2}
  noise: {form: additive, sd: 0.6}
  failure:
    level: 1.0
