# A scenario whose controller and one terminal are devices.
version: 1
duration: 1ms
controller: {device: devices.py:Asker, time_out: 20us}
terminals:
  - {rt: 5, device: devices.py:Counter, edition: 1553B, response_time: 6us, shares_address: false}
  - {rt: 6, data: {1: [0x66]}}
