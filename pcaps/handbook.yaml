# The example system of MIL-HDBK-1553A, 30.5.1.
#
# From the handbook: the frames and where each rate goes in them, the addresses 2 and 3, a reset of each
# terminal at power-up, a status poll after each broadcast, service requests through the vector word,
# and the retry rule. It names no messages, so the other terminals, every subaddress, word count and
# data word, the response times and the faults are our choice. Its mode code table and its text
# disagree; we follow the text.
version: 1
name: Handbook system
channel: 1
duration: 1.6s  # ten major frames

controller:
  minor_frame: 20ms
  gap: 10us  # our choice
  retries: 1
  retries_other_bus: 1
  stay_on_other_bus: true

terminals:
  - rt: 2  # the back-up controller, which is a terminal until it is needed
    mode_codes: &modes [1-5, 8, 16, 18, 19]
    reset_time: 500us
  - rt: 3  # an inertial unit
    mode_codes: *modes
    reset_time: 500us
    response_time: 5us
    receive: [1-6]
    transmit: [1-6]
    data:
      1: [{step: 1}, 0x2000, {start: 1000, step: -3}, 0x0400]
      2: [0x1234, 0x5678]
  - rt: 4  # an air data computer
    mode_codes: *modes
    reset_time: 500us
    response_time: 8us
    data:
      1: [{start: 12000, step: 5}, 250]
  - rt: 5  # a display with a keypad
    mode_codes: *modes
    reset_time: 500us
    data:
      2: [0x004B, {start: 1, step: 1}]
    service_requests:
      - {at: 250ms, every: 500ms, vector: 2}

schedule:
  # The resets of power-up, in the first frame's idle time.
  - {at: 5ms, rt: 2, mode: 8}
  - {at: 5ms, rt: 3, mode: 8}
  - {at: 5ms, rt: 4, mode: 8}
  - {at: 5ms, rt: 5, mode: 8}

  # 50 Hz opens every minor frame.
  - {rate: 50, from: {rt: 3, sa: 1}, wc: 16}
  - {rate: 50, to: {rt: 5, sa: 1}, wc: 8, data: [{step: 1}, 0x00FF]}

  # 25 Hz follows in the odd frames.
  - {rate: 25, frame: 1, from: {rt: 4, sa: 1}, to: {rt: 3, sa: 1}, wc: 6}

  # 12.5 Hz is in frames 4 and 8.
  - {rate: 12.5, frame: 4, from: {rt: 3, sa: 2}, wc: 32}
  - {rate: 12.5, frame: 4, to: {rt: 2, sa: 1}, wc: 32}

  # 6.25 Hz is shared between frames 2 and 6: a broadcast synchronize and the poll that confirms it,
  - {rate: 6.25, frame: 2, rt: broadcast, mode: 1}
  - {rate: 6.25, frame: 2, rt: 2, mode: 2}
  - {rate: 6.25, frame: 2, rt: 3, mode: 2}
  - {rate: 6.25, frame: 2, rt: 4, mode: 2}
  - {rate: 6.25, frame: 2, rt: 5, mode: 2}
  # and a wrap-around test.
  - {rate: 6.25, frame: 6, to: {rt: 4, sa: 30}, data: [0xAAAA, 0x5555]}
  - {rate: 6.25, frame: 6, from: {rt: 4, sa: 30}, wc: 2}

  - {on_request: {rt: 5, vector: 2}, from: {rt: 5, sa: 2}, wc: 2}

faults:
  # One bad word, which a retry mends.
  - {kind: parity, rt: 3, sa: 2, start: 500ms, count: 1}
  # RT 4 loses its connection to bus A, and the controller moves it to bus B.
  - {kind: no_response, rt: 4, bus: A, start: 1s}
