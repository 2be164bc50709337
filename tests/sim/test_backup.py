"""A backup controller. A one-word transfer lasts 64 µs, and a mode command with its status word 44 µs."""

import random

import pytest

from mil1553 import Error
from mil1553.sim import Device
from tests.helpers.hand_driven_bus import random_fault
from tests.helpers.scenarios import MS, US, simulated

FIRST, SECOND = 0x2C21, 0x2C41  # RT 5 transmits one word, from subaddress 1 or 2
OFFER, OFFER_BACK = 0x1400, 0x0C00  # dynamic bus control, to RT 2 or RT 1
POLL_2 = 0x1421


def run(folder, settings, *messages, **options):
    """50 ms of a scenario with two messages in each 10 ms frame, and these after them."""
    schedule = [
        "{rate: 100, from: {rt: 5, sa: 1}, wc: 1}",
        "{rate: 100, from: {rt: 5, sa: 2}, wc: 1}",
        *messages,
    ]
    text = "\n".join(line.strip() for line in settings.splitlines())
    if "terminals" not in text:
        text += "\nterminals: [5]"
    return simulated(folder, f"duration: 50ms\n{text}\nschedule: [{', '.join(schedule)}]", **options)


def starts(messages, command):
    return [message.time_ns / US for message in messages if message.words[0] == command]


def test_30_5_1_3_the_backup_resumes_at_the_beginning_of_the_frame_in_which_it_finds_the_failure(tmp_path):
    messages, notices = run(
        tmp_path,
        "backup: {rt: 2, takes_over_after: 12ms, delay: 100us}",
        "{rate: 50, frame: 1, from: {rt: 5, sa: 3}, wc: 1}",
        faults="controller_failure start=15ms",
    )
    # The last word ends at 10,130 µs, so the failure is found at 22,130 µs, in the third frame.
    assert starts(messages, FIRST) == [0, 10_000, 22_230, 32_230, 42_230]
    assert starts(messages, 0x2C61) == [132, 22_362, 42_362]
    assert notices == ["the backup found the bus silent and took over at 22.13 ms"]
    assert not any(message.errors for message in messages)


def test_the_backup_is_a_terminal_until_then_and_never_addresses_itself(tmp_path):
    messages, _ = run(
        tmp_path,
        "backup: {rt: 2}\nterminals: [5, {rt: 2, data: {1: [0xBEEF]}}]",
        "{rate: 100, from: {rt: 2, sa: 1}, wc: 1}",
        faults="controller_failure start=15ms",
    )
    assert [m.words for m in messages if m.words[0] == POLL_2] == [(POLL_2, 0x1000, 0xBEEF)] * 2
    assert starts(messages, FIRST)[2] == 10_196 + 20_000 + 10  # by default, after two periods


def test_a_failure_cuts_a_word_short_and_the_controllers_data_goes_on_counting(tmp_path):
    messages, _ = run(
        tmp_path,
        "backup: {rt: 2}",
        "{rate: 100, to: {rt: 5, sa: 1}, data: [{step: 1}]}",
        faults="controller_failure start=10162us",
    )
    sent = [message for message in messages if message.words[0] == 0x2821]
    assert [message.words[1] for message in sent] == [0, 1, 2, 3]
    assert sent[1].details[1].extra_bits == -10


def test_without_a_backup_the_controller_starts_afresh_when_its_power_is_back(tmp_path):
    messages, notices = run(tmp_path, "", faults="controller_failure start=15ms until=33ms")
    assert (starts(messages, FIRST), notices) == ([0, 10_000, 33_010, 43_010], [])


def test_a_backup_has_a_schedule_and_settings_of_its_own(tmp_path):
    own = "[{at: 0s, rt: 5, mode: 1}, {rate: 200, from: {rt: 9, sa: 1}, wc: 1}]"
    messages, notices = run(
        tmp_path,
        f"controller: {{retries: 1}}\nbackup: {{rt: 2, retries_other_bus: 1, schedule: {own}}}",
        faults="controller_failure start=25ms",
    )
    assert [(m.words[0], m.bus) for m in messages if m.time_ns > 25 * MS] == [
        (0x2C01, "A"),
        *[(0x4C21, "A"), (0x4C21, "A"), (0x4C21, "B")] * 2,
    ]
    assert "RT 9 is not among the terminals" in notices[0]


