"""The flags that a bus monitor (4.4.4) sets on a message, laid out as IRIG 106's block status word."""

from construct import BitStruct, Flag, Padding

from mil1553.protocol.bits import bit_fields

MonitorFlags = BitStruct(
    Padding(2),
    "bus" / Flag * "Bus",
    "message" / Flag * "message error",
    "rt_rt" / Flag * "RT to RT",
    "format" / Flag * "format error",
    "no_response" / Flag * "no response",
    Padding(3),
    "word_count" / Flag * "word count error",
    "sync" / Flag * "sync error",
    "invalid_word" / Flag * "invalid word",
    Padding(3),
)

FLAGS = bit_fields(MonitorFlags)
BUSES = ("A", "B")
BUS, RT_RT = FLAGS["bus"], FLAGS["rt_rt"]
ERRORS = {name: field for name, field in FLAGS.items() if field not in (BUS, RT_RT)}
NO_RESPONSE, WORD_COUNT = ERRORS["no_response"], ERRORS["word_count"]
ANY_ERROR = sum(field.mask for field in ERRORS.values())
# The errors that say more than that a terminal was silent.
BEYOND_TIME_OUT = ANY_ERROR & ~(ERRORS["message"].mask | NO_RESPONSE.mask)
RESERVED_FLAGS = 0xFFFF - sum(field.mask for field in FLAGS.values())
