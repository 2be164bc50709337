"""The plan's responses (3.1) and its general criteria (4.3), applied to the words that a terminal sent."""

from collections.abc import Sequence
from typing import NamedTuple

from mil1553.bus.wire import FIRST_WORD, Burst
from mil1553.errors import counted
from mil1553.protocol.editions import EDITION_B, read_command
from mil1553.protocol.flags import BUSES
from mil1553.protocol.timing import GAP_OVERLAP_NS
from mil1553.protocol.words import RT, STATUS
from mil1553.util.times import duration_text

MESSAGE_ERROR = STATUS["message_error"].mask
SERVICE_REQUEST = STATUS["service_request"].mask
BROADCAST_RECEIVED = STATUS["broadcast_received"].mask
BUSY_BIT = STATUS["busy"].mask
TERMINAL_FLAG = STATUS["terminal_flag"].mask
_BIT_NAMES = {
    field.mask: name.replace("_", " ") for name, field in STATUS.items() if field is not STATUS["rt"]
}
_BIT_NAMES[STATUS["reserved"].mask] = "reserved bits"
_TOLERATED = BUSY_BIT | SERVICE_REQUEST  # in a clear status (3.1)
_WORD_FAULTS = {
    "parity": "even parity",
    "manchester": "a Manchester error",
    "bit_count": "the wrong number of bits",
}
_MOST_WORDS_SHOWN = 4


class Response(NamedTuple):
    """One response that passes a step."""

    bits: int | None  # of the status word, which must be set. None is no response.
    tolerated: int = _TOLERATED  # the bits that may be set as well
    data: tuple[int, ...] | None = None  # the values of the data words, where the plan gives them
    may_lack_data: bool = False
    may_be_cut_short: bool = False

    def without(self, bits: int) -> "Response":
        return self._replace(tolerated=self.tolerated & ~bits)

    def allowing(self, bits: int) -> "Response":
        return self._replace(tolerated=self.tolerated | bits)

    def with_data(self, *words: int) -> "Response":
        return self._replace(data=words)

    def __str__(self) -> str:
        if self.bits is None:
            return "no response"
        text = f"status with {_bits_text(self.bits)}" if self.bits else "clear status"
        if forbidden := _TOLERATED & ~self.tolerated:
            text += f" without {_bits_text(forbidden)}"
        if allowed := self.tolerated & ~_TOLERATED:
            text += f" ({_bits_text(allowed)} allowed)"
        if self.data:
            text += f" and {_data_text(self.data)}"
        return f"{text}, which may be cut short" if self.may_be_cut_short else text


# The plan's own abbreviations.
NR = Response(None)
CS = Response(0)
ME = Response(MESSAGE_ERROR)
BCR = Response(BROADCAST_RECEIVED)
BCR_ME = Response(BROADCAST_RECEIVED | MESSAGE_ERROR)
BUSY = Response(BUSY_BIT)
SRB = Response(SERVICE_REQUEST)
SF = Response(STATUS["subsystem_flag"].mask)
TF = Response(TERMINAL_FLAG)
DBA = Response(STATUS["bus_control_accepted"].mask)
NOT_BUSY = CS.without(BUSY_BIT)


class Answer(NamedTuple):
    """A response that has passed its step."""

    status: int | None  # None for no response

    @property
    def is_silent(self) -> bool:
        return self.status is None

    @property
    def is_busy(self) -> bool:
        return bool((self.status or 0) & BUSY_BIT)

    @property
    def is_ready(self) -> bool:
        return not self.is_silent and not self.is_busy

    @property
    def has_message_error(self) -> bool:
        return bool((self.status or 0) & MESSAGE_ERROR)


class Question(NamedTuple):
    """What an answer has to fit."""

    rt: int
    bus: int
    command: int
    end_ns: int  # of the tester's last word
    # Whether it is a legal transmit last command, whose data word comes even with message error.
    is_last_command: bool


def objection(question: Question, heard: Sequence[Burst], responses: Sequence[Response]) -> str | None:
    """What came, if the terminal's bursts are none of these responses, or break the general criteria."""
    if not heard:
        return None if NR in responses else "no response"
    answers = [response for response in responses if response.bits is not None]
    if not answers:
        return f"{_burst_text(heard[0], question)}, {_delay_text(heard[0], question)}"
    is_cut_allowed = any(response.may_be_cut_short for response in answers)
    burst = _whole_words(heard[0]) if is_cut_allowed else heard[0]
    if flaw := _flaw_in_timing(question, heard) or _flaw_in_words(question, burst):
        return f"{_burst_text(heard[0], question)}, but {flaw}"
    if not burst.words:
        return None  # it was cut short within its status word
    status = burst.words[0] & ~RT.mask
    flaw = None
    for response in answers:
        assert response.bits is not None
        if status & ~(response.tolerated & ~response.bits) == response.bits:
            flaw = _flaw_in_data(question, burst, response)
            if flaw is None:
                return None
    text = _burst_text(heard[0], question)
    return f"{text}, but {flaw}" if flaw else text


