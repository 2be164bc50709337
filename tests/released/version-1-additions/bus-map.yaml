# A bus map with legal commands, and messages with their rates.
version: 1
terminals:
  5: {name: INU, receive: [1, 4-7], transmit: {3: [4]}, mode_codes: [2, 4], wrap_around: 29}
messages:
  air: {channel: 2, rt: 5, direction: T, sa: 3, rate: 100Hz, description: Air data}
  status: {channels: [2], rt: 5, direction: transmit, mode: 2, rate: 10ms}
