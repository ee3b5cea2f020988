# @package _global_
# No PM.
model:
  pm: {level: null, interval: null}
