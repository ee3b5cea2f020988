# @package _global_
# The fleet of tbm_weibull as a plant might have logged it: begun late, with lost PMs, late dates and wrong codes. All rates are invented.
defaults:
  - tbm_weibull
  - _self_
name: tbm_field_log
model:
  records:
    start: {dist: uniform, low: 0, high: 2}
    audited: 0.1
    events:
      pm: {lost: 0.25}
      minor: {lost: "0.3 * (cost < 50)", repeated: 0.02, delay: {dist: exponential, scale: 0.04}}
    subtypes:
      type_1: {type_2: 0.1, unknown: 0.1}
      type_2: {type_1: 0.1, unknown: 0.1}
    columns:
      x3: {missing: 0.15}
