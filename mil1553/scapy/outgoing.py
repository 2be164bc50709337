"""Works out which words of a packet the socket sends, and makes them into bursts."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from scapy.packet import Packet

from mil1553.bus.wire import Burst, defect_of
from mil1553.model.batch import Batch, batched
from mil1553.protocol.flags import BUSES
from mil1553.protocol.roles import COMMAND_SYNC
from mil1553.protocol.timing import GAP_OVERLAP_NS, WORD_BITS
from mil1553.protocol.words import RT, word_count
from mil1553.scapy.fields import FieldError, number
from mil1553.scapy.packet import MIL1553
from mil1553.scapy.stand_in import CraftedAnswer
from mil1553.scapy.words import Status, Word, WordLayer, bus_words, each_of
from mil1553.sim.replaying.timing import times_of
from mil1553.sim.terminal import DEFAULT_RESPONSE_NS
from mil1553.util import times

MAX_WORDS = 4096  # that the socket sends in one turn of a packet
_RESPONSE_FIELDS = ("gap1_ns", "gap2_ns")  # of the header, by turn


class Outgoing(NamedTuple):
    """What the socket sends of one packet."""

    packet: MIL1553
    words: Sequence[Word]  # all the packet's, whether they are sent or not
    burst: Burst  # its start is not known yet
    answers: Sequence[CraftedAnswer] = ()

    @property
    def is_command(self) -> bool:
        """Whether the burst is a controller's, and not a status word by itself."""
        return self.words[0].role != "status"

    @property
    def size(self) -> int:
        """The packet's length in bytes, without working out its words again."""
        return len(self.packet._built_from(self.words))


def packets_in(given: Any) -> Iterator[MIL1553]:
    """Each single packet that a packet, a word layer or any nest of iterables stands for."""
    if isinstance(given, MIL1553 | WordLayer):
        yield from each_of(given if isinstance(given, MIL1553) else MIL1553() / given)
    elif isinstance(given, Packet | str | bytes) or not isinstance(given, Iterable):
        raise FieldError(f"only MIL1553 packets can be sent, not {type(given).__name__}")
    else:
        for each in given:
            yield from packets_in(each)


def outgoing(packet: MIL1553, answer_for: Collection[int], is_recorded: bool = False) -> Outgoing:
    """The controller's words, and those of the terminals in `answer_for`.

    A fault on any other word is refused, unless the packet `is_recorded`, so that nobody meant to send it.
    """
    words = bus_words(packet)
    if not words:
        raise FieldError("the packet has no word for the controller to send")
    bus = packet.bus or BUSES[0]
    statuses = [index for index, word in enumerate(words) if word.role == "status"]
    if statuses[:1] == [0]:
        if packet[Status].rt is None:
            raise FieldError("a status word with no command before it needs its address, as in Status(rt=6)")
        return Outgoing(packet, words, _burst_of(words, bus))
    own, *turns = (words[begin:end] for begin, end in pairwise([0, *statuses, len(words)]))
    bus_of_answers = own[-1].detail.bus or bus
    answers = list(_answers(packet, own, turns, answer_for, bus_of_answers)) if answer_for else []
    if not is_recorded:
        sent_turns = {turn for turn, _ in answers}
        for turn, turns_words in enumerate(turns):
            if turn not in sent_turns:
                _refuse_terminals_faults(turns_words, bus_of_answers)
    return Outgoing(packet, words, _burst_of(own, bus), [answer for _, answer in answers])


def starts_ns(packets: Sequence[MIL1553]) -> list[int]:
    """The time of each packet's first bit, whichever instant its stamp marks."""
    found = [packet.time_ns for packet in packets]
    stamped = [index for index, packet in enumerate(packets) if packet.stamp not in ("unknown", "start")]
    worked_out: list[int] = []
    for messages in batched(packets[index].to_message() for index in stamped):
        worked_out += times_of(Batch.from_messages(messages), {}).start_ns.tolist()
    for index, start_ns in zip(stamped, worked_out, strict=True):
        found[index] = start_ns
    return found


def _answers(
    packet: MIL1553,
    own: Sequence[Word],
    turns: Sequence[Sequence[Word]],
    answer_for: Collection[int],
    bus: str,
) -> Iterator[tuple[int, CraftedAnswer]]:
    """The turns of these terminals, each with its number. The later command is answered first (4.3.3.6.3)."""
    commands = [word.value or 0 for word in reversed(own) if word.role == "command"]
    words_before = len(own)
    for turn, (words, command, field) in enumerate(zip(turns, commands, _RESPONSE_FIELDS, strict=False)):
        if RT.of(command) in answer_for:
            given_ns = getattr(packet, field)
            response_ns = DEFAULT_RESPONSE_NS if given_ns is None else given_ns
            number(field, response_ns, times.SECOND, GAP_OVERLAP_NS)
            yield turn, CraftedAnswer(RT.of(command), _burst_of(words, bus), words_before, response_ns)
            words_before += len(words)
        else:
            words_before += 1 + word_count(command)


def _burst_of(words: Sequence[Word], packets_bus: str) -> Burst:
    """The words as a burst that starts at time 0, each with its faults, its sync and its bus."""
    number("the number of words to send", len(words), MAX_WORDS, 1)
    first_bus = words[0].detail.bus or packets_bus
    burst = Burst(0, BUSES.index(first_bus), [word.value or 0 for word in words], 0)
    for index, word in enumerate(words):
        burst.command_syncs |= _has_command_sync(word) << index
        if word.faults is None and word.details is None and packets_bus == first_bus:
            continue
        detail = word.detail
        if defect := defect_of(replace(detail, bus=detail.bus or packets_bus), first_bus):
            number("extra_bits", defect.extra_bits, 127, 1 - WORD_BITS)
            burst.add_defect(index, defect)
    return burst


def _has_command_sync(word: Word) -> bool:
    sync = word.detail.sync
    return sync == COMMAND_SYNC if sync else word.role in ("command", "status")


def _refuse_terminals_faults(words: Sequence[Word], bus: str) -> None:
    if not any(word.faults or word.details for word in words):
        return
    if any(word.detail.faults for word in words):
        raise FieldError(
            "a terminal's words are sent only with answer_for; "
            'for a fault in its own answer, use inject("parity word=status")'
        )
    if any(word.detail.bus not in (None, bus) for word in words):
        raise FieldError(
            "a terminal's words are sent only with answer_for; "
            'for its own answer on the other bus, use inject("wrong_bus")'
        )
