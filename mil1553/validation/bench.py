"""The tester: it sends the steps of one paragraph on one bus, and has each answer judged.

A paragraph is made of sequences, and a sequence of steps. The first step that fails ends its sequence. The bench
then keeps the evidence and cycles the terminal's power, so that the next sequence starts afresh.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from random import Random
from typing import TypeVar

from mil1553.bus.monitor import HeardTransfer
from mil1553.bus.wire import FIRST_WORD, Burst
from mil1553.errors import Error
from mil1553.protocol.editions import read_command
from mil1553.protocol.flags import BUSES
from mil1553.protocol.mode_codes import MODE_CODES, TRANSMIT_LAST_COMMAND, TRANSMIT_STATUS_WORD
from mil1553.protocol.timing import GAP_OVERLAP_NS, MIN_GAP_NS, TIME_OUT_NS, WORD_NS
from mil1553.sim.bus import Exchange
from mil1553.sim.devices.hooks import ADDRESS
from mil1553.sim.models import models_blamed
from mil1553.sim.transmission import Transmission
from mil1553.util.times import MICROSECOND, MILLISECOND, duration_text
from mil1553.validation.criteria import NR, Answer, Question, Response, objection
from mil1553.validation.description import NOTICE_2, Description
from mil1553.validation.evidence import Step, failure_of
from mil1553.validation.results import MAX_FAILURES_KEPT, Paragraph
from mil1553.validation.stimuli import OTHER_RESPONSE_NS, Composer, N, Stimulus
from mil1553.validation.units import Unit

Item = TypeVar("Item")

GAP_NS = 20 * MICROSECOND  # between steps, where the plan gives none
MAX_FAILED_SEQUENCES = 50  # after which a paragraph is given up on that bus
QUICK_WORD_COUNT = 3  # a first, a middle and a last word
_LOCK_UP_NS = 2 * MILLISECOND  # a terminal that is not silent this long after a message never will be
_AFTERMATH_NS = 100 * MICROSECOND  # of listening after a failure, for an answer that is only late
_SETTLING_NS = 10 * MICROSECOND  # for power and hooks to take effect
_MESSAGES_BEFORE = 3  # of the sequence before a failure, which are kept with it


class GivenUp(Exception):
    """So many sequences have failed that more would tell nothing new."""


class _StepFailed(Exception):
    def __init__(self, step: Step, came: str) -> None:
        self.step = step
        self.came = came


class _TestersExchange(Exchange):
    """The origin of the tester's own bursts. It tells them from those of a device that has taken bus control."""

    __slots__ = ()


