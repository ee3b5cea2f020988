# @package _global_
# Linear minor and catastrophic failures under yearly imperfect PM.
defaults:
  - /base/tbm
  - /baseline: linear
  - _self_
name: tbm_linear
