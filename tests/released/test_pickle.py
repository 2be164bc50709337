"""A pickle made with a release loads in every later one. It names its classes by their module at that time."""

import pickle

from mil1553 import Message, WordDetail
from tests.helpers.released import VERSION_1_ADDITIONS

# What pickle.dumps gave at release 7790707. Never make it anew.
PICKLE = (
    b"\x80\x04\x95\xca\x01\x00\x00\x00\x00\x00\x00\x8c\x0fmil1553.message\x94\x8c\x07Message\x94\x93"
    b"\x94)\x81\x94}\x94(\x8c\x07time_ns\x94\x8a\x08\x00\x80\xf4\x90\x97\xdf\xd4\x17\x8c\x05words\x94Ma"
    b"(M4\x12M\x00(\x87\x94\x8c\x06source\x94K\x00\x8c\x07channel\x94K\x02\x8c\x03bus\x94\x8c\x01B\x94"
    b"\x8c\x05rt_rt\x94\x89\x8c\x07gaps_ns\x94M8\x18N\x86\x94\x8c\x06errors\x94)\x8c\x05marks\x94)\x8c"
    b"\x05stamp\x94\x8c\x07unknown\x94\x8c\ntime_basis\x94\x8c\x05dated\x94\x8c\x0cprecision_ns\x94N"
    b"\x8c\x10gap_precision_ns\x94N\x8c\ncounter_ns\x94N\x8c\x0ereserved_flags\x94K\x00\x8c\x07details"
    b"\x94h\x00\x8c\nWordDetail\x94\x93\x94)\x81\x94}\x94(\x8c\x04sync\x94Nh\nN\x8c\x06faults\x94)\x8c"
    b"\x0emanchester_bit\x94N\x8c\nextra_bits\x94K\x00\x8c\x06gap_ns\x94Nubh\x1b)\x81\x94}\x94(h\x1e"
    b'\x8c\x04data\x94h\nNh\x1f\x8c\x06parity\x94\x85\x94h Nh!K\x00h"Nubh\x1b)\x81\x94}\x94(h\x1eNh\nNh'
    b'\x1f)h Nh!K\x00h"Nub\x87\x94\x8c\x04tags\x94)\x8c\x08comments\x94)ub.'
)


def test_a_message_pickled_by_the_first_release_loads():
    assert pickle.loads(PICKLE) == Message(
        1_717_243_200 * 10**9,
        [0x2861, 0x1234, 0x2800],
        channel=2,
        bus="B",
        gaps_ns=(6200, None),
        details=[WordDetail(), WordDetail(sync="data", faults=["parity"]), WordDetail()],
    )


def test_a_message_pickled_with_its_number_loads():
    message = pickle.loads((VERSION_1_ADDITIONS / "message.pickle").read_bytes())
    assert message == Message(1_717_243_200_030_000_000, [0x3022, 7, 8, 0x3000], channel=2, stamp="start")
    assert message.number == 4