class Bench:
    """One paragraph's run on one bus. Its counts, notes and failures go into `outcome`."""

    def __init__(
        self,
        unit: Unit,
        description: Description,
        outcome: Paragraph,
        bus: int,
        *,
        is_quick: bool,
        seed: int,
        on_sequence: Callable[[], None],
    ) -> None:
        self.description = description
        self.is_quick = is_quick
        # Each paragraph has its own random numbers, so that it is the same whichever others are run.
        self.random = Random(f"{seed} {outcome.number} {bus}")
        self.make = Composer(description, bus, self.random)
        self.half = (bus + seed) % 2  # of a list that a quick run shares between the buses
        self.left_out: str | None = None  # why a part of the paragraph could not be run
        self._unit = unit
        self._outcome = outcome
        self._on_sequence = on_sequence
        self._forced: set[str] = set()  # the hooks that the sequence has set
        self._failed_sequences = 0
        self._steps: list[Step] = []  # of the sequence
        self._heard: list[Burst] = []  # from the terminal, and not yet judged
        self._before: list[HeardTransfer] = []
        self._next_ns = 0  # the earliest start of the next step

    # What the whole plan takes, and what a quick run does.

    def choose(self, whole: Item, quick: Item) -> Item:
        return quick if self.is_quick else whole

    def share(self, items: Sequence[Item]) -> Sequence[Item]:
        """All the items; in a quick run every second one, which leaves the rest to the other bus."""
        return items[self.half :: 2] if self.is_quick and len(items) > 1 else items

    @property
    def word_count(self) -> int:
        """The plan's N, or a few words in a quick run."""
        return self.choose(N, QUICK_WORD_COUNT)

    def each_mode_subaddress(self, shared: bool = False) -> Iterator[str]:
        """Have mode commands use each subaddress in turn, and yield its name."""
        subaddresses = self.description.mode_subaddresses
        for sa in self.share(subaddresses) if shared else subaddresses:
            self.make.mode_subaddress = sa
            yield f"mode subaddress {sa}"

    @property
    def has_failed(self) -> bool:
        return self._failed_sequences > 0

    def note(self, text: str) -> None:
        """Record something that is no failure, once."""
        if (note := f"bus {BUSES[self.make.bus]}: {text}") not in self._outcome.notes:
            self._outcome.notes.append(note)

    def leave_out_steps(self, code: int) -> None:
        """Record that steps are skipped for want of a mode code that Notice 2 requires.

        The paragraph cannot pass then, unless the terminal is older (Appendices C and D).
        """
        lack = self.description.lack_text(code)
        if self.description.notice >= NOTICE_2:
            self.left_out = f"{lack}; the other steps were run"
        else:
            self.note(f"some steps are left out, since {lack}")

    # Power and hooks.

    def has_hook(self, name: str) -> bool:
        return name in self._unit.hooks

    def set_hook(self, name: str, value: int) -> None:
        """Force a condition, until the end of the sequence at the latest."""
        self._forced.add(name)
        self._unit.set_hook(name, value)
        self._next_ns = max(self._next_ns, self._unit.bus.now_ns + _SETTLING_NS)

    def cycle_power(self) -> None:
        unit = self._unit
        unit.bus.run(unit.bus.now_ns + _SETTLING_NS)
        unit.power_down()
        unit.bus.run(unit.bus.now_ns + _SETTLING_NS)
        unit.bus.take(final=True)
        unit.power_up()
        unit.bus.watchers = [self._watch]
        self._heard = []
        self._before = []
        self._next_ns = unit.bus.now_ns + self.description.power_up_ns + GAP_NS

    # Sequences and steps.

    @contextmanager
    def sequence(self, *case: str) -> Iterator[None]:
        """Run the steps of the `with` block up to the first that fails. `case` tells it from the paragraph's others."""
        self._steps = []
        self._outcome.sequences += 1
        has_failed = False
        try:
            with models_blamed():
                yield
        except _StepFailed as failed:
            has_failed = True
            self._keep_failure(case, failed.step, failed.came)
        except Error as error:
            self._keep_broken_sequence(case, error)
            raise
        else:
            self._before = self._unit.bus.take(final=True)[-_MESSAGES_BEFORE:]
        if has_failed or self._forced:
            self._recover()
        self._on_sequence()
        if self._failed_sequences == MAX_FAILED_SEQUENCES:
            raise GivenUp

    def step(self, stimulus: Stimulus, *responses: Response, gap_ns: int = GAP_NS) -> Answer:
        """Send a message, whose answer must be one of these responses. The next step follows after `gap_ns`."""
        step, question = self._begin(stimulus, responses, self.next_start_ns)
        if responses != (NR,):
            self._unit.bus.run(question.end_ns + TIME_OUT_NS - GAP_OVERLAP_NS)
        if stimulus.closing_status is not None:
            self._play_receiver(step, question, stimulus.closing_status)
        self._await_silence(step, question, gap_ns)
        answer = self._judge(step, question, responses)
        self._heard = []
        return answer

    def overlapping_steps(
        self,
        first: Stimulus,
        to_first: Sequence[Response],
        delay_ns: int,
        second: Stimulus,
        to_second: Response,
    ) -> None:
        """Send a message, and a second on the other bus that starts `delay_ns` after it."""
        start_ns = self.next_start_ns
        step, question = self._begin(first, to_first, start_ns)
        later_step, later_question = self._begin(second, [to_second], start_ns + delay_ns)
        self._await_silence(later_step, later_question, GAP_NS)
        self._judge(step, question, to_first, only_its_bus=True)
        self._judge(later_step, later_question, [to_second], only_its_bus=True)
        self._heard = []

    def handover_step(self, stimulus: Stimulus, response: Response) -> None:
        """Offer control of the bus. Only the status word is judged, since the terminal's own commands may follow it."""
        step, question = self._begin(stimulus, [response], self.next_start_ns)
        self._unit.bus.run(question.end_ns + TIME_OUT_NS - GAP_OVERLAP_NS + WORD_NS)
        self._judge(step, question, [response])

    def timed_step(self, stimulus: Stimulus, least_ns: int, most_ns: int) -> int:
        """Send a message, and return how long the terminal then transmits, which must be within these limits."""
        expected = f"a transmission that stops after {duration_text(least_ns)} to {duration_text(most_ns)}"
        step, question = self._begin(stimulus, [expected], self.next_start_ns)
        self._await_silence(step, question, GAP_NS)
        heard, self._heard = self._heard, []
        if not heard:
            raise _StepFailed(step, "no response")
        duration_ns = heard[-1].end_ns - heard[0].start_ns
        if not least_ns <= duration_ns <= most_ns:
            raise _StepFailed(step, f"a transmission of {duration_text(duration_ns)}")
        return duration_ns

    def ask_status(self, *responses: Response) -> None:
        """The step "transmit status word". A terminal without that mode is asked for its last command, if it can be."""
        for code in (TRANSMIT_STATUS_WORD, TRANSMIT_LAST_COMMAND):
            if code in self.description.mode_codes:
                self.step(self.make.mode(code), *responses)
                return
        self.leave_out_steps(TRANSMIT_STATUS_WORD)

    def ask_last_command(self, *outcomes: tuple[Response, Stimulus]) -> None:
        """The step "transmit last command", which passes with any of these statuses and the command beside it.

        A terminal without that mode is asked for its status word (5.2.1.1.1).
        """
        if TRANSMIT_LAST_COMMAND in self.description.mode_codes:
            responses = (response.with_data(last.command) for response, last in outcomes)
            self.step(self.make.mode(TRANSMIT_LAST_COMMAND), *responses)
        else:
            self.ask_status(*(response for response, _ in outcomes))

    @property
    def next_start_ns(self) -> int:
        return max(self._next_ns, self._unit.bus.now_ns)

    def wait_until(self, time_ns: int) -> None:
        """Hold the next step back until this time."""
        self._next_ns = max(self._next_ns, time_ns)

    # The parts of a step.

    def _begin(
        self, stimulus: Stimulus, responses: Sequence[Response | str], start_ns: int
    ) -> tuple[Step, Question]:
        step = Step(len(self._steps) + 1, start_ns, stimulus, responses)
        self._steps.append(step)
        self._outcome.messages += 1
        for burst in stimulus.bursts:
            end_ns = self._send(burst, start_ns)
        command = read_command(stimulus.command)
        is_last_command = (
            command.mode == TRANSMIT_LAST_COMMAND
            and command.tr == MODE_CODES[TRANSMIT_LAST_COMMAND].tr
            and TRANSMIT_LAST_COMMAND in self.description.mode_codes
        )
        return step, Question(self.make.rt, stimulus.bus, stimulus.command, end_ns, is_last_command)

    def _send(self, burst: Burst, start_ns: int) -> int:
        """Put a copy of a burst on the bus, with its time counted from `start_ns`. Return the time of its end."""
        sent = Burst(
            start_ns + burst.start_ns, burst.bus, burst.words, burst.command_syncs, dict(burst.defects)
        )
        self._unit.bus.command(sent, exchange=_TestersExchange())
        return sent.end_ns + sum(defect.gap_ns or 0 for defect in burst.defects.values())

    def _watch(self, transmission: Transmission) -> None:
        burst = transmission.burst
        is_testers = transmission.sender is None and isinstance(burst.origin, _TestersExchange)
        if is_testers or not burst.words:
            return
        if self._heard and (self._heard[-1].bus, self._heard[-1].end_ns) == (burst.bus, burst.start_ns):
            self._heard[-1].append(burst)
        else:
            self._heard.append(
                Burst(burst.start_ns, burst.bus, burst.words, burst.command_syncs, burst.defects)
            )

    def _play_receiver(self, step: Step, question: Question, status: int) -> None:
        """Close an RT-to-RT transfer with the receiver's status word, if the terminal sends all the data."""
        self._await_silence(step, question, MIN_GAP_NS)
        if [len(burst.words) for burst in self._heard] == [1 + step.stimulus.data_count]:
            start_ns = self._unit.bus.last_end_ns + OTHER_RESPONSE_NS - GAP_OVERLAP_NS
            self._send(Burst(0, question.bus, [status], FIRST_WORD), max(start_ns, self._unit.bus.now_ns))

    def _await_silence(self, step: Step, question: Question, gap_ns: int) -> None:
        bus = self._unit.bus
        if not bus.run_until_quiet(min(gap_ns, GAP_NS) - GAP_OVERLAP_NS, question.end_ns + _LOCK_UP_NS):
            raise _StepFailed(step, f"a transmission that had not ended {duration_text(_LOCK_UP_NS)} later")
        self._next_ns = bus.last_end_ns + gap_ns - GAP_OVERLAP_NS

    def _judge(
        self, step: Step, question: Question, responses: Sequence[Response], only_its_bus: bool = False
    ) -> Answer:
        def heard() -> list[Burst]:
            return [burst for burst in self._heard if burst.bus == question.bus or not only_its_bus]

        bursts = heard()
        if came := objection(question, bursts, responses):
            self._unit.bus.run_until_quiet(_AFTERMATH_NS, self._unit.bus.now_ns + _LOCK_UP_NS)
            raise _StepFailed(step, objection(question, heard(), responses) or came)
        answer = Answer(bursts[0].words[0] if bursts else None)
        self._outcome.busy_answers += answer.is_busy
        return answer

    # After a failure.

    def _keep_failure(self, case: Sequence[str], step: Step, came: str) -> None:
        self._failed_sequences += 1
        self._outcome.failed_sequences += 1
        bus = self._unit.bus
        self._unit.power_down()  # which ends a transmission that would not, so that the monitor has it
        bus.run(bus.now_ns + _SETTLING_NS)
        if self._failed_sequences <= MAX_FAILURES_KEPT:
            self._keep_evidence(case, step, came)

    def _keep_broken_sequence(self, case: Sequence[str], error: Error) -> None:
        """Keep the capture up to the error with which a device has ended the run."""
        if not self._steps:
            return
        self._outcome.failed_sequences += 1
        self._unit.power_down()
        self._unit.bus.run(self._steps[-1].start_ns + _LOCK_UP_NS)  # so that the tester's message ends
        self._keep_evidence(case, self._steps[-1], f"an error: {error}")

    def _keep_evidence(self, case: Sequence[str], step: Step, came: str) -> None:
        transfers = self._before + self._unit.bus.take(final=True)
        name = ", ".join(filter(None, case))
        self._outcome.failures.append(failure_of(self.make.bus, name, self._steps, step, came, transfers))

    def _recover(self) -> None:
        self.make.rt = self.description.terminal.rt
        for name in sorted(self._forced):
            self._unit.set_hook(name, self.make.rt if name == ADDRESS else 0)
        self._forced.clear()
        self.cycle_power()
