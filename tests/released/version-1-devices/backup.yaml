# A scenario with a backup controller, and the faults of the system.
version: 1
duration: 50ms
controller: {rt: 1, takes_over_after: never, delay: 10us, retries: 0, retries_other_bus: 0}
backup:
  rt: 2
  takes_over_after: 15ms
  delay: 50us
  gap: 10us
  minor_frame: 10ms
  schedule:
    - {rate: 100, from: {rt: 5, sa: 2}, wc: 1}
terminals:
  - {rt: 5, data: {1: [0x11], 2: [0x22]}}
  - 6
schedule:
  - {rate: 100, from: {rt: 5, sa: 1}, wc: 1}
  - {at: 1ms, rt: 6, mode: 1}
  - {at: 2ms, rt: 6, mode: 1}
  - {at: 3ms, rt: 6, mode: 1}
  - {at: 4ms, rt: 6, mode: 1}
faults:
  - {kind: cut_stub, rt: 6, bus: A, start: 1ms, until: 1.5ms}
  - {kind: no_power, rt: 6, start: 2ms, until: 2.5ms}
  - {kind: cut_bus, bus: A, beyond: [6], start: 3ms, until: 3.5ms}
  - {kind: wrong_data, sa: 1, value: 0x99, start: 10ms}
  - controller_failure start=15ms
