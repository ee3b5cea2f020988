# @package _global_
# A 15-station line without PdM, fitted to all four yearly figures of Gutschi, Furian and Voessner.
#
# The least, mean and greatest minor MTTF and MTTR (over machines), and unit life and triangular parameters (over
# units), are the published ones. Machine counts, cycle times and conveyors are invented, and were FITTED.
# The risk numbers are only an example: severity (a failure's mean hours / 1.5, rounded) x occurrence (failures in a
# year of production, rounded) x detection (5).
defaults: [/base/line, _self_]
name: line_fitted
model:
  stations:
    load:
      machines: 1
      cycle_s: 32.27
      minor: {mttf_h: 31.85, mttr_h: 0.04}
      conveyor: {capacity: 18, travel_s: 20.0}
    rough_turn:
      machines: 3
      cycle_s: 101.45
      minor: {mttf_h: 6.94, mttr_h: 0.07}
      units:
        spindle:
          life_years: 0.19
          staff: 2
          risk_number: 225
          preparation_h: {dist: triangular, low: 4.0, mode: 6.3, high: 11.0}
          repair_h: {dist: triangular, low: 2.1, mode: 6.2, high: 10.5}
        feed_axis:
          life_years: 0.64
          staff: 3
          risk_number: 60
          preparation_h: {dist: triangular, low: 2.2, mode: 4.2, high: 9.0}
          repair_h: {dist: triangular, low: 1.3, mode: 3.7, high: 7.3}
      conveyor: {capacity: 15, travel_s: 45.0}
    rough_mill:
      machines: 4
      cycle_s: 144.81
      minor: {mttf_h: 5.72, mttr_h: 0.08}
      units:
        spindle:
          life_years: 0.19
          staff: 2
          risk_number: 250
          preparation_h: {dist: triangular, low: 4.6, mode: 6.9, high: 11.5}
          repair_h: {dist: triangular, low: 2.3, mode: 6.9, high: 11.5}
        feed_axis:
          life_years: 0.64
          staff: 3
          risk_number: 60
          preparation_h: {dist: triangular, low: 2.4, mode: 4.5, high: 9.3}
          repair_h: {dist: triangular, low: 1.4, mode: 4.0, high: 7.6}
      conveyor: {capacity: 36, travel_s: 180.0}
    drill:
      machines: 3
      cycle_s: 97.63
      minor: {mttf_h: 6.94, mttr_h: 0.07}
      units:
        spindle:
          life_years: 0.19
          staff: 2
          risk_number: 225
          preparation_h: {dist: triangular, low: 3.8, mode: 6.1, high: 10.8}
          repair_h: {dist: triangular, low: 2.0, mode: 5.9, high: 10.1}
        feed_axis:
          life_years: 0.64
          staff: 3
          risk_number: 60
          preparation_h: {dist: triangular, low: 2.0, mode: 4.0, high: 8.7}
          repair_h: {dist: triangular, low: 1.3, mode: 3.5, high: 6.9}
      conveyor: {capacity: 18, travel_s: 30.0}
    wash_1:
      machines: 1
      cycle_s: 32.21
      minor: {mttf_h: 14.66, mttr_h: 0.05}
      conveyor: {capacity: 60, travel_s: 490.0}
    bore:
      machines: 3
      cycle_s: 104.85
      minor: {mttf_h: 6.94, mttr_h: 0.1}
      units:
        spindle:
          life_years: 0.19
          staff: 2
          risk_number: 225
          preparation_h: {dist: triangular, low: 4.3, mode: 6.6, high: 11.3}
          repair_h: {dist: triangular, low: 2.2, mode: 6.6, high: 11.0}
        feed_axis:
          life_years: 0.64
          staff: 3
          risk_number: 60
          preparation_h: {dist: triangular, low: 2.2, mode: 4.2, high: 9.0}
          repair_h: {dist: triangular, low: 1.3, mode: 3.7, high: 7.3}
      conveyor: {capacity: 18, travel_s: 60.0}
    deep_drill:
      machines: 4
      cycle_s: 134.23
      minor: {mttf_h: 4.62, mttr_h: 0.08}
      units:
        spindle:
          life_years: 0.19
          staff: 2
          risk_number: 225
          preparation_h: {dist: triangular, low: 4.0, mode: 6.3, high: 11.0}
          repair_h: {dist: triangular, low: 2.1, mode: 6.2, high: 10.5}
        feed_axis:
          life_years: 0.64
          staff: 3
          risk_number: 60
          preparation_h: {dist: triangular, low: 2.2, mode: 4.2, high: 9.0}
          repair_h: {dist: triangular, low: 1.3, mode: 3.7, high: 7.3}
      conveyor: {capacity: 9, travel_s: 2.0}
    tap:
      machines: 3
      cycle_s: 94.18
      minor: {mttf_h: 9.71, mttr_h: 0.06}
      units:
        spindle:
          life_years: 0.19
          staff: 2
          risk_number: 200
          preparation_h: {dist: triangular, low: 3.5, mode: 5.8, high: 10.6}
          repair_h: {dist: triangular, low: 1.9, mode: 5.5, high: 9.6}
        feed_axis:
          life_years: 0.64
          staff: 3
          risk_number: 60
          preparation_h: {dist: triangular, low: 1.9, mode: 3.8, high: 8.4}
          repair_h: {dist: triangular, low: 1.2, mode: 3.2, high: 6.6}
      conveyor: {capacity: 24, travel_s: 90.0}
    finish_turn:
      machines: 3
      cycle_s: 101.45
      minor: {mttf_h: 6.94, mttr_h: 0.07}
      units:
        spindle:
          life_years: 0.19
          staff: 2
          risk_number: 225
          preparation_h: {dist: triangular, low: 4.0, mode: 6.3, high: 11.0}
          repair_h: {dist: triangular, low: 2.1, mode: 6.2, high: 10.5}
        feed_axis:
          life_years: 0.64
          staff: 3
          risk_number: 60
          preparation_h: {dist: triangular, low: 2.0, mode: 4.0, high: 8.7}
          repair_h: {dist: triangular, low: 1.3, mode: 3.5, high: 6.9}
      conveyor: {capacity: 18, travel_s: 40.0}
    finish_mill:
      machines: 4
      cycle_s: 139.75
      minor: {mttf_h: 5.72, mttr_h: 0.08}
      units:
        spindle:
          life_years: 0.19
          staff: 2
          risk_number: 225
          preparation_h: {dist: triangular, low: 4.3, mode: 6.6, high: 11.3}
          repair_h: {dist: triangular, low: 2.2, mode: 6.6, high: 11.0}
        feed_axis:
          life_years: 0.64
          staff: 3
          risk_number: 60
          preparation_h: {dist: triangular, low: 2.2, mode: 4.2, high: 9.0}
          repair_h: {dist: triangular, low: 1.3, mode: 3.7, high: 7.3}
      conveyor: {capacity: 21, travel_s: 75.0}
    ream:
      machines: 3
      cycle_s: 98.17
      minor: {mttf_h: 6.94, mttr_h: 0.07}
      units:
        spindle:
          life_years: 0.19
          staff: 2
          risk_number: 225
          preparation_h: {dist: triangular, low: 3.8, mode: 6.1, high: 10.8}
          repair_h: {dist: triangular, low: 2.0, mode: 5.9, high: 10.1}
        feed_axis:
          life_years: 0.64
          staff: 3
          risk_number: 60
          preparation_h: {dist: triangular, low: 1.9, mode: 3.8, high: 8.4}
          repair_h: {dist: triangular, low: 1.2, mode: 3.2, high: 6.6}
      conveyor: {capacity: 18, travel_s: 25.0}
    grind:
      machines: 4
      cycle_s: 132.89
      minor: {mttf_h: 5.72, mttr_h: 0.1}
      units:
        spindle:
          life_years: 0.19
          staff: 2
          risk_number: 225
          preparation_h: {dist: triangular, low: 4.0, mode: 6.3, high: 11.0}
          repair_h: {dist: triangular, low: 2.1, mode: 6.2, high: 10.5}
        feed_axis:
          life_years: 0.64
          staff: 3
          risk_number: 60
          preparation_h: {dist: triangular, low: 2.0, mode: 4.0, high: 8.7}
          repair_h: {dist: triangular, low: 1.3, mode: 3.5, high: 6.9}
      conveyor: {capacity: 30, travel_s: 20.0}
    hone:
      machines: 9
      cycle_s: 263.62
      minor: {mttf_h: 1.45, mttr_h: 0.11}
      units:
        spindle:
          life_years: 0.22
          staff: 2
          risk_number: 125
          preparation_h: {dist: triangular, low: 1.5, mode: 3.1, high: 7.4}
          repair_h: {dist: triangular, low: 0.9, mode: 2.5, high: 5.8}
        feed_axis:
          life_years: 0.64
          staff: 3
          risk_number: 30
          preparation_h: {dist: triangular, low: 1.1, mode: 2.2, high: 5.0}
          repair_h: {dist: triangular, low: 0.6, mode: 1.7, high: 5.0}
      conveyor: {capacity: 45, travel_s: 30.0}
    polish:
      machines: 8
      cycle_s: 222.58
      minor: {mttf_h: 5.72, mttr_h: 0.47}
      units:
        spindle:
          life_years: 0.22
          staff: 2
          risk_number: 125
          preparation_h: {dist: triangular, low: 1.5, mode: 3.1, high: 7.4}
          repair_h: {dist: triangular, low: 0.9, mode: 2.5, high: 5.8}
        feed_axis:
          life_years: 0.64
          staff: 3
          risk_number: 40
          preparation_h: {dist: triangular, low: 1.2, mode: 2.5, high: 6.3}
          repair_h: {dist: triangular, low: 0.7, mode: 1.9, high: 5.2}
      conveyor: {capacity: 12, travel_s: 15.0}
    inspect:
      machines: 1
      cycle_s: 32.22
      minor: {mttf_h: 14.66, mttr_h: 0.04}
