# @package _global_
# A 15-station stand-in for the line of Gutschi, Furian and Voessner, without PdM.
#
# Breakdown, repair, life and conveyor times lie inside the published ranges. Everything else is invented.
# The machine counts and the common scale of the cycle times were set so that this line, without PdM, gives
# about the published parts and staff hours. The risk numbers are only an example.
defaults: [/base/line, _self_]
name: line_case_study
model:
  stations:
    load:
      machines: 1
      cycle_s: 31.4
      minor: {mttf_h: 31.85, mttr_h: 0.04}
      conveyor: {capacity: 12, travel_s: 20.0}
    rough_turn:
      machines: 6
      cycle_s: 204.8
      minor: {mttf_h: 3.2, mttr_h: 0.12}
      units:
        spindle:
          life_years: 0.3
          staff: 2
          risk_number: 210
          preparation_h: {dist: triangular, low: 2.2, mode: 4.4, high: 6.9}
          repair_h: {dist: triangular, low: 1.7, mode: 4.0, high: 6.9}
        feed_axis:
          life_years: 0.52
          staff: 3
          risk_number: 96
          preparation_h: {dist: triangular, low: 2.2, mode: 4.4, high: 6.9}
          repair_h: {dist: triangular, low: 1.7, mode: 4.0, high: 6.9}
      conveyor: {capacity: 10, travel_s: 45.0}
    rough_mill:
      machines: 7
      cycle_s: 236.6
      minor: {mttf_h: 1.45, mttr_h: 0.1}
      units:
        spindle:
          life_years: 0.19
          staff: 2
          risk_number: 440
          preparation_h: {dist: triangular, low: 5.0, mode: 8.8, high: 11.5}
          repair_h: {dist: triangular, low: 5.0, mode: 7.7, high: 11.5}
        feed_axis:
          life_years: 0.45
          staff: 3
          risk_number: 96
          preparation_h: {dist: triangular, low: 2.2, mode: 4.4, high: 6.9}
          repair_h: {dist: triangular, low: 1.7, mode: 4.0, high: 6.9}
      conveyor: {capacity: 24, travel_s: 180.0}
    drill:
      machines: 6
      cycle_s: 203.8
      minor: {mttf_h: 4.1, mttr_h: 0.13}
      units:
        spindle:
          life_years: 0.36
          staff: 2
          risk_number: 120
          preparation_h: {dist: triangular, low: 1.1, mode: 2.5, high: 4.6}
          repair_h: {dist: triangular, low: 0.6, mode: 1.4, high: 2.3}
        feed_axis:
          life_years: 0.58
          staff: 3
          risk_number: 72
          preparation_h: {dist: triangular, low: 2.2, mode: 4.4, high: 6.9}
          repair_h: {dist: triangular, low: 1.7, mode: 4.0, high: 6.9}
      conveyor: {capacity: 8, travel_s: 30.0}
    wash_1:
      machines: 1
      cycle_s: 31.9
      minor: {mttf_h: 9.5, mttr_h: 0.08}
      conveyor: {capacity: 40, travel_s: 490.0}
    bore:
      machines: 7
      cycle_s: 241.6
      minor: {mttf_h: 2.6, mttr_h: 0.15}
      units:
        spindle:
          life_years: 0.28
          staff: 2
          risk_number: 210
          preparation_h: {dist: triangular, low: 2.2, mode: 4.4, high: 6.9}
          repair_h: {dist: triangular, low: 1.7, mode: 4.0, high: 6.9}
        feed_axis:
          life_years: 0.48
          staff: 3
          risk_number: 128
          preparation_h: {dist: triangular, low: 5.0, mode: 8.8, high: 11.5}
          repair_h: {dist: triangular, low: 5.0, mode: 7.7, high: 11.5}
      conveyor: {capacity: 12, travel_s: 60.0}
    deep_drill:
      machines: 7
      cycle_s: 228.6
      minor: {mttf_h: 2.1, mttr_h: 0.2}
      units:
        spindle:
          life_years: 0.33
          staff: 2
          risk_number: 180
          preparation_h: {dist: triangular, low: 2.2, mode: 4.4, high: 6.9}
          repair_h: {dist: triangular, low: 1.7, mode: 4.0, high: 6.9}
        feed_axis:
          life_years: 0.41
          staff: 3
          risk_number: 80
          preparation_h: {dist: triangular, low: 1.1, mode: 2.5, high: 4.6}
          repair_h: {dist: triangular, low: 0.6, mode: 1.4, high: 2.3}
      conveyor: {capacity: 2, travel_s: 2.0}
    tap:
      machines: 6
      cycle_s: 201.9
      minor: {mttf_h: 3.6, mttr_h: 0.11}
      units:
        spindle:
          life_years: 0.44
          staff: 2
          risk_number: 100
          preparation_h: {dist: triangular, low: 1.1, mode: 2.5, high: 4.6}
          repair_h: {dist: triangular, low: 0.6, mode: 1.4, high: 2.3}
        feed_axis:
          life_years: 0.64
          staff: 3
          risk_number: 72
          preparation_h: {dist: triangular, low: 2.2, mode: 4.4, high: 6.9}
          repair_h: {dist: triangular, low: 1.7, mode: 4.0, high: 6.9}
      conveyor: {capacity: 16, travel_s: 90.0}
    leak_test:
      machines: 2
      cycle_s: 61.5
      minor: {mttf_h: 6.8, mttr_h: 0.47}
      conveyor: {capacity: 20, travel_s: 120.0}
    finish_turn:
      machines: 7
      cycle_s: 240.4
      minor: {mttf_h: 2.9, mttr_h: 0.12}
      units:
        spindle:
          life_years: 0.35
          staff: 2
          risk_number: 180
          preparation_h: {dist: triangular, low: 2.2, mode: 4.4, high: 6.9}
          repair_h: {dist: triangular, low: 1.7, mode: 4.0, high: 6.9}
        feed_axis:
          life_years: 0.55
          staff: 3
          risk_number: 96
          preparation_h: {dist: triangular, low: 2.2, mode: 4.4, high: 6.9}
          repair_h: {dist: triangular, low: 1.7, mode: 4.0, high: 6.9}
      conveyor: {capacity: 10, travel_s: 40.0}
    finish_mill:
      machines: 7
      cycle_s: 235.6
      minor: {mttf_h: 1.9, mttr_h: 0.14}
      units:
        spindle:
          life_years: 0.26
          staff: 2
          risk_number: 240
          preparation_h: {dist: triangular, low: 2.2, mode: 4.4, high: 6.9}
          repair_h: {dist: triangular, low: 1.7, mode: 4.0, high: 6.9}
        feed_axis:
          life_years: 0.47
          staff: 3
          risk_number: 128
          preparation_h: {dist: triangular, low: 5.0, mode: 8.8, high: 11.5}
          repair_h: {dist: triangular, low: 5.0, mode: 7.7, high: 11.5}
      conveyor: {capacity: 14, travel_s: 75.0}
    grind:
      machines: 6
      cycle_s: 199.2
      minor: {mttf_h: 2.4, mttr_h: 0.16}
      units:
        spindle:
          life_years: 0.38
          staff: 2
          risk_number: 150
          preparation_h: {dist: triangular, low: 2.2, mode: 4.4, high: 6.9}
          repair_h: {dist: triangular, low: 1.7, mode: 4.0, high: 6.9}
        feed_axis:
          life_years: 0.5
          staff: 3
          risk_number: 64
          preparation_h: {dist: triangular, low: 1.1, mode: 2.5, high: 4.6}
          repair_h: {dist: triangular, low: 0.6, mode: 1.4, high: 2.3}
      conveyor: {capacity: 8, travel_s: 25.0}
    hone:
      machines: 6
      cycle_s: 200.0
      minor: {mttf_h: 4.4, mttr_h: 0.13}
      units:
        spindle:
          life_years: 0.4
          staff: 2
          risk_number: 100
          preparation_h: {dist: triangular, low: 1.1, mode: 2.5, high: 4.6}
          repair_h: {dist: triangular, low: 0.6, mode: 1.4, high: 2.3}
        feed_axis:
          life_years: 0.51
          staff: 3
          risk_number: 96
          preparation_h: {dist: triangular, low: 2.2, mode: 4.4, high: 6.9}
          repair_h: {dist: triangular, low: 1.7, mode: 4.0, high: 6.9}
      conveyor: {capacity: 30, travel_s: 300.0}
    wash_2:
      machines: 1
      cycle_s: 31.4
      minor: {mttf_h: 8.2, mttr_h: 0.09}
      conveyor: {capacity: 6, travel_s: 15.0}
    inspect:
      machines: 1
      cycle_s: 30.8
      minor: {mttf_h: 9.5, mttr_h: 0.06}
