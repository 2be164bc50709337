"""A published table of how long each format holds the bus, measured from its start to the next message's.

The table assumes a response time of 12 µs, a gap of 4 µs and a time-out of 14 µs.
"""

import pytest

from tests.helpers.scenarios import US, simulated

FROM, TO, TO_ALL = "from: {rt: 1, sa: 1}", "to: {rt: 2, sa: 1}", "to: {rt: broadcast, sa: 1}"
# The format, the message, the silent terminal, and microseconds for 1 and 32 data words.
WITH_COUNT = [
    ("bc_rt", TO, None, 72, 692),
    ("bc_rt", TO, 2, 52, 672),
    ("rt_bc", FROM, None, 72, 692),
    ("rt_bc", FROM, 1, 32, 32),
    ("rt_rt", f"{FROM}, {TO}", None, 122, 742),
    ("rt_rt", f"{FROM}, {TO}", 1, 52, 52),
    ("rt_rt", f"{FROM}, {TO}", 2, 102, 722),
    ("bcast_bc_rt", TO_ALL, None, 42, 662),
    ("bcast_rt_rt", f"{FROM}, {TO_ALL}", None, 92, 712),
    ("bcast_rt_rt", f"{FROM}, {TO_ALL}", 1, 52, 52),
]
CELLS = [
    *((name, f"{text}, wc: 1", silent, least) for name, text, silent, least, _ in WITH_COUNT),
    *((name, f"{text}, wc: 32", silent, most) for name, text, silent, _, most in WITH_COUNT),
    ("mode", "rt: 1, mode: 1", None, 52),
    ("mode", "rt: 1, mode: 1", 1, 32),
    ("mode_tx", "rt: 1, mode: 19", None, 72),
    ("mode_tx", "rt: 1, mode: 19", 1, 32),
    ("mode_rx", "rt: 1, mode: 17", None, 72),
    ("mode_rx", "rt: 1, mode: 17", 1, 52),
    ("bcast_mode", "rt: broadcast, mode: 1", None, 22),
    ("bcast_mode_rx", "rt: broadcast, mode: 17", None, 42),
]
TERMINALS = "terminals: [{rt: 1, response_time: 12us}, {rt: 2, response_time: 12us}]"


@pytest.mark.parametrize(("name", "message", "silent", "microseconds"), CELLS)
def test_time_on_the_bus(tmp_path, name, message, silent, microseconds):
    text = f"{TERMINALS}\nschedule: [{{at: [0, 0, 0], {message}}}]"
    messages, _ = simulated(tmp_path, text, silence=[silent] if silent else [])
    assert [each.time_ns for each in messages] == [0, microseconds * US, 2 * microseconds * US]
    assert {each.format for each in messages} == {name}
    assert {each.errors for each in messages} == {("message", "no_response") if silent else ()}


@pytest.mark.parametrize(("message", "microseconds"), [(m, us) for _, m, silent, us in CELLS if not silent])
def test_a_frame_of_just_that_length_fits_and_a_shorter_does_not(tmp_path, message, microseconds):
    def scenario(frame_ns):
        return (
            f"{TERMINALS}\ncontroller: {{minor_frame: {frame_ns}ns}}\nduration: 2ms\n"
            f"schedule: [{{rate: {1e9 / frame_ns}, {message}}}]"
        )

    messages, notices = simulated(tmp_path, scenario(microseconds * US))
    assert [each.time_ns for each in messages] == list(range(0, 2000 * US, microseconds * US))
    assert not notices
    with pytest.raises(Exception, match="minor frame 1 of 1 is 1 µs too long"):
        simulated(tmp_path, scenario((microseconds - 1) * US))
