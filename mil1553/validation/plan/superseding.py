"""5.2.1.4 and 5.2.1.8: a command that comes before the last message is over, on its bus or on the other."""

from collections.abc import Iterable
from dataclasses import replace

from mil1553.errors import counted
from mil1553.protocol.editions import EDITION_B
from mil1553.protocol.mode_codes import TRANSMIT_STATUS_WORD
from mil1553.protocol.timing import MIN_GAP_NS, WORD_NS
from mil1553.util.times import MICROSECOND, duration_text
from mil1553.validation.bench import QUICK_WORD_COUNT, Bench
from mil1553.validation.criteria import CS, ME, NR
from mil1553.validation.plan.error_injection import PARITY, in_command
from mil1553.validation.stimuli import N, Stimulus, command_text, readdressed

_SWITCHING_STEP_NS = 250
_FIRST_SWITCH_NS = 4 * MICROSECOND
_QUICK_WORDS_AT_EACH_END = 4  # of a terminal that has only long messages
_LEAST_RESPONSE_NS, _MOST_RESPONSE_NS = EDITION_B.response_ns


def on_one_bus(bench: Bench) -> None:
    """5.2.1.4."""
    make = bench.make
    whole = make.receive(N)
    due = whole.data_count
    counts: Iterable[int] = range(1, due)  # of the data words before the break
    if bench.is_quick:
        counts = sorted({1, *bench.share([2, due - 1])}.intersection(counts))
    if due == 1:
        bench.note("the terminal receives only one data word, so no message is broken before its last")
    for count in counts:
        broken = whole.with_data(make.words(count))
        case = f"after {counted(count, 'data word')} of {due}"
        with bench.sequence(f"a gap and a transmit command {case}"):
            bench.step(broken, NR, gap_ns=MIN_GAP_NS)
            bench.step(make.transmit(bench.word_count), CS)
            bench.ask_status(CS)
        if TRANSMIT_STATUS_WORD in bench.description.mode_codes:
            for subaddress in bench.each_mode_subaddress(shared=True):
                with bench.sequence(f"a gap and transmit status word {case}", subaddress):
                    bench.step(broken, NR, gap_ns=MIN_GAP_NS)
                    bench.ask_status(ME)
                    bench.ask_status(ME)
        else:
            bench.leave_out_steps(TRANSMIT_STATUS_WORD)
        _try_with_no_gap(bench, broken, case)
    _try_with_no_gap(bench, make.receive(bench.word_count), "after the last data word")


def _try_with_no_gap(bench: Bench, receive: Stimulus, case: str) -> None:
    transmit = bench.make.transmit(bench.word_count)
    remark = f"{counted(len(receive.data), 'data word')} and at once {command_text(transmit.command)}"
    with bench.sequence(f"a transmit command with no gap {case}"):
        answer = bench.step(receive.followed_by(transmit, None, remark), CS, NR)
        bench.ask_status(ME if answer.is_silent else CS)


def in_rt_to_rt(bench: Bench) -> None:
    """5.2.1.4.1."""
    make = bench.make
    gaps_ns = range(_LEAST_RESPONSE_NS, _MOST_RESPONSE_NS + 1, MICROSECOND)
    for gap_ns in bench.choose(list(gaps_ns), [gaps_ns[0], gaps_ns[-1]]):
        good, transmit = make.rt_to_rt_receive(bench.word_count), make.transmit(bench.word_count)
        commands = replace(good, bursts=good.bursts[:1])
        remark = f"{command_text(transmit.command)} in place of the sender's answer"
        with bench.sequence(f"a gap of {duration_text(gap_ns)}"):
            bench.step(good, CS)
            bench.step(commands.followed_by(transmit, gap_ns, remark), CS)
            bench.ask_status(CS)


def bus_switching(bench: Bench) -> None:
    """5.2.1.8."""
    make = bench.make
    for role, compose in (("transmitting", make.transmit), ("receiving RT to RT", make.rt_to_rt_receive)):
        first = compose(bench.word_count)
        for index, delay_ns in enumerate(_delays_ns(bench, first)):
            _switch(bench, role, first, delay_ns, index)
        if bench.is_quick and first.data_count <= QUICK_WORD_COUNT:
            longest = compose(N)
            _switch(bench, role, longest, bench.random.randint(_FIRST_SWITCH_NS, _duration_ns(longest)), 0)


def _duration_ns(message: Stimulus) -> int:
    """The longest that a message can hold its bus, with the terminal's answer."""
    is_transmit = len(message.bursts) == 1
    answer_words = 1 + (message.data_count if is_transmit else 0)
    return message.bursts[-1].end_ns + _MOST_RESPONSE_NS + answer_words * WORD_NS


def _delays_ns(bench: Bench, first: Stimulus) -> Iterable[int]:
    """When the second message starts, from the start of the first. A quick run has one in each word's time."""
    clear_ns = _duration_ns(first)
    if not bench.is_quick:
        return range(_FIRST_SWITCH_NS, clear_ns + _SWITCHING_STEP_NS, _SWITCHING_STEP_NS)
    starts_ns = list(range(_FIRST_SWITCH_NS, clear_ns, WORD_NS))
    del starts_ns[_QUICK_WORDS_AT_EACH_END:-_QUICK_WORDS_AT_EACH_END]
    later_ns = [start_ns + bench.random.randrange(0, WORD_NS, _SWITCHING_STEP_NS) for start_ns in starts_ns]
    return [_FIRST_SWITCH_NS, *later_ns]


def _switch(bench: Bench, role: str, first: Stimulus, delay_ns: int, index: int) -> None:
    """The three sequences of one delay. After its first delay, a quick run takes the last two in turn."""
    make = bench.make
    case = f"{role}, and the other bus {duration_text(delay_ns)} later"
    valid = make.transmit() if index % 3 == 1 else make.receive()
    with bench.sequence(case, "valid"):
        # The plan lets only data be cut short, but 4.6.3.2 lets a receiver's status word be so too.
        to_first = (NR, CS._replace(may_be_cut_short=True))
        bench.overlapping_steps(first, to_first, delay_ns, valid.on_other_bus(), CS)
        bench.ask_status(CS)
    for_another = make.command(readdressed(valid.command, make.other_rt))
    ignored = [("bad parity", in_command(valid, *PARITY)), ("another address", for_another)]
    if bench.is_quick and index:
        ignored = [ignored[(index + bench.half) % 2]]
    for name, second in ignored:
        with bench.sequence(case, name):
            bench.overlapping_steps(first, [CS], delay_ns, second.on_other_bus(), NR)
            bench.ask_status(CS)
