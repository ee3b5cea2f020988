# @package _global_
# Imperfect PM at a reading of 4.
model:
  pm: {level: 4.0, interval: null}
