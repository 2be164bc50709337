"""5.2.1.3: messages with one error each, which the terminal must not answer."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mil1553.bus.wire import SYNC_PATTERNS
from mil1553.errors import counted
from mil1553.protocol import mode_codes as modes
from mil1553.protocol.timing import (
    FAIL_SAFE_NS,
    GAP_OVERLAP_NS,
    MIN_GAP_NS,
    RT_RT_TIME_OUT_NS,
    SYNC_BITS,
    WORD_BITS,
    WORD_NS,
)
from mil1553.protocol.words import MAX_DATA_WORDS
from mil1553.sim.devices.hooks import BABBLE
from mil1553.sim.faults import Fault
from mil1553.util.times import duration_text
from mil1553.validation.bench import GAP_NS, QUICK_WORD_COUNT, Bench
from mil1553.validation.criteria import CS, ME, NR, Response
from mil1553.validation.stimuli import N, NotRun, Stimulus, readdressed

# A receiver that is short of data may wait as long as for RT-to-RT (30.9) before it sets message error.
PATIENT_GAP_NS = RT_RT_TIME_OUT_NS + GAP_NS
_LONGEST_ANSWER_NS = (1 + MAX_DATA_WORDS) * WORD_NS  # which the fail-safe timer must allow
DATA_SYNC, COMMAND_SYNC = SYNC_PATTERNS


class WordError(NamedTuple):
    name: str
    fault: Fault


def sync_errors(*patterns: str) -> list[WordError]:
    return [WordError(f"the sync {each}", Fault("sync_pattern", pattern=each)) for each in patterns]


PARITY = [WordError("a parity error", Fault("parity"))]
SHORT = [WordError(f"{counted(bits, 'bit')} too few", Fault("too_few_bits", amount=bits)) for bits in (1, 2)]
LONG = [WordError(f"{bits} bits too many", Fault("too_many_bits", amount=bits)) for bits in (2, 3)]
BI_PHASE = [
    WordError(f"bit time {bit} held {level}", Fault("manchester", bit=bit, level=level))
    for level in ("high", "low")
    for bit in range(SYNC_BITS + 1, WORD_BITS + 1)
]
TRANSMIT_SYNCS = sync_errors("111100", "110000", "111001", DATA_SYNC)
RECEIVE_SYNCS = TRANSMIT_SYNCS + sync_errors("011000")
DATA_SYNCS = sync_errors("000011", "001111", "000110", "100111", COMMAND_SYNC)
GAP = [WordError("a gap of 4 µs", Fault("gap", duration_ns=MIN_GAP_NS - GAP_OVERLAP_NS))]
# Of these, a terminal carries out none that would spoil the later steps, even if it misses the error.
_HARMLESS_TRANSMIT_MODES = (
    modes.SYNCHRONIZE,
    modes.TRANSMIT_STATUS_WORD,
    modes.OVERRIDE_SHUTDOWN,
    modes.OVERRIDE_INHIBIT_FLAG,
    modes.TRANSMIT_VECTOR_WORD,
    modes.TRANSMIT_BIT_WORD,
    modes.TRANSMIT_LAST_COMMAND,
)
_RECEIVE_MODES = (modes.SYNCHRONIZE_WITH_DATA, modes.SELECTED_SHUTDOWN, modes.OVERRIDE_SELECTED_SHUTDOWN)


def _try(bench: Bench, faulty: Stimulus, *statuses: Response, first: Stimulus | None = None) -> None:
    """The three steps: a valid message, the faulty one, and transmit status word."""
    first = first or bench.make.valid()
    with bench.sequence(faulty.remark):
        bench.step(first, CS)
        bench.step(faulty, NR, gap_ns=gap_after(faulty))
        bench.ask_status(*statuses)


def gap_after(faulty: Stimulus) -> int:
    """The gap that gives any terminal the time to find that a message has broken off."""
    return max(GAP_NS, PATIENT_GAP_NS - faulty.bursts[-1].end_ns + WORD_NS)


def in_command(message: Stimulus, error: WordError) -> Stimulus:
    return message.with_fault(error.fault, 0, f"{error.name} in the command word")


def in_data(message: Stimulus, error: WordError, number: int) -> Stimulus:
    place = "before" if error.fault.kind == "gap" else "in"
    return message.with_fault(
        error.fault, number, f"{error.name} {place} data word {number} of {message.data_count}"
    )


def transmit_command(errors: Sequence[WordError], bench: Bench) -> None:
    """5.2.1.3.1.1, 5.2.1.3.2.1, 5.2.1.3.3.1 and 5.2.1.3.4.1."""
    for error in _shared_if_many(bench, errors):
        _try(bench, in_command(bench.make.transmit(N), error), CS)


def receive_command(errors: Sequence[WordError], bench: Bench) -> None:
    """5.2.1.3.1.2, 5.2.1.3.2.2, 5.2.1.3.3.2 and 5.2.1.3.4.2."""
    for error in _shared_if_many(bench, errors):
        # A terminal cannot tell that a command is too long before it has taken it.
        statuses = (CS, ME) if error in LONG else (CS,)
        _try(bench, in_command(bench.make.receive(bench.choose(N, 1)), error), *statuses)


def data_words(errors: Sequence[WordError], bench: Bench) -> None:
    """5.2.1.3.1.3, 5.2.1.3.2.3, 5.2.1.3.3.3, 5.2.1.3.4.3 and 5.2.1.3.6."""
    for faulty in with_data_errors(bench, errors):
        _try(bench, faulty, ME)


def _shared_if_many(bench: Bench, errors: Sequence[WordError]) -> Sequence[WordError]:
    """The errors for this bus. In a quick run, a bit that is held high on one bus is held low on the other."""
    return bench.share(errors) if errors is BI_PHASE else errors


def with_data_errors(bench: Bench, errors: Sequence[WordError], rt: int | None = None) -> Iterator[Stimulus]:
    """Receive messages with each of these errors in each data word."""
    for count, error, number in _places(bench, errors):
        message = bench.make.receive(count, rt)
        if error in LONG and number == message.data_count:
            continue
        if error.fault.pattern == COMMAND_SYNC:  # which must not make the word a command to the terminal
            words = list(message.data)
            words[number - 1] = readdressed(words[number - 1], bench.make.other_rt)
            message = message.with_data(words)
        yield in_data(message, error, number)


def _places(bench: Bench, errors: Sequence[WordError]) -> Iterator[tuple[int, WordError, int]]:
    """The word count of each message, its error, and the number of the data word that has it."""
    longest = bench.make.receive(N).data_count
    if not bench.is_quick:
        yield from ((N, error, number) for error in errors for number in range(1, longest + 1))
        return
    short = bench.make.receive(QUICK_WORD_COUNT).data_count
    numbers = sorted({1, (short + 1) // 2, short})
    for index, error in enumerate(_shared_if_many(bench, errors)):
        for number in [numbers[index % len(numbers)]] if errors is BI_PHASE else numbers:
            yield short, error, number
    for number in sorted({bench.random.randint((longest + 1) // 2, longest), longest}):
        yield N, bench.random.choice([error for error in errors if error not in LONG]), number


def transmit_length(bench: Bench) -> None:
    """5.2.1.3.5.1."""
    for count in bench.choose([N], [1, N]):
        _try(bench, bench.make.transmit(count).with_data(bench.make.words(1)), ME)


def receive_length(bench: Bench) -> None:
    """5.2.1.3.5.2."""
    for faulty in with_wrong_counts(bench):
        _try(bench, faulty, ME)


def with_wrong_counts(bench: Bench, rt: int | None = None) -> Iterator[Stimulus]:
    """Receive messages with one data word too many, and with each number that is too few."""
    for message in [bench.make.receive(count, rt) for count in bench.choose([N], [N, 1])]:
        due = message.data_count
        too_few: Iterable[int] = bench.choose(range(due), {0, min(1, due - 1), due - 1})
        for count in (due + 1, *sorted(too_few, reverse=True)):
            yield message.with_data(bench.make.words(count))


def mode_length(bench: Bench) -> None:
    """5.2.1.3.5.3."""
    make, implemented = bench.make, bench.description.mode_codes
    receive_modes = [code for code in _RECEIVE_MODES if code in implemented]
    transmit_modes = [code for code in _HARMLESS_TRANSMIT_MODES if code in implemented]
    if not receive_modes and not transmit_modes:
        raise NotRun("the terminal has no mode code to try")
    if not receive_modes:
        bench.note("the terminal has no mode code that receives a word")
    for _ in bench.each_mode_subaddress():
        for code in receive_modes[:1]:
            _try(bench, make.mode(code).with_data(make.words(code)), ME)
            _try(bench, make.mode(code).with_data([]), ME)
        for code in transmit_modes[:1]:
            _try(bench, make.mode(code).with_data(make.words(1)), ME)


def rt_to_rt_length(bench: Bench) -> None:
    """5.2.1.3.5.4."""
    make = bench.make
    for change in (-1, 1):
        good = make.rt_to_rt_receive(bench.word_count)
        faulty = good.with_data(make.words(good.data_count + change))
        _try(bench, faulty, ME, first=good)


def fail_safe(bench: Bench) -> None:
    """5.2.1.3.7."""
    # A terminal that ignored the hook would pass with an answer of 32 words, which takes 660 µs.
    message = bench.make.transmit()
    if message.data_count == MAX_DATA_WORDS:
        message = bench.make.receive()
    with bench.sequence():
        bench.set_hook(BABBLE, 1)
        duration_ns = bench.timed_step(message, _LONGEST_ANSWER_NS, FAIL_SAFE_NS)
        bench.note(f"the transmitter stopped after {duration_text(duration_ns)}")
        bench.set_hook(BABBLE, 0)
        bench.step(bench.make.valid(), CS)
