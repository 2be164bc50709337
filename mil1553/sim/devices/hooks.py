"""The conditions that a test can force in a device, since no message on the bus brings them about."""

# Each of these sets the status bit of its name, while it is 1.
STATUS_HOOKS = ("busy", "service_request", "subsystem_flag", "terminal_flag")
BUSY, SERVICE_REQUEST, SUBSYSTEM_FLAG, TERMINAL_FLAG = STATUS_HOOKS
ADDRESS = "address"  # the address pins, 0 to 30; a power cycle follows
ADDRESS_PARITY_FAULT = "address_parity_fault"  # while 1, the pins have the wrong parity (30.3); likewise
BABBLE = "babble"  # while 1, a transmission goes on until the fail-safe timer stops it (4.4.1.3)
HOOKS = (*STATUS_HOOKS, ADDRESS, ADDRESS_PARITY_FAULT, BABBLE)
