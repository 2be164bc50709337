"""The general criteria (4.3) hold for every answer, and busy answers are recorded (4.1)."""

from dataclasses import replace

import pytest

from mil1553 import WordDetail
from mil1553.sim import Subsystem, Terminal
from mil1553.validation import validate
from tests.helpers.planted_bugs import INSTRUMENTATION, RESERVED, answers, status

BIT_WORD = "5.2.2.1.4"  # one step, which is answered with a status word and a data word


def with_defect(index, **detail):
    return answers(lambda answer: replace(answer, defects={index: WordDetail(**detail)}))


def delayed(delay_ns):
    return answers(lambda answer: replace(answer, start_ns=answer.start_ns + delay_ns))


@pytest.mark.parametrize(
    ("bug", "words"),
    [
        (delayed(6_001), "after 12.001 µs, where the response time must be 4 µs to 12 µs"),
        (delayed(-2_001), "after 3.999 µs"),
        (delayed(60_000), "after 66 µs"),
        (delayed(3_000_000), "a transmission that had not ended 2 ms"),
        (with_defect(0, faults=["parity"]), "the status word has even parity"),
        (with_defect(1, faults=["manchester"], manchester_bit=9), "data word 1 has a Manchester error"),
        (with_defect(1, faults=["bit_count"], extra_bits=-1), "data word 1 has the wrong number of bits"),
        (with_defect(0, faults=["inverted_sync"]), "the status word has the data sync"),
        (with_defect(1, faults=["inverted_sync"]), "data word 1 has the command sync"),
        (with_defect(1, faults=["gap"], gap_ns=500), "1 more word after 0.5 µs of silence"),
        (answers(lambda answer: replace(answer, bus=1 - answer.bus)), "it sent on bus B"),
        (status(off=0x0800), "its address is 4, not 5"),
        (status(on=INSTRUMENTATION), "status 2A00 (instrumentation)"),
        (status(on=RESERVED), "status 2820 (reserved bits)"),
    ],
)
def test_a_flaw_in_an_answer_fails_and_is_named(monkeypatch, bug, words):
    bug(monkeypatch)
    (paragraph,) = validate(Terminal(5), paragraphs=BIT_WORD).paragraphs
    assert (paragraph.verdict, paragraph.failed_sequences) == ("fail", 4)
    assert words in paragraph.failures[0].came


@pytest.mark.parametrize("response_ns", [4_000, 12_000])
def test_the_response_time_may_be_at_either_limit(response_ns):
    assert validate(Terminal(5, response_time_ns=response_ns), quick=True).count("pass") == 59


class BusyAfterReceiving(Subsystem):
    """It is busy for 100 µs after it has received data."""

    ready_ns = 0

    def update(self, time_ns):
        self.busy = time_ns < self.ready_ns

    def receive(self, sa, words, time_ns):
        self.ready_ns = time_ns + 100_000


def test_busy_answers_pass_are_counted_and_widen_the_gap():
    run = validate(Terminal(5, subsystem=BusyAfterReceiving()), quick=True, paragraphs=["5.2.1.2", "5.2.1.6"])
    gap, rate, wrap_around = run.paragraphs
    assert run.count("pass") == 3
    assert gap.busy_answers > 0
    assert "bus A: for receive and receive, busy made the gap grow to 112 µs" in rate.notes  # from 7 µs
    assert "bus B: busy made the gap grow to 80 µs" in wrap_around.notes  # from 20 µs, after a status word


def test_a_terminal_that_is_always_busy_fails_the_rate_and_the_wrap_around():
    subsystem = Subsystem()
    subsystem.busy = True
    run = validate(Terminal(5, subsystem=subsystem), quick=True, paragraphs=["5.2.1.2", "5.2.1.6"])
    assert [paragraph.verdict for paragraph in run.paragraphs] == ["pass", "fail", "fail"]
