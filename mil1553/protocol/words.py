"""The sixteen information bits of the command, status and data words (4.3.3.5, figure 3)."""

from typing import Any

from construct import BitsInteger, BitStruct, Computed, Container, Default, Flag, Int16ub, ValidationError

from mil1553.protocol.bits import Bits, bit_fields

BROADCAST = 31  # 4.3.3.5.1.2
MODE_SUBADDRESSES = (0, 31)  # 4.3.3.5.1.7
WRAP_AROUND = 30  # the subaddress that 30.7 recommends
MAX_DATA_WORDS = 32  # 4.3.3.5.1.5: sent as all zeros


def _count_or_mode(command: Container) -> int:
    """The last five bits of a command that is being built from `wc` or `mode`."""
    if command.sa in MODE_SUBADDRESSES:
        if command.get("mode") is None:
            raise ValidationError(f"subaddress {command.sa} needs a mode code")
        return int(command.mode)
    if command.get("wc") not in range(1, MAX_DATA_WORDS + 1):
        raise ValidationError(f"wc must be 1 to {MAX_DATA_WORDS}")
    return int(command.wc) % MAX_DATA_WORDS


# Build it from `wc` (1 to 32) or `mode`; `code` is the five bits that carry either.
CommandWord = BitStruct(
    "rt" / BitsInteger(5) * "Terminal address",
    "tr" / BitsInteger(1) * "Transmit/receive",
    "sa" / BitsInteger(5) * "Subaddress/mode",
    "code" / Default(BitsInteger(5), _count_or_mode) * "Data word count/mode code",
    "wc" / Computed(lambda this: None if this.sa in MODE_SUBADDRESSES else this.code or MAX_DATA_WORDS),
    "mode" / Computed(lambda this: this.code if this.sa in MODE_SUBADDRESSES else None),
)

_Clear = Default(Flag, False)
StatusWord = BitStruct(
    "rt" / BitsInteger(5) * "Terminal address",
    "message_error" / _Clear * "Message error",
    "instrumentation" / _Clear * "Instrumentation",
    "service_request" / _Clear * "Service request",
    "reserved" / Default(BitsInteger(3), 0) * "Reserved",
    "broadcast_received" / _Clear * "Broadcast command received",
    "busy" / _Clear * "Busy",
    "subsystem_flag" / _Clear * "Subsystem flag",
    "bus_control_accepted" / _Clear * "Dynamic bus control acceptance",
    "terminal_flag" / _Clear * "Terminal flag",
)

DataWord = Int16ub

COMMAND = bit_fields(CommandWord)
STATUS = bit_fields(StatusWord)
STATUS_FLAGS = {name: field for name, field in STATUS.items() if field.width == 1}
RT, TR, SA, CODE = COMMAND.values()
RT_SHIFT = RT.shift  # the address is the top field, so `word >> RT_SHIFT` is `RT.of(word)` without a call
# A conforming terminal leaves these clear (4.3.3.5.3.4, 4.3.3.5.3.6).
STATUS_ZEROS = STATUS["instrumentation"].mask | STATUS["reserved"].mask
# With either of these, a transmit command is answered by the status word alone (4.3.3.5.3.8, 4.4.3.4).
STATUS_ONLY = STATUS["busy"].mask | STATUS["message_error"].mask


def word_count(command: Bits) -> Bits:
    """The word count, 1 to 32, of a command that is not a mode command."""
    count: Bits = (CODE.of(command) + MAX_DATA_WORDS - 1) % MAX_DATA_WORDS + 1
    return count


def command_word(rt: int, tr: int, sa: int, count_or_mode: int) -> int:
    """Build a command word, faster than `CommandWord` does, from values that are known to fit."""
    return rt << RT.shift | tr << TR.shift | sa << SA.shift | count_or_mode % MAX_DATA_WORDS


def parity(word: Any) -> Any:
    """The bit that makes the word's parity odd (4.3.3.5.1.6), for one word or an array of them."""
    for shift in (8, 4, 2, 1):
        word = word ^ word >> shift
    return ~word & 1
