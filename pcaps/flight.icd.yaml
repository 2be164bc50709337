# What the data words of flight.c10 mean. docs/reference/icd.md describes the format.
version: 1
bit_numbering: lsb0  # bit 15 is the most significant
messages:
  nav:
    channel: 2
    rt: 5
    sa: 3
    direction: transmit
    signals:
      altitude: {word: 1, unit: ft}
      heading: {word: 2, type: signed, scale: 180/2^15, unit: deg}
      airspeed: {word: 3, scale: 0.5, unit: kt}
      counter: {word: 4}
  display:
    channel: 2
    rt: 12
    sa: 2
    direction: receive
    signals:
      altitude: {word: 1, unit: ft}
      heading: {word: 2, type: signed, scale: 180/2^15, unit: deg}
  sync:
    rt: broadcast
    mode: 17
    direction: receive
    signals:
      frame: {word: 1}
  stores:
    channel: 3
    rt: 9
    sa: 1
    direction: transmit
    signals:
      powered: {word: 1, bit: 7, type: boolean}
      state: {word: 1, bits: 1..0, values: {0: off, 1: testing, 2: standby, 3: ready}}
