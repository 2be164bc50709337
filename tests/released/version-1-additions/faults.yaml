# A scenario with the faults of levels, syncs and single bits.
version: 1
duration: 5ms
terminals: [5]
schedule:
  - {at: [1ms, 2ms, 3ms, 4ms], to: {rt: 5, sa: 1}, data: [0x00FF]}
faults:
  - {kind: manchester, bit: 4, level: high, start: 1ms, until: 1.5ms}
  - {kind: sync_pattern, pattern: 111000, word: data.1, start: 2ms, until: 2.5ms}
  - {kind: wrong_data, mask: 0x0F0F, start: 3ms, until: 3.5ms}
  - {kind: bit_errors, rate: 1, rt: 5, bus: A, start: 4ms}
