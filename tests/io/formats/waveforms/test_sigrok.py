import numpy as np
import pytest

from mil1553.errors import Error
from tests.helpers.command import records
from tests.helpers.waveform_files import LOGIC, PROBES, VOLTS, WORDS, assert_the_message, read, session


def test_a_logic_pair_beside_a_clock_in_many_members():
    parts = {f"logic-1-{n}": part for n, part in enumerate(np.array_split(LOGIC, 12), 1)}
    messages, said = read(session(PROBES, parts))
    assert_the_message(messages)
    assert "D2 minus D9" in said


def test_analogue_beside_logic():
    data = session(PROBES + "analog17=A0\n", {"logic-1": LOGIC & 1, "analog-1-17-1": VOLTS})
    assert_the_message(read(data)[0])


def test_from_a_pipe():
    [found] = records("convert", "-", input=session("analog1=CH1\n", {"analog-1-1-1": VOLTS}))
    assert found["words"] == WORDS


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (session(PROBES, {"logic-1": LOGIC})[:-40], "not a whole sigrok session"),
        (session(PROBES, {"logic-1-1": LOGIC, "logic-1-3": LOGIC}), "lacks the samples logic-1-2"),
        (session(PROBES + "unitsize=1\n", {"logic-1": LOGIC}), "does not fit"),
        (session("", {}), "holds no traces"),
    ],
    ids=range(4),
)
def test_refusals(data, why):
    with pytest.raises(Error, match=why):
        read(data)


def test_a_damaged_member_costs_only_its_own_stretch():
    data = session(PROBES, {f"logic-1-{n}": LOGIC for n in (1, 2, 3)})
    at = data.index(b"logic-1-2") + len("logic-1-2")
    messages, said = read(data[:at] + b"\xff" * 9 + data[at + 9 :])
    assert [list(message.words) for message in messages] == [WORDS] * 2
    assert messages[1].time_ns - messages[0].time_ns == 2 * len(LOGIC) * 50
    assert said.count("'logic-1-2' are damaged") == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bits", [0x7F800001, 0x7F800000], ids=["signalling NaN", "infinity"])
def test_samples_that_are_no_numbers(bits):
    members = {"analog-1-1-1": VOLTS / 2, "analog-1-2-1": -VOLTS / 2}
    for samples in members.values():
        samples.view("<u4")[3] = bits
    assert_the_message(read(session("analog1=CH1\nanalog2=CH2\n", members))[0])