@pytest.mark.parametrize(
    "settings", ["backup: {rt: 2}\nfaults: no_power rt=2", "backup: {rt: 2, takes_over_after: never}"]
)
def test_a_backup_that_cannot_take_over_leaves_the_bus_silent(tmp_path, settings):
    messages, _ = run(tmp_path, settings, faults="controller_failure start=15ms")
    assert len(messages) == 4


def test_a_long_transmission_is_not_silence(tmp_path):
    text = "duration: 1ms\nbackup: {rt: 2, takes_over_after: 400us}\nterminals: [5]\n"
    messages, notices = simulated(tmp_path, text + "schedule: [{rate: 1000, from: {rt: 5, sa: 1}, wc: 32}]")
    assert (len(messages), notices) == (1, [])


def test_4_3_3_5_1_7_1_control_passes_on_acceptance_and_comes_back(tmp_path):
    messages, notices = run(
        tmp_path,
        "controller: {rt: 1}\nbackup: {rt: 2}",
        "{at: 10010us, rt: 2, mode: 0}",
        "{rate: 100, from: {rt: 1, sa: 1}, wc: 1}",
        "{at: 35ms, rt: 1, mode: 0}",
    )
    offers = [(m.time_ns / US, *m.words) for m in messages if m.words[0] in (OFFER, OFFER_BACK)]
    assert offers == [(10_066, OFFER, 0x1002), (35_000, OFFER_BACK, 0x0802)]
    # The backup finishes the frame, 10 µs after its status word, and its clock is as far behind.
    assert starts(messages, SECOND) == [66, 10_120, 20_076, 30_076, 40_066]
    assert [m.words[1] for m in messages if m.words[0] == 0x0C21] == [0x0800] * 3  # RT 1 answers meanwhile
    assert (notices, any(message.errors for message in messages)) == ([], False)


def test_4_3_3_5_1_7_1_the_first_keeps_control_on_refusal(tmp_path):
    settings = "backup: {rt: 2}\nterminals: [5, {rt: 2, accepts_bus_control: false}]"
    messages, _ = run(tmp_path, settings, "{at: 15ms, rt: 2, mode: 0}")
    assert messages[4].words == (OFFER, 0x1000)
    assert starts(messages, FIRST) == [0, 10_000, 20_000, 30_000, 40_000]


def test_a_plain_terminal_that_accepts_does_not_stop_the_controller(tmp_path):
    settings = "backup: {rt: 2}\nterminals: [{rt: 5, accepts_bus_control: true}]"
    messages, _ = run(tmp_path, settings, "{at: 15ms, rt: 5, mode: 0}")
    assert starts(messages, FIRST) == [0, 10_000, 20_000, 30_000, 40_000]


def test_two_controllers_can_share_every_frame(tmp_path):
    own = "[{rate: 100, from: {rt: 5, sa: 9}, wc: 1}, {rate: 100, rt: 1, mode: 0}]"
    messages, notices = run(
        tmp_path,
        f"controller: {{rt: 1}}\nbackup: {{rt: 2, schedule: {own}}}",
        "{rate: 100, rt: 2, mode: 0}",
        "{rate: 100, rt: 5, mode: 1}",
    )
    assert [m.words[0] for m in messages] == [FIRST, SECOND, OFFER, 0x2D21, OFFER_BACK, 0x2C01] * 5
    assert notices == []


@pytest.mark.parametrize(
    "faults",
    [
        "parity rt=2 word=status",  # the first does not learn that its offer was accepted
        "controller_failure start=1ms until=30100us",  # it comes back after the backup has taken over
    ],
)
def test_two_controllers_at_once_collide(tmp_path, faults):
    messages, notices = run(tmp_path, "backup: {rt: 2}", "{at: 15ms, rt: 2, mode: 0}", faults=faults)
    assert any("both controllers had the bus at once" in notice for notice in notices)
    last_frame = [message for message in messages if message.time_ns >= 40 * MS]
    assert any(message.errors for message in last_frame)


def test_a_first_controller_that_waits_for_silence_comes_back_as_the_backups_backup(tmp_path):
    messages, notices = run(
        tmp_path,
        "controller: {takes_over_after: 11ms}\nbackup: {rt: 2, takes_over_after: 11ms}",
        faults=["controller_failure start=1ms until=15ms", "no_power rt=2 start=25ms"],
    )
    assert starts(messages, FIRST) == [0, 11_140, 21_140, 32_280, 42_280]
    assert notices[0] == "the first controller found the bus silent and took over at 32.27 ms"


