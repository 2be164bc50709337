"""A run as a whole: selection, the quick sample, recovery, and devices that lack hooks or break down."""

import re

import pytest

import mil1553
from mil1553.sim import Device, Terminal
from mil1553.validation import validate
from tests.helpers.c_terminal import EXAMPLE
from tests.helpers.command import run as run_command
from tests.helpers.planted_bugs import around, deaf, matches, mode_does

SYNCHRONIZE = "5.2.2.1.2.1"  # one step, which is answered with a status word


class Nodder(Device):
    """It answers any valid command to it with a clear status."""

    closed = 0

    def hear(self, word):
        if word.is_valid and word.sync == "command" and word.value >> 11 == self.rt:
            self.answer(word)

    def answer(self, word):
        self.send(word.bus, [self.rt << 11], at_ns=word.end_ns + 4_000)

    def close(self):
        self.closed += 1


def test_the_quick_sample_is_small_and_passes():
    run = validate(Terminal(5), quick=True)
    assert run.passed and run.count("pass") == len(run.paragraphs) == 59
    assert 2_500 < run.messages < 3_500
    assert run.simulated_ns < 350_000_000


def test_a_paragraphs_sample_depends_on_the_seed_and_not_on_the_selection(monkeypatch):
    heard = []

    def record(hear, machine, burst):
        heard.append((burst.bus, burst.words))
        return hear(burst)

    def sample(seed, *others):
        heard.clear()
        validate(Terminal(5), quick=True, paragraphs=[*others, "5.2.1.8"], seed=seed)
        return heard.copy()

    around(record)(monkeypatch)
    alone = sample(1)
    assert sample(1, "5.2.1.1.2")[-len(alone) :] == alone
    assert sample(2) != alone


def test_a_selection_takes_whole_numbers_in_the_plans_order():
    run = validate(Terminal(5), quick=True, paragraphs=["5.2.2.1.2", "5.2.1.4"])
    assert [each.number for each in run.paragraphs] == ["5.2.1.4", "5.2.1.4.1", "5.2.2.1.2.1", "5.2.2.1.2.2"]
    with pytest.raises(mil1553.Error, match=r"no paragraph '5\.2\.1\.'"):
        validate(Terminal(5), paragraphs="5.2.1.")


def test_a_bug_that_leaves_a_bus_dead_fails_only_its_own_paragraphs(monkeypatch):
    mode_does(5)(monkeypatch)
    run = validate(Terminal(5), quick=True)
    assert [each.number for each in run.paragraphs if each.verdict == "fail"] == ["5.2.1.5.2", "5.2.2.4.4"]


def test_a_bug_on_one_bus_is_blamed_on_that_bus(monkeypatch):
    around(lambda hear, _, burst: None if burst.bus and matches(burst, mode=1) else hear(burst))(monkeypatch)
    (paragraph,) = validate(Terminal(5), paragraphs=SYNCHRONIZE).paragraphs
    assert [failure.bus for failure in paragraph.failures] == ["B", "B"]


def test_failures_are_bounded(monkeypatch):
    deaf()(monkeypatch)
    (paragraph,) = validate(Terminal(5), paragraphs="5.2.1.1.1").paragraphs
    assert (paragraph.failed_sequences, len(paragraph.failures)) == (100, 6)
    assert paragraph.notes[0] == "bus A: given up after 50 failed sequences"


def test_a_failure_has_the_messages_of_its_sequence(monkeypatch):
    mode_does(4)(monkeypatch)
    failure = validate(Terminal(5), paragraphs="5.2.1.5.2").paragraphs[0].failures[0]
    assert [(each.bus, each.words[0]) for each in failure.messages] == [
        ("A", 0x2821),
        ("B", 0x2821),
        ("A", 0x2C04),
        ("B", 0x2821),
    ]
    assert failure.messages[-1].time_ns == failure.time_ns
    assert [each.comments[0].split(":")[0] for each in failure.messages] == [
        "Step 1",
        "Step 2",
        "Step 3",
        "Step 4 FAILED",
    ]


def test_a_test_whose_hook_is_missing_is_not_run():
    device = Nodder(5)
    run = validate(device, Terminal(5, receive=[]), paragraphs=["5.2.1.3.7", SYNCHRONIZE, "5.2.2.2.3"])
    assert [(each.verdict, each.reason) for each in run.paragraphs] == [
        ("not run", "the device lacks the hook babble"),
        ("pass", ""),
        ("not run", "the device lacks the hook busy"),
    ]
    assert (run.terminal, device.closed) == ("Nodder", 1)
    assert not validate(Nodder(5), paragraphs="5.2.1.3.7").passed


