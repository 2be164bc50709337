"""Devices in a replay. 2C22 asks RT 5 for two words, 3422 asks RT 6, and their clear status words are 2800 and 3000."""

import pytest

import mil1553
from mil1553 import Error, Message
from mil1553.sim import Device, Subsystem, replay
from tests.helpers import units
from tests.helpers.command import SAMPLES, records
from tests.helpers.units import MS, US, Failing, Poller, Unit

START = 1_700_000_000 * 10**9
FROM_UNIT = (0x2C22, 0x2800, 0xD001, 0xD002)
SECOND = 1000 * MS


def recorded(at_ns, *words, **others):
    """A message with a response time of 5 µs, so that one of four words lasts 83 µs."""
    if len(words) == 1:
        return Message(START + at_ns, words, stamp="start", errors=("message", "no_response"), **others)
    return Message(START + at_ns, words, stamp="start", gaps_ns=(5 * US, None), **others)


def replayed(messages, **changes):
    capture = replay(messages, on_notice=lambda _: None, **changes)
    return [(m.time_ns - START, m.words) for m in capture], [notice.text for notice in capture.notices]


def test_a_terminal_takes_the_recorded_ones_place_on_its_channel():
    messages = [recorded(n * MS, 0x2C22, 0x2800, n, n, channel=2 + n % 2) for n in range(4)]
    unit = Unit()
    found, notices = replayed(messages, devices={"3:5": unit}, faults="parity channel=3 word=command skip=1")
    assert [words for _, words in found] == [messages[0].words, FROM_UNIT, messages[2].words, (0x2C22,)]
    assert (unit.commands, unit.closed, notices) == ([(MS, 0x2C22)], 1, [])
    with pytest.raises(Error, match="one Unit cannot be in two places"):
        replayed(messages, devices={5: Unit()})


def test_a_slower_terminal_delays_the_next_messages_until_there_is_slack():
    other = (0x3422, 0x3000, 1, 2)
    messages = [recorded(0, 0x2C22, 0x2800, 1, 2), *(recorded(at * US, *other) for at in (85, 172, 260))]
    found, notices = replayed(messages, devices={5: Unit})
    assert found == [(0, FROM_UNIT), (88 * US, other), (173 * US, other), (260 * US, other)]
    assert notices == ["2 messages began later than recorded, by up to 3 µs, since the bus was still in use"]


def test_a_terminal_may_answer_where_the_recorded_one_was_silent():
    messages = [recorded(0, 0x2C22), recorded(32 * US, 0x3422), recorded(64 * US, 0x3422, bus="B")]
    assert replayed(messages, devices={5: Unit})[0] == [
        (0, FROM_UNIT),
        (88 * US, (0x3422,)),
        (120 * US, (0x3422,)),
    ]
    # With nobody slower than recorded, commands that come right at the time-out are not moved.
    assert [at for at, _ in replayed(messages, devices={7: Unit})[0]] == [0, 32 * US, 64 * US]


def test_a_terminals_clock_runs_forward_through_steps_of_the_recorders():
    times_ns = [0, -3600 * SECOND, 10**8 * SECOND, 10**8 * SECOND + MS]
    unit = Unit()
    found, _ = replayed([recorded(at, 0x2C22, 0x2800, 1, 2) for at in times_ns], devices={5: unit})
    assert found == [(at, FROM_UNIT) for at in times_ns]
    first, second, third, fourth = (at for at, _ in unit.commands)
    assert first == 0 < second < MS and (third - second, fourth - third) == (60 * SECOND, MS)


def test_words_that_a_terminal_sends_unasked_are_kept():
    class Chatty(Device):
        def power_up(self):
            self.send("B", [0x2800], at_ns=500 * US)

    messages = [recorded(n * MS, 0x3422, 0x3000, 1, 2) for n in range(2)]
    found, _ = replayed(messages, devices={5: Chatty})
    assert found == [(0, messages[0].words), (500 * US, (0x2800,)), (MS, messages[1].words)]


def test_a_failure_keeps_the_messages_up_to_then(tmp_path):
    messages = [recorded(n * MS, 0x2C22, 0x2800, 1, 2) for n in range(9)]
    with pytest.raises(Error, match="ValueError: out of buffers; the output has"):
        mil1553.write(tmp_path / "out.pcapng", replay(messages, devices={5: Failing}))
    assert [m.words for m in mil1553.read(tmp_path / "out.pcapng")] == [FROM_UNIT, FROM_UNIT, (0x2C22,)]


