# Every setting of version 1.
version: 1
length: 150ft
terminators: [77 ohm, open]
cable: {impedance: 76, delay: 1.5ns/ft, resistance: 48 ohm/1000ft, loss: 1.1dB/100ft}
coupler: {ratio: "1:1.4", inductance: 8mH, capacitance: 40pF, leakage: 3uH}
transceiver:
  output: 22V
  rise_time: 140ns
  source_resistance: 5
  input_resistance: 6k
  input_inductance: 7mH
  input_capacitance: 30pF
terminals:
  - {name: BC, at: 0, stub: 10'}
  - {name: RT 05, at: 30 ft, stub: 6in, coupling: direct, transceiver: {output: 8V, input_inductance: none}}
  - name: Radar
    rt: 12
    at: 60' 6"
    stub: 15 feet
    coupling: transformer
    isolation: 58Ω
    coupler: {ratio: 1.42, capacitance: none}
    fault: none
  - {name: Spare, at: 90ft, stub: 0, fault: open}
  - {name: RT7, rt: none, at: 100ft, stub: 1ft, fault: short}
  - {name: Crushed, at: 110ft, stub: 2ft, fault: shorted_cable}
  - {name: Capped, at: 150ft, stub: 3ft, fault: terminator}