class PatientNodder(Nodder):
    """It waits for the data word of a receive command."""

    def answer(self, word):
        self.send(word.bus, [self.rt << 11], at_ns=word.end_ns + 24_000)


class Meddler(PatientNodder):
    def hear(self, word):
        if word.sync == "command" and word.value >> 11 in (5, 21):
            self.answer(word)


def test_without_its_hooks_unique_address_can_fail_but_not_pass():
    (good,) = validate(PatientNodder(5), paragraphs="5.2.1.9").paragraphs
    assert (good.verdict, good.messages) == ("not run", 64)
    assert "the hook address and the hook address_parity_fault" in good.reason
    assert validate(Meddler(5), quick=True, paragraphs="5.2.1.9").count("fail") == 1


@pytest.mark.parametrize(
    ("number", "mode_codes", "lacking"),
    [("5.2.1.3.1.3", [], 2), ("5.2.1.1.1", [], 2), ("5.2.1.4", [18], 2), ("5.2.1.5.3", [8], 4)],
)
def test_a_paragraph_with_steps_left_out_passes_only_before_notice_2(tmp_path, number, mode_codes, lacking):
    def outcome(notice):
        path = tmp_path / f"{notice}.yaml"
        path.write_text(f"{{notice: {notice}, mode_codes: {mode_codes}}}")
        return validate(Terminal(5, mode_codes=mode_codes), path, quick=True, paragraphs=number).paragraphs[0]

    newer, older = outcome(2), outcome(0)
    assert (newer.verdict, older.verdict) == ("not run", "pass")
    assert f"lacks mode code {lacking} " in newer.reason
    assert sum(f"lacks mode code {lacking} " in note for note in older.notes) == 2  # once for each bus


class Successor(Nodder):
    """It accepts control, and then commands RT 6 for ever at the minimum gap (4.3.3.5.1.7.1, 4.3.3.7)."""

    status_bits, response_ns, data = 0x0002, 4_000, ()

    def answer(self, word):
        at_ns = word.end_ns + self.response_ns - 2_000
        self.wake_at(self.send(word.bus, [self.rt << 11 | self.status_bits], self.data, at_ns=at_ns))

    def wake(self):
        self.rt = None
        self.wake_at(self.send("A", [0x3401], at_ns=self.now_ns + 2_000))


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({}, "pass"),
        ({"response_ns": 12_000}, "pass"),
        ({"response_ns": 13_000}, "fail"),
        ({"status_bits": 0}, "fail"),
        ({"data": [0]}, "fail"),
    ],
)
def test_a_terminal_that_accepts_control_may_use_it_at_once(changes, verdict):
    device = Successor(5)
    vars(device).update(changes)
    run = validate(device, Terminal(5, accepts_bus_control=True), paragraphs="5.2.2.1.1")
    assert (run.paragraphs[0].verdict, run.paragraphs[0].sequences, run.error) == (verdict, 4, None)


def test_the_power_up_time_is_awaited(tmp_path):
    class Sleepy(Nodder):
        def power_up(self):
            self.awake_ns = self.now_ns + 1_000_000

        def answer(self, word):
            if word.start_ns >= self.awake_ns:
                super().answer(word)

    (tmp_path / "sleepy.yaml").write_text("power_up_time: 1ms")
    assert validate(Sleepy(5), tmp_path / "sleepy.yaml", paragraphs=SYNCHRONIZE).passed
    assert not validate(Sleepy(5), paragraphs=SYNCHRONIZE).passed


def test_a_device_that_never_stops_sending_fails_and_the_run_goes_on():
    class Chatterbox(Nodder):
        def answer(self, word):
            super().answer(word)
            if word.value & 31 == 0:
                self.bus = word.bus
                self.wake()

        def wake(self):
            self.wake_at(self.send(self.bus, data=[0]) - 1_000)

    run = validate(Chatterbox(5), paragraphs=["5.2.2.1.1", SYNCHRONIZE])
    assert [each.verdict for each in run.paragraphs] == ["fail", "pass"]
    assert "had not ended" in run.paragraphs[0].failures[0].came