def _whole_words(burst: Burst) -> Burst:
    """A burst less its last word, if the transmitter stopped in the middle of that."""
    last = len(burst.words) - 1
    is_broken = last in burst.defects and burst.defects[last].faults != ("parity",)
    return burst.part(0, last) if is_broken else burst


def _flaw_in_timing(question: Question, heard: Sequence[Burst]) -> str | None:
    for burst in heard:
        if burst.bus != question.bus:
            return f"it sent on bus {BUSES[burst.bus]}, and the command was on bus {BUSES[question.bus]}"
    least_ns, most_ns = EDITION_B.response_ns
    if not least_ns <= heard[0].start_ns - question.end_ns + GAP_OVERLAP_NS <= most_ns:
        limits = f"{duration_text(least_ns)} to {duration_text(most_ns)}"
        return f"{_delay_text(heard[0], question)}, where the response time must be {limits} (4.3.3.8)"
    if len(heard) > 1:
        silence = duration_text(heard[1].start_ns - heard[0].end_ns)
        return f"then {counted(len(heard[1].words), 'more word')} after {silence} of silence (4.4.1.2)"
    return None


def _flaw_in_words(question: Question, burst: Burst) -> str | None:
    if burst.defects:
        index = min(burst.defects)
        faults = " and ".join(_WORD_FAULTS.get(name, name) for name in burst.defects[index].faults)
        return f"{f'data word {index}' if index else 'the status word'} has {faults} (4.4.1.1)"
    if not burst.words:
        return None
    if not burst.command_syncs & FIRST_WORD:
        return "the status word has the data sync (4.3.3.5.3.1)"
    if burst.command_syncs != FIRST_WORD:
        return f"data word {burst.command_syncs.bit_length() - 1} has the command sync (4.3.3.5.2.1)"
    if RT.of(burst.words[0]) != question.rt:
        return f"its address is {RT.of(burst.words[0])}, not {question.rt} (4.3.3.5.3.2)"
    return None


def _flaw_in_data(question: Question, burst: Burst, response: Response) -> str | None:
    status, *data = burst.words
    command = read_command(question.command)
    due, why = command.data_words if command.tr else 0, ""
    if status & MESSAGE_ERROR and not question.is_last_command:
        due, why = 0, " with message error (4.4.3.4)"
    elif status & BUSY_BIT and command.mode is None:
        due, why = 0, " with busy (4.3.3.5.3.8)"
    if not data and (status & BUSY_BIT or response.may_lack_data):
        return None
    if len(data) > due or (len(data) < due and not response.may_be_cut_short):
        return f"{counted(due, 'data word')} {'is' if due == 1 else 'are'} due{why}"
    for number, (came, expected) in enumerate(zip(data, response.data or (), strict=False), 1):
        if came != expected:
            return f"data word {number} is {came:04X}, not {expected:04X}"
    return None


def _burst_text(burst: Burst, question: Question) -> str:
    """'status 2C00 (message error) and the data word 2821'."""
    status, *data = burst.words
    text = f"status {status:04X} ({_bits_text(status) or 'clear'})"
    if data:
        text += f" and {_data_text(data)}"
    return text if burst.bus == question.bus else f"{text} on bus {BUSES[burst.bus]}"


def _delay_text(burst: Burst, question: Question) -> str:
    silence_ns = burst.start_ns - question.end_ns
    if silence_ns < 0:
        return f"{duration_text(-silence_ns)} before the end of the tester's message"
    return f"after {duration_text(silence_ns + GAP_OVERLAP_NS)}"


def _bits_text(bits: int) -> str:
    return " and ".join(name for mask, name in _BIT_NAMES.items() if bits & mask)


def _data_text(words: Sequence[int]) -> str:
    if len(words) == 1:
        return f"the data word {words[0]:04X}"
    shown = " ".join(f"{word:04X}" for word in words[:_MOST_WORDS_SHOWN])
    return f"{len(words)} data words ({shown}{' ...' if len(words) > _MOST_WORDS_SHOWN else ''})"
