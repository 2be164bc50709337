"""scapy layers, and a socket onto the simulated bus. Importing registers the link type. See docs/scapy.md."""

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