def test_a_controller_gets_each_terminal_as_the_recording_last_showed_it():
    messages = [
        recorded(0, 0x3422, 0x3000, 9, 9),
        recorded(500 * US, 0x2C23, 0x2800, 1, 2, 3),  # known ahead
        recorded(1500 * US, 0x2C21, 0x2900, 4),  # one word, and a service request
        recorded(2500 * US, 0x2C22, 0x2800, 6, 6, errors=("message", "invalid_word")),
        recorded(3500 * US, 0x2C22, 0x2808),  # busy
        recorded(4500 * US, 0x2C22),
        recorded(4600 * US, 0x2C22, 0x2800, 7, 8, bus="B"),
        recorded(5500 * US, 0x2822, 1, 1, 0x2800),
        recorded(6500 * US, 0x3422, 0x3000, 9, 9),
    ]
    answers = [(0x2800, 1, 2), (0x2800, 1, 2), (0x2900, 4, 2), (0x2900, 4, 2), (0x2808,), (), (0x2800, 7, 8)]
    found, notices = replayed(messages, devices={"controller": Poller})
    assert (found, notices) == ([(n * MS, (0x2C22, *answer)) for n, answer in enumerate(answers)], [])


def test_a_controller_is_merged_with_the_other_channels_and_follows_a_step_of_the_clock():
    times_ns = [0, 1500 * US, 3600 * SECOND, 3600 * SECOND + 700 * US]
    messages = [recorded(at, 0x2C22, 0x2800, 1, 2, channel=2 + n % 2) for n, at in enumerate(times_ns)]
    capture = list(replay(messages, devices={"2:controller": Poller, "3:5": Unit}))
    assert [(m.number, m.channel, m.time_ns - START, m.data[0]) for m in capture] == [
        (1, 2, 0, 1),
        (2, 2, MS, 1),
        (3, 3, 1500 * US, 0xD001),
        (4, 2, 3600 * SECOND + 500 * US, 1),
        (5, 3, 3600 * SECOND + 700 * US, 0xD001),
    ]


def test_silence_models_devices_and_faults_apply_under_a_controller():
    class Doubled(Subsystem):
        def transmit(self, sa, count, time_ns):
            return [2 * word for word in self.recorded_data()]

    def words(**changes):
        changes["devices"] = {"controller": Poller} | changes.get("devices", {})
        ((_, found),), notices = replayed([recorded(0, 0x2C22, 0x2800, 1, 2)], **changes)
        assert not notices
        return found

    assert words(silence=5) == words(faults="no_response") == (0x2C22,)
    assert words(models={5: Doubled}) == (0x2C22, 0x2800, 2, 4)
    assert words(devices={5: Unit}) == FROM_UNIT


def test_a_controller_that_fails_keeps_its_messages():
    class Tiring(Poller):
        def wake(self):
            assert self.now_ns < 3 * MS, "tired"
            super().wake()

    found = []
    with pytest.raises(Error, match="AssertionError: tired"):
        found.extend(
            replay(
                [recorded(n * SECOND, 0x2C22, 0x2800, 1, 2) for n in range(3)], devices={"controller": Tiring}
            )
        )
    assert [m.time_ns - START for m in found] == [0, MS, 2 * MS]


def test_places_that_the_capture_lacks_are_named():
    _, notices = replayed([recorded(0, 0x2C22)], devices={"4:controller": Poller, 9: Unit})
    assert notices == ["no command goes to the terminal 9", "there is no channel 4 for the controller"]


def test_the_command_brings_a_dead_terminal_to_life():
    rows = records("replay", SAMPLES / "flight.c10", "--device", f"2:12={units.__file__}:Unit")
    assert len(rows) == 554 and not any(row["errors"] for row in rows)


def test_a_controller_that_repeats_a_real_recording_gets_the_recorded_answers(recordings):
    messages = list(
        mil1553.read(recordings / "mixed-no-year.c10", where="mil1553.channel == 3", on_notice=lambda _: None)
    )

    class Repeater(Device):
        def power_up(self):
            for message in messages:
                count = 2 if message.rt_rt else 1
                data = () if message.rt_rt or message.words[0] & 0x400 else message.data
                self.send(
                    message.bus, message.words[:count], data, at_ns=message.time_ns - messages[0].time_ns
                )

    again = replay(messages, devices={"controller": Repeater})
    assert [(m.time_ns, m.words) for m in again] == [(m.time_ns, m.words) for m in messages]
