"""The outcome of a validation: a verdict on each paragraph of the plan, and the evidence of each failure."""

from dataclasses import dataclass, field

from mil1553.model.message import Message

PLAN = "RT Validation Test Plan (MIL-HDBK-1553A section 100), protocol tests (5.2)"
PASS, FAIL, NOT_RUN = VERDICTS = ("pass", "fail", "not run")
REQUIRED_NOT_RUN = "Required, but not run"
MAX_FAILURES_KEPT = 3  # of one paragraph on one bus


@dataclass(frozen=True, kw_only=True)
class Failure:
    """A step whose answer did not meet the plan's criteria."""

    bus: str  # on which the test was being run, "A" or "B"
    case: str  # which of the paragraph's sequences, as in "bit 7 of data word 3 held high"; it may be empty
    step: int  # in that sequence, from 1
    sent: str  # as in "transmit status word (2C02) on bus A"
    expected: str  # as in "a status word with message error"
    came: str  # as in "status 2800 (no bits set)"
    time_ns: int  # at which the step began
    sent_before: str = ""  # in the step before, if there was one
    # The sequence up to the failure, as a monitor recorded it. `mil1553.write` takes these.
    # The comments of the messages name their steps, and say what was wrong.
    messages: tuple[Message, ...] = ()

    @property
    def where(self) -> str:
        return ", ".join(filter(None, [f"bus {self.bus}", self.case, f"step {self.step}"]))

    def __str__(self) -> str:
        return f"{self.where}: sent {self.sent}; expected {self.expected}; came {self.came}"


@dataclass(kw_only=True)
class Paragraph:
    """The outcome of one paragraph of the plan, on both buses."""

    number: str  # as in "5.2.1.3.1.1"
    title: str
    is_required: bool = True  # of this terminal, by its notice; the other paragraphs test options
    verdict: str = NOT_RUN
    reason: str = ""  # why it was not run, or the error that ended it
    sequences: int = 0  # how many times its steps were run
    failed_sequences: int = 0  # which may be more than the failures that were kept
    messages: int = 0  # that the tester sent
    busy_answers: int = 0  # which the plan has recorded (4.1)
    simulated_ns: int = 0
    notes: list[str] = field(default_factory=list)  # such as "bus A: the reset time is 120 µs"
    failures: list[Failure] = field(default_factory=list)


@dataclass(kw_only=True)
class Validation:
    """One run of the plan against one terminal."""

    terminal: str  # as in "the built-in terminal", or what named the device
    rt: int
    is_quick: bool = False
    seed: int = 0
    selection: tuple[str, ...] = ()  # the paragraphs that were asked for; none means all
    description: dict[str, str] = field(default_factory=dict)  # what it implements: each setting, as text
    paragraphs: list[Paragraph] = field(default_factory=list)  # those selected, in the plan's order
    # Why the run ended early. The paragraph in hand has then failed, and the later ones are not run.
    error: str | None = None

    @property
    def passed(self) -> bool:
        """Whether the run came to its end, some paragraph passed, and none failed."""
        return self.error is None and self.count(FAIL) == 0 and self.count(PASS) > 0

    @property
    def required_not_run(self) -> list[str]:
        """The numbers of the required paragraphs that were not run. A pass says nothing about them."""
        return [each.number for each in self.paragraphs if each.is_required and each.verdict == NOT_RUN]

    def __bool__(self) -> bool:
        """Whether it passed, so that `assert validate(...)` fails when it should."""
        return self.passed

    def __repr__(self) -> str:
        """The counts and the first thing that went wrong, so that a failed assertion says it."""
        failures = (f"{each.number} {failure}" for each in self.paragraphs for failure in each.failures)
        trouble = self.error or next(failures, "") or self.caveat
        return f"<{self.counts}; {trouble}>" if trouble else f"<{self.counts}>"

    @property
    def caveat(self) -> str:
        """The line that names `required_not_run`. It is empty if there are none, or the run ended early."""
        if not self.required_not_run or self.error is not None:
            return ""
        return f"{REQUIRED_NOT_RUN}: {', '.join(self.required_not_run)}"

    @property
    def counts(self) -> str:
        return f"{self.count(PASS)} passed, {self.count(FAIL)} failed, {self.count(NOT_RUN)} not run"

    @property
    def messages(self) -> int:
        return sum(paragraph.messages for paragraph in self.paragraphs)

    @property
    def simulated_ns(self) -> int:
        return sum(paragraph.simulated_ns for paragraph in self.paragraphs)

    def count(self, verdict: str) -> int:
        """How many paragraphs have this verdict."""
        return sum(paragraph.verdict == verdict for paragraph in self.paragraphs)
