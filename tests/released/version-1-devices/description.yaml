# A terminal's description, with every setting.
version: 1
edition: 1553C
notice: 1
broadcast: false
receive: {1: [1-4], 2: [16]}
transmit: [1, 3-5]
wrap_around: 29
mode_codes: [0-2, 4, 5, 8, 18, 20, 21]
mode_subaddresses: [0]
detects_illegal: false
accepts_bus_control: true
transmitters: [0x10, 0x20]
power_up_time: 1ms
response_time: 13us
reset_time: 100us
self_test_time: 2ms
