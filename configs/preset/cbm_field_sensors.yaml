# @package _global_
# The turbines of cbm_turbine, with sensors that drop out, stick, spike and drift. All rates are invented.
defaults:
  - cbm_turbine
  - _self_
name: cbm_field_sensors
model:
  records:
    columns:
      observed: {missing: "t % 5 != 0"}
      exhaust_temperature: {outages: {rate: 0.01, length: 20}, drift_sd: 0.02}
      vibration: {spikes: {share: 0.02, sd: 3.0}}
      compressor_temperature: {stuck: {rate: 0.005, length: 30}}
      fuel_flow: {missing: 0.1}
