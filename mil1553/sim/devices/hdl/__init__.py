"""An HDL design as a device, through cocotb: Manchester II on its pins, in lock-step with the bus.

`design` reads what the user says of the design. `simulator` builds it, and runs it in a process of its own, with
the scripts of `in_simulator`. `device.HdlDevice` holds that process and the hooks.

A pin needs a word's levels from its start, so the design does not hear words as other devices do. It has a
`port.PinPort`, which the bus lets run ahead to each of its events. Nothing can change on the bus before that event,
so the levels for the receive pins are known that far. The simulator stops short of it if the design starts or stops
sending, and that becomes the next event. In between, `transmitter` keeps a live transmission on the bus, which grows
as `decoder` makes words of the edges on the transmit pins.
"""
