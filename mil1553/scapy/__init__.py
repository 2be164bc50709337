"""scapy layers for MIL-STD-1553, and a socket onto the simulated bus. Importing registers the link type.

A packet is a `packet.MIL1553` header followed by the layers of `words`: Command, Status, Data and Stray, or a
user's own layer as data. Fields that are left out are computed from the other words, so the header builds and
dissects the whole packet. `fields` and `details` hold the field types, which refuse values that do not fit.
`formats` has a constructor for each of the ten message formats, and `socket.BusSocket` sends packets as the
controller of a simulated bus. See docs/reference/scapy.md.

Behind the socket, `outgoing` turns a packet into bursts, and `driver` runs the bus and its clock. A `stand_in`
sends a terminal's crafted words when their turn comes, and `guards` hold back what users' code raises.
"""

from mil1553.scapy.formats import (
    bc_rt,
    bcast_bc_rt,
    bcast_mode,
    bcast_mode_rx,
    bcast_rt_rt,
    mode,
    mode_rx,
    mode_tx,
    rt_bc,
    rt_rt,
)
from mil1553.scapy.packet import MIL1553, Foreign
from mil1553.scapy.socket import BusSocket
from mil1553.scapy.words import Command, Data, Status, Stray

__all__ = [
    "MIL1553", "BusSocket", "Command", "Data", "Foreign", "Status", "Stray", "bc_rt", "bcast_bc_rt", "bcast_mode",
    "bcast_mode_rx", "bcast_rt_rt", "mode", "mode_rx", "mode_tx", "rt_bc", "rt_rt",
]  # fmt: skip
