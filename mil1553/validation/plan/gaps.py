"""5.2.1.2 and 5.2.1.6: messages that follow each other closely, and for a long time."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

from mil1553.protocol import mode_codes as modes
from mil1553.protocol.editions import read_command
from mil1553.protocol.timing import MIN_GAP_NS
from mil1553.protocol.words import BROADCAST, RT, command_word
from mil1553.util.times import MICROSECOND, MILLISECOND, SECOND, duration_text
from mil1553.validation.bench import GAP_NS, QUICK_WORD_COUNT, Bench
from mil1553.validation.criteria import CS, NOT_BUSY, NR
from mil1553.validation.description import RECEIVE, TRANSMIT, WORD_COUNTS
from mil1553.validation.stimuli import N, NotRun, Stimulus

_MINIMUM_GAP_REPEATS = 1_000
_RATE_NS = 30 * SECOND
_RATE_GAP_NS, _RATE_TOLERANCE_NS = 7 * MICROSECOND, 3 * MICROSECOND
_QUICK_RATE_PAIRS = 5
_WIDEST_GAP_NS = 100 * MILLISECOND  # a terminal that is busy even then fails
_WRAP_AROUND_REPEATS = 10_000
_PATTERNS = (0x0000, 0xFFFF, 0xAAAA, 0x5555, 0x8000, 0x0001)
# For each format, the mode codes that leave the terminal as it was. The first that it implements is used.
_MODE_FORMATS = {
    "mode command without data": (
        modes.SYNCHRONIZE,
        modes.OVERRIDE_SHUTDOWN,
        modes.OVERRIDE_INHIBIT_FLAG,
        modes.TRANSMIT_STATUS_WORD,
    ),
    "mode command that transmits a word": (
        modes.TRANSMIT_BIT_WORD,
        modes.TRANSMIT_VECTOR_WORD,
        modes.TRANSMIT_LAST_COMMAND,
    ),
    "mode command that receives a word": (modes.SYNCHRONIZE_WITH_DATA, modes.OVERRIDE_SELECTED_SHUTDOWN),
}


def minimum_gap(bench: Bench) -> None:
    """5.2.1.2.1."""
    for index, (name, compose) in enumerate(_formats(bench)):
        is_long = not bench.is_quick or index % 4 == bench.half
        count = N if is_long else QUICK_WORD_COUNT
        for repeat in range(bench.choose(_MINIMUM_GAP_REPEATS, 1)):
            first, second = compose(count), bench.make.receive(count)
            with bench.sequence(name, f"repeat {repeat + 1}"):
                bench.step(first, NR if RT.of(first.command) == BROADCAST else CS, gap_ns=MIN_GAP_NS)
                bench.step(second, CS)


def _formats(bench: Bench) -> Iterator[tuple[str, Callable[[int], Stimulus]]]:
    """Each kind of message that the terminal implements, and how to make one of so many words."""
    make, description = bench.make, bench.description
    transfers: dict[str, Callable[[int], Stimulus]] = {
        "BC to RT": make.receive,
        "RT to BC": make.transmit,
        "RT to RT, receiving": make.rt_to_rt_receive,
        "RT to RT, transmitting": make.rt_to_rt_transmit,
    }
    if description.terminal.broadcast:
        transfers["broadcast"] = partial(make.receive, rt=BROADCAST)
        transfers["broadcast RT to RT, receiving"] = partial(make.rt_to_rt_receive, rt=BROADCAST)
        transfers["broadcast RT to RT, transmitting"] = partial(make.rt_to_rt_transmit, receiver=BROADCAST)
    for name, compose in transfers.items():
        with suppress(NotRun):
            compose(1)
            yield name, compose
    for subaddress in bench.each_mode_subaddress(shared=True):
        for name, codes in _MODE_FORMATS.items():
            code = next((code for code in codes if code in description.mode_codes), None)
            if code is None:
                continue
            yield f"{name}, {subaddress}", partial(_mode, bench, code, make.rt)
            if description.terminal.broadcast and modes.MODE_CODES[code].broadcast:
                yield f"broadcast {name}, {subaddress}", partial(_mode, bench, code, BROADCAST)


def _mode(bench: Bench, code: int, rt: int, _count: int) -> Stimulus:
    return bench.make.mode(code, rt)


def rate(bench: Bench) -> None:
    """5.2.1.2.2."""
    make = bench.make
    for name, pair in (
        ("transmit and transmit", (make.transmit, make.transmit)),
        ("receive and receive", (make.receive, make.receive)),
        ("transmit and receive", (make.transmit, make.receive)),
    ):
        gap_ns = _RATE_GAP_NS
        while _meets_busy(bench, name, pair, gap_ns):
            gap_ns = min(2 * gap_ns, _WIDEST_GAP_NS)
            bench.wait_until(bench.next_start_ns + gap_ns)
        if gap_ns > _RATE_GAP_NS:
            bench.note(f"for {name}, busy made the gap grow to {duration_text(gap_ns)}")


def _meets_busy(bench: Bench, name: str, pair: tuple[Callable[[int], Stimulus], ...], gap_ns: int) -> bool:
    """Keep up a pair of messages at about this gap. Stop, and return True, if the terminal says that it is busy."""
    response = NOT_BUSY if gap_ns == _WIDEST_GAP_NS else CS
    end_ns = bench.next_start_ns + _RATE_NS
    done = 0
    while bench.choose(bench.next_start_ns < end_ns, done < _QUICK_RATE_PAIRS):
        count = QUICK_WORD_COUNT if bench.is_quick and done else N
        done += 1
        is_busy = False
        with bench.sequence(name, f"pair {done}"):
            for compose in pair:
                change_ns = bench.random.choice((-_RATE_TOLERANCE_NS, 0, _RATE_TOLERANCE_NS))
                is_busy |= bench.step(compose(count), response, gap_ns=gap_ns + change_ns).is_busy
        if is_busy:
            return True
    return False


def wrap_around(bench: Bench) -> None:
    """5.2.1.6."""
    make, description = bench.make, bench.description
    sa = description.terminal.wrap_around
    counts = [
        count
        for count in WORD_COUNTS
        if {(RECEIVE, sa, count), (TRANSMIT, sa, count)} <= description.transfers
    ]
    if sa is None or not counts:
        raise NotRun("the terminal has no wrap-around subaddress")
    receive, transmit = (command_word(make.rt, tr, sa, counts[-1]) for tr in (RECEIVE, TRANSMIT))
    gap_ns = GAP_NS
    for repeat in range(bench.choose(_WRAP_AROUND_REPEATS, 3)):
        message = make.command(receive)
        if bench.is_quick and repeat == 0:
            words = [*_PATTERNS, *message.data][: read_command(receive).data_words]
            message = message.with_data(words)
        elif bench.is_quick and repeat == 1:  # so that every bit of every word is both 0 and 1
            message = message.with_data([word ^ 0xFFFF for word in words])
        # Words cannot be compared while the terminal is busy, so it is given more time until they can.
        while _is_too_busy_to_wrap(bench, message, make.command(transmit), gap_ns, repeat):
            gap_ns = min(2 * gap_ns, _WIDEST_GAP_NS)
    if gap_ns > GAP_NS:
        bench.note(f"busy made the gap grow to {duration_text(gap_ns)}")


def _is_too_busy_to_wrap(
    bench: Bench, receive: Stimulus, transmit: Stimulus, gap_ns: int, repeat: int
) -> bool:
    response = NOT_BUSY if gap_ns == _WIDEST_GAP_NS else CS
    is_busy = False
    with bench.sequence(f"repeat {repeat + 1}"):
        is_busy = bench.step(receive, response, gap_ns=gap_ns).is_busy
        if not is_busy:
            is_busy = bench.step(transmit, response.with_data(*receive.data), gap_ns=gap_ns).is_busy
    return is_busy
