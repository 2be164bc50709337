# The cable of channel 2 in flight.c10, for `mil1553 network`. Parts that are not described have typical values.
length: 140ft
terminators: [78, 78]
terminals:
  - {name: BC, at: 2ft, stub: 6ft}
  - {name: Autopilot, rt: 7, at: 16ft, stub: 4ft}
  - {name: INU, rt: 5, at: 38ft, stub: 10ft}
  - {name: Air data, rt: 3, at: 62ft, stub: 8ft}
  - {name: Recorder, at: 84ft, stub: 3ft}
  - {name: Radio, rt: 8, at: 108ft, stub: 6ft}
  - {name: Display, rt: 12, at: 138ft, stub: 15ft}
