# @package _global_
# Imperfect PM on a schedule.
model:
  pm: {level: null, interval: 15.0}
