# @package _global_
# Weibull minor and catastrophic failures under yearly imperfect PM.
defaults:
  - /base/tbm
  - /baseline: weibull
  - _self_
name: tbm_weibull
