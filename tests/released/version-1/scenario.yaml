# Every setting of version 1 but `model`. This file must always run, so it is never edited.
version: 1
name: Version 1
channel: 3
start: 2024-06-01T12:00:00Z
duration: 20ms
seed: 7
controller:
  minor_frame: 5ms
  gap: 10us
  time_out: 16us
  retries: 1
  retries_other_bus: 1
  retry_on: [no_response, invalid_word, busy]
  stay_on_other_bus: true
  serve_requests: true
terminals:
  - 1
  - rt: 5
    edition: 1553B
    response_time: 5us
    broadcast: true
    receive: [1, 4-7]
    transmit: {1: [2], 9: [1-32]}
    mode_codes: &modes [0-8, 16, 17, 19]
    detects_illegal: true
    accepts_bus_control: true
    wrap_around: 30
    reset_time: 500us
    self_test_time: 1ms
    bit_word: 0xBEEF
    data:
      1: [0x1234, {start: 100, step: 2}]
      9: [-1]
    service_requests: [{at: 4ms, vector: 7, every: 1s}]
  - {rt: 6, mode_codes: *modes, wrap_around: false, status: [terminal_flag, {flag: busy, start: 15ms, until: 16ms}]}
  - {rt: 8, edition: 1553A}
  - {rt: 8, edition: 1553A, shares_address: true, response_time: 7us}
schedule:
  - {rate: 200, from: {rt: 5, sa: 1}, wc: 2}
  - {rate: 100Hz, frame: 2, to: {rt: 6, sa: 1}, data: [1, {step: 1}], bus: B}
  - {rate: 50, frame: 3, from: {rt: 5, sa: 1}, to: {rt: 1, sa: 2}, wc: 2}
  - {at: 1ms, rt: broadcast, mode: 17, data: [9]}
  - {at: [2ms, 12ms], rt: 5, sa: 31, mode: 19}
  - {at: 18ms, from: {rt: 8, sa: 31}, wc: 1}
  - {on_request: {rt: 5, vector: 7}, from: {rt: 5, sa: 9}, wc: 1}
faults:
  - {kind: manchester, channel: 3, rt: 5, sa: 1, tr: T, bus: A, word: data.2, bit: 7, start: 14ms, until: 16ms, count: 1}
  - {kind: status_bit, rt: 3:1, flag: subsystem_flag}
  - {kind: status_address, rt: 6, address: 9, skip: 1, every: 2, probability: 1}
  - {kind: too_many_bits, rt: 8, word: status, amount: 2}
  - late_response rt=5 sa=31 duration=13us count=1