BREAKS_DOWN = """
from mil1553.sim import Device

class Fragile(Device):
    def hear(self, word):
        if word.sync == "command":
            self.send(word.bus, [self.rt << 11], at_ns=word.end_ns + 4_000 // (17 - word.value % 32) * 16)
"""


def test_a_device_that_raises_ends_the_run_and_the_results_are_kept():
    class Fragile(Nodder):
        def answer(self, word):
            if word.value & 31 == 17:
                raise KeyError(17)
            super().answer(word)

    device = Fragile(5)
    run = validate(device, paragraphs=["5.2.2.1.2", "5.2.2.1.4"])
    assert [each.verdict for each in run.paragraphs] == ["pass", "fail", "not run"]
    assert "test_runner.py, line" in run.error and run.error.endswith("KeyError: 17")
    assert (run.passed, run.paragraphs[2].reason, device.closed) == (False, "the run ended early", 1)
    (message,) = run.paragraphs[1].failures[0].messages
    assert (message.words[0], len(message.words)) == (0x2811, 2)


@pytest.mark.parametrize("terminal", [Nodder, Nodder(), Nodder(31), Terminal(5, edition="1553A")])
def test_only_a_terminal_of_1553b_is_taken(terminal):
    with pytest.raises(mil1553.Error):
        validate(terminal)


def test_the_command_gives_its_verdict_in_its_exit_status(tmp_path):
    (tmp_path / "late.yaml").write_text("response_time: 13us")
    (tmp_path / "fragile.py").write_text(BREAKS_DOWN)
    arguments = ("validate", "--rt", 5, "--paragraph", "5.2.2.1.2")
    assert "2 paragraphs: 2 passed, 0 failed, 0 not run; 8 messages" in run_command(*arguments).out
    late = run_command(*arguments, "--description", tmp_path / "late.yaml", status=1).out
    assert "5.2.2.1.2.1  FAIL" in late
    assert "4 of 4 sequences failed, on both buses" in late
    assert "came      status 2800 (clear), but after 13 µs" in late
    broken = run_command(*arguments, "--device", f"{tmp_path / 'fragile.py'}:Fragile", status=2)
    assert "1 passed, 1 failed" in broken.out
    assert "fragile.py, line 7: ZeroDivisionError" in broken.err
    assert "no paragraph '5.3'" in run_command("validate", "--rt", 5, "--paragraph", "5.3", status=2).err


def test_an_assertion_on_a_run_fails_with_it_and_says_why():
    assert validate(Terminal(5), paragraphs=SYNCHRONIZE)
    late = validate(Terminal(5, response_time_ns=13_000), paragraphs=SYNCHRONIZE)
    assert not late
    assert repr(late).startswith(f"<0 passed, 1 failed, 0 not run; {SYNCHRONIZE} bus A")
    assert "after 13 µs" in repr(late)


@pytest.mark.parametrize(("hooks", "text"), [("busy", "must be a list"), (["bussy"], "did you mean busy")])
def test_a_mistake_in_the_hooks_is_not_taken_for_a_lack_of_them(hooks, text):
    device = Nodder(5)
    device.hooks = hooks
    with pytest.raises(mil1553.Error, match=text):
        validate(device, paragraphs=SYNCHRONIZE)


def test_a_request_that_is_refused_is_traced_to_its_line():
    class Hasty(Nodder):
        def answer(self, word):
            self.send(word.bus, [0x2800], at_ns=4_000)

    line = Hasty.answer.__code__.co_firstlineno + 1
    assert validate(Hasty(5), paragraphs=SYNCHRONIZE).error.endswith(f"ago ({__file__}, line {line})")


def test_the_text_says_what_led_to_a_failure_and_what_is_left_to_do(tmp_path):
    example = EXAMPLE.with_name("python-terminal") / "terminal.py"
    arguments = ("validate", "--rt", 5, "--quick", "--device", f"{example}:Minimal")
    arguments += ("--paragraph", "5.2.1.3.7", "--paragraph", "5.2.2.2.2")
    result = run_command(*arguments, status=1)
    assert re.search(r"step 2\n +after +.*F8[23].*\n +sent +transmit last command", result.out)
    assert "Required, but not run: 5.2.1.3.7\n" in result.out
    assert "with no --description" in result.err
    (tmp_path / "all.yaml").write_text("broadcast: true")
    assert not run_command(*arguments, "--description", tmp_path / "all.yaml", status=1).err
