# @package _global_
# Log-linear minor and catastrophic failures under yearly imperfect PM.
defaults:
  - /base/tbm
  - /baseline: log_linear
  - _self_
name: tbm_log_linear