def test_a_backup_beyond_a_cut_runs_its_part_of_the_bus_unseen(tmp_path):
    messages, notices = run(
        tmp_path,
        "backup: {rt: 2, retries: 3}\nterminals: [{rt: 5, data: {1: [{step: 1}]}}]",
        faults="cut_bus beyond=2,5 start=5ms until=25ms",
    )
    assert [m.words for m in messages if 5 * MS < m.time_ns < 25 * MS] == [(FIRST,), (SECOND,)] * 2
    # RT 5 answered the backup once meanwhile, and the backup heard that and did not retry.
    assert next(m.words for m in messages if m.time_ns == 30 * MS) == (FIRST, 0x2800, 2)
    assert "took over at 20.13 ms" in notices[0]


class Polling(Device):
    """A controller that sends one command every 10 ms."""

    command = 0x2C01

    def power_up(self):
        self.wake()

    def wake(self):
        self.send("A", [self.command])
        self.wake_at(self.now_ns + 10 * MS)


def test_the_backup_takes_over_from_a_device(tmp_path):
    messages, notices = run(
        tmp_path, "backup: {rt: 2}", devices={"controller": Polling}, faults="controller_failure start=15ms"
    )
    assert (starts(messages, 0x2C01), starts(messages, FIRST)) == ([0, 10_000], [30_054, 40_054])
    assert len(notices) == 1


def test_a_device_hands_over_to_the_backup(tmp_path):
    class Offering(Device):
        def power_up(self):
            self.send("A", [OFFER], at_ns=35 * MS)

    messages, _ = run(tmp_path, "backup: {rt: 2, takes_over_after: never}", devices={"controller": Offering})
    assert starts(messages, FIRST) == [35_054, 40_010]


def test_the_controller_hands_over_to_a_device(tmp_path):
    class Accepting(Polling):
        def power_up(self):
            pass

        def hear(self, word):
            if word.value == OFFER:
                self.wake_at(self.send(word.bus, [0x1002], at_ns=word.end_ns + 4 * US) + 6 * US)

        def wake(self):
            self.rt = None
            super().wake()

    messages, _ = run(tmp_path, "", "{at: 25ms, rt: 2, mode: 0}", devices={2: Accepting})
    assert (starts(messages, FIRST), starts(messages, 0x2C01)) == (
        [0, 10_000, 20_000],
        [25_050, 35_050, 45_050],
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_backup_that_is_not_needed_changes_nothing(tmp_path, seed):
    fault = random_fault(random.Random(seed), probability=0.3)
    messages = [
        "{rate: 100, from: {rt: 2, sa: 1}, to: {rt: 5, sa: 1}, wc: 2}",
        "{rate: 100, to: {rt: broadcast, sa: 1}, wc: 2}",
    ]
    settings = "controller: {retries: 1, retries_other_bus: 1}\nterminals: [2, 5]\n"
    alone = run(tmp_path, settings, *messages, faults=fault)
    assert run(tmp_path, settings + "backup: {rt: 2}", *messages, faults=fault) == alone


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ("backup: {delay: 5us}", "line 2.*rt"),
        ("backup: {rt: 31}", "line 2.*0 to 30"),
        ("backup: {rt: 2, takes_over_after: soon}", "line 2"),
        ("backup: {rt: 2, delay: 1us}", "line 2.*at least 2"),
        ("backup: {rt: 2, minor_frame: 5ms}", "line 2.*schedule of its own"),
        ("controller: {rt: 2}\nbackup: {rt: 2}", "line 3.*first controller's own address"),
        ("backup: {rt: 2}\nterminals: [2, {rt: 2, shares_address: true}]", "line 2.*share the address"),
        ("backup: {rt: 2}\nterminals: [{rt: 2, device: a.py:B}]", "line 2.*is a device"),
    ],
)
def test_a_mistake_is_named(tmp_path, settings, complaint):
    with pytest.raises(Error, match=complaint):
        run(tmp_path, settings)


def test_silence_must_be_stated_if_no_rate_implies_it(tmp_path):
    with pytest.raises(Error, match="needs takes_over_after"):
        simulated(tmp_path, "backup: {rt: 2}\nschedule: [{at: 1ms, rt: 2, mode: 0}]")
