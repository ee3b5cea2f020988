# @package _global_
# Perfect PM at a reading of 4, and imperfect PM on a schedule.
model:
  pm: {level: 4.0, interval: 15.0}
