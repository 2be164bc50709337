"""Finds the stub from which each word of a capture is sent, and the one at which it is received."""

import re

import numpy as np

from mil1553.bus.waveform.senders import BY_CONTROLLER, BY_UNKNOWN
from mil1553.errors import Error
from mil1553.network.layout import CableLayout
from mil1553.util.ragged import Array
from mil1553.util.yamlfile import suggestion

_ADDRESS = re.compile(r"(?:rt[ _-]?)?([0-9]{1,2})")


def stub_named(layout: CableLayout, name: str) -> int:
    """The index of the terminal with this name, in any case, or else with this address, as in 5 or RT5."""
    wanted = name.strip().casefold()
    names = [stub.name.casefold() for stub in layout.stubs]
    if wanted in names:
        return names.index(wanted)
    addresses = [stub.rt for stub in layout.stubs]
    if (match := _ADDRESS.fullmatch(wanted)) and int(match[1]) in addresses:
        return addresses.index(int(match[1]))
    advice = suggestion(name, [stub.name for stub in layout.stubs])
    raise Error(f"{layout.file}: has no terminal {name[:40]!r}; {advice}")


class Placing:
    """Places a capture's controller and terminals in a layout, and remembers what had to be assumed."""

    def __init__(self, layout: CableLayout, receiver: int) -> None:
        self._stubs = stubs = layout.stubs
        self._stated = {stub.rt: index for index, stub in enumerate(stubs) if stub.rt is not None}
        for index, stub in enumerate(stubs):
            if stub.is_controller:
                self._stated[BY_CONTROLLER] = index
        first_with_no_address = min(layout.working, key=lambda index: stubs[index].rt is not None)
        self._controller = self._stated.get(BY_CONTROLLER, first_with_no_address)
        # For the terminals that the layout leaves out: the longest path is likely to be the worst (40.9.2).
        self._farthest = max(
            (index for index in layout.working if index != self._controller),
            key=lambda index: abs(stubs[index].at_ft - stubs[receiver].at_ft),
        )
        self._seen: set[int] = set()

    def stubs_of(self, senders: Array) -> Array:
        """The index of a stub for each of these senders."""
        distinct, which = np.unique(senders, return_inverse=True)
        self._seen.update(distinct.tolist())
        return np.array([self._stub_of(sender) for sender in distinct.tolist()])[which]

    def _stub_of(self, sender: int) -> int:
        if sender in (BY_CONTROLLER, BY_UNKNOWN):
            return self._controller
        return self._stated.get(sender, self._farthest)

    @property
    def used(self) -> list[int]:
        """The stubs that have had words to send."""
        return sorted({self._stub_of(sender) for sender in self._seen})

    def assumptions(self) -> list[str]:
        """What the user should know about the senders seen so far."""
        texts = []
        if BY_CONTROLLER in self._seen and BY_CONTROLLER not in self._stated:
            name = self._stubs[self._controller].name
            texts.append(f"no terminal has `controller: true`, so the commands are sent from {name}")
        if addresses := sorted(self._seen - {BY_CONTROLLER, BY_UNKNOWN, *self._stated}):
            listed = ", ".join(map(str, addresses))
            name = self._stubs[self._farthest].name
            texts.append(f"the words of RT {listed} are sent from {name}, since no terminal has that `rt`")
        for stub in (self._stubs[index] for index in self.used):
            if stub.fault:
                texts.append(f"the words of {stub.name} are left out, since it has `fault: {stub.fault}`")
        return texts
