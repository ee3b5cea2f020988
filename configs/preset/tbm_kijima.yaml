# @package _global_
# Weibull failures whose repair removes part of the age gained since the last event (Kijima I).
defaults:
  - /base/tbm
  - /baseline: weibull
  - _self_
name: tbm_kijima
model:
  minor:
    restoration: 0.4
