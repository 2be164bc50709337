"""Users' own terminals and controllers on the simulated bus.

The bus carries whole bursts, and a `device.Device` works word by word. `bus.DeviceBus` is a bus that also gives
each word to its devices as it ends. Each device is on a `port.Port`, which keeps its timer and its power, and has
a `transmitter.Transmitter` for each bus to join the words that it sends into bursts. `hooks` names the conditions
that a test can force in a device.

`loading` makes a device from what a user writes. A `program.Program` is a device in any language: it runs as a
`process`, and is told of each event, and answers it, in `lines` of text. `hdl` does as much for a design in an
HDL simulator, at its pins.
"""
