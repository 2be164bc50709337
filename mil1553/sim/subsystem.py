"""The equipment behind a terminal: where its data comes from and goes."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from mil1553.protocol.mode_codes import TRANSMIT_VECTOR_WORD


class Subsystem:
    """A subsystem that sends fixed data and remembers what it received. Subclass it to model a unit.

    The attributes may be changed at any time, or be properties. Times are the simulation's.
    """

    busy: bool = False
    service_request: bool = False
    subsystem_flag: bool = False
    terminal_flag: bool = False
    vector_word: int = 0
    bit_word: int = 0
    _place: tuple[int, int] | tuple[None, None] = (None, None)  # channel and address; set by the terminal
    _answer_in_replay: Sequence[int] = ()  # the recorded status word and data; set by the terminal

    def __init__(self, *, data: Mapping[int, Sequence[int]] | None = None) -> None:
        if data is not None:
            self.data = dict(data)

    @property
    def channel(self) -> int | None:
        """The channel of the terminal that is calling, or called last. None until the subsystem is on a bus."""
        return self._place[0]

    @property
    def rt(self) -> int | None:
        """The address of the terminal that is calling, or called last."""
        return self._place[1]

    def recorded_data(self) -> list[int]:
        """In a replay, the data words with which the recorded terminal answered the command in hand, as a new list.

        It is empty if the terminal sent none, and outside a replay.
        """
        return list(self._answer_in_replay[1:])

    def recorded_status(self) -> int | None:
        """The status word of that answer, or None if there was no answer."""
        return self._answer_in_replay[0] if self._answer_in_replay else None

    # Made on first use, so that a subclass need not call __init__.
    @cached_property
    def data(self) -> dict[int, Sequence[int]]:
        """The words to send, by subaddress."""
        return {}

    @cached_property
    def received(self) -> dict[int, tuple[int, ...]]:
        """The latest words received, by subaddress."""
        return {}

    def update(self, time_ns: int) -> None:
        """Called on each valid command, before the attributes are read."""

    def transmit(self, sa: int, count: int, time_ns: int) -> Sequence[int]:
        """The data for a transmit command. The terminal cuts it to `count`, or fills it with zeros."""
        return self.data.get(sa, ())

    def receive(self, sa: int, words: tuple[int, ...], time_ns: int) -> None:
        """Called with the data of a receive command, if all of it is valid."""
        self.received[sa] = words

    def receive_broadcast(self, sa: int, words: tuple[int, ...], time_ns: int) -> None:
        """Called in place of `receive` for a broadcast (30.6). Override it to keep such data apart."""
        self.receive(sa, words, time_ns)

    def power_restored(self, time_ns: int) -> None:
        """Called when the terminal's power comes back, after the fault `no_power`."""
        self.received.clear()

    def mode_command(self, mode: int, word: int | None, time_ns: int) -> None:
        """Called for each legal mode command, with its data word if it brought one."""
        if mode == TRANSMIT_VECTOR_WORD and not isinstance(type(self).service_request, property):
            self.service_request = False  # the request has been served
