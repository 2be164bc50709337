"""5.2.1.1: the response to every command word, alone and in an RT-to-RT transfer."""

from collections.abc import Iterable, Iterator
from enum import Enum, auto

from mil1553.protocol import mode_codes as modes
from mil1553.protocol.editions import read_command
from mil1553.protocol.mode_codes import MODE_CODES
from mil1553.protocol.words import BROADCAST, CODE, MODE_SUBADDRESSES, RT, command_word
from mil1553.validation.bench import Bench
from mil1553.validation.criteria import BCR, BCR_ME, CS, ME, NR
from mil1553.validation.description import DATA_SUBADDRESSES, RECEIVE, TRANSMIT, WORD_COUNTS, Description
from mil1553.validation.stimuli import EVERY_WORD, N, Stimulus, counterpart, readdressed

_MODE_FIELDS = [(tr, code) for tr in (RECEIVE, TRANSMIT) for code in range(CODE.mask + 1)]
# These would change the answers to the later words. Their own paragraphs test them, so the plan lets them go.
_LASTING_MODES = (
    modes.DYNAMIC_BUS_CONTROL,
    modes.INITIATE_SELF_TEST,
    modes.TRANSMITTER_SHUTDOWN,
    modes.RESET,
    modes.SELECTED_SHUTDOWN,
)
_MOST_EDGES = 16  # between legal and illegal commands, that a quick run tries on one bus


class Kind(Enum):
    """The rows of the plan's criteria."""

    LEGAL = auto()
    ILLEGAL = auto()
    UNDEFINED = auto()
    WRONG_ADDRESS = auto()  # or a broadcast to a terminal without that option


def kind_of(word: int, description: Description) -> Kind:
    command = read_command(word)
    terminal = description.terminal
    if command.rt != terminal.rt and not (command.broadcast and terminal.broadcast):
        return Kind.WRONG_ADDRESS
    if command.mode is None:
        is_listed = (command.tr, command.sa, command.data_words) in description.transfers
        return Kind.LEGAL if is_listed and not (command.broadcast and command.tr) else Kind.ILLEGAL
    mode = MODE_CODES[command.mode]
    if mode.tr not in (None, command.tr) or command.sa not in description.mode_subaddresses:
        return Kind.UNDEFINED
    is_listed = command.mode in description.mode_codes
    return Kind.LEGAL if is_listed and (mode.broadcast or not command.broadcast) else Kind.ILLEGAL


def alone(bench: Bench) -> None:
    """5.2.1.1.1."""
    for word in _sample(bench) if bench.is_quick else EVERY_WORD:
        if not _is_tested_elsewhere(word, bench.description):
            with bench.sequence(f"command word {word:04X}"):
                _try(bench, bench.make.command(word), kind_of(word, bench.description))


def in_rt_to_rt(bench: Bench) -> None:
    """5.2.1.1.2."""
    for word in _sample_for_pairs(bench) if bench.is_quick else EVERY_WORD:
        if _is_tested_elsewhere(word, bench.description):
            continue
        for message in _pairs_with(bench, word):
            kind = kind_of(message.command, bench.description)
            if read_command(word).mode is not None and kind is not Kind.WRONG_ADDRESS:
                kind = Kind.UNDEFINED
            with bench.sequence(f"command word {word:04X}"):
                _try(bench, message, kind)


def _is_tested_elsewhere(word: int, description: Description) -> bool:
    command = read_command(word)
    if command.mode not in _LASTING_MODES or command.mode not in description.mode_codes:
        return False
    return command.tr == MODE_CODES[command.mode].tr and kind_of(word, description) is not Kind.WRONG_ADDRESS


def _pairs_with(bench: Bench, word: int) -> Iterator[Stimulus]:
    """The transfers that have this word as one of their commands, and the terminal at one of their ends."""
    make, command = bench.make, read_command(word)
    if command.broadcast and command.tr:
        return  # no terminal can be the sender
    count = max(command.data_words, 1)
    other_tr = RECEIVE if command.tr else TRANSMIT
    if command.rt != make.rt:
        sa = read_command(make.legal_word(other_tr, count)).sa
        own = command_word(make.rt, other_tr, sa, count)
        yield make.pair(own, word) if command.tr else make.pair(word, own)
    if command.rt in (make.rt, BROADCAST):
        others = command_word(make.other_rt, other_tr, DATA_SUBADDRESSES[0], count)
        yield make.pair(others, word) if command.tr else make.pair(word, others)


def _try(bench: Bench, message: Stimulus, kind: Kind) -> None:
    """The three steps: a valid message, this one, and transmit last command."""
    first = bench.make.valid_unlike(message.command)
    bench.step(first, CS)
    command = read_command(message.command)
    is_refused = kind is Kind.ILLEGAL and bench.description.terminal.detects_illegal
    if kind is Kind.WRONG_ADDRESS:
        bench.step(message, NR)
        bench.ask_last_command((CS, first))
    elif kind is Kind.UNDEFINED:
        _try_undefined(bench, message, first)
    elif command.broadcast:
        bench.step(message, NR)
        bench.ask_last_command((BCR_ME if is_refused else BCR, message))
    elif is_refused:
        bench.step(message, ME)
        bench.ask_last_command((ME, message))
    elif kind is Kind.LEGAL and command.mode == modes.TRANSMIT_LAST_COMMAND:
        bench.step(message, CS.with_data(first.command))
        bench.ask_last_command((CS, first))
    else:
        bench.step(message, CS)
        bench.ask_last_command((CS, message))


def _try_undefined(bench: Bench, message: Stimulus, first: Stimulus) -> None:
    command = read_command(message.command)
    if command.broadcast:
        bench.step(message, NR)
        bench.ask_last_command((BCR, message), (BCR_ME, message), (CS, first))
        return
    answer = bench.step(message, CS._replace(may_lack_data=command.mode is not None), ME, NR)
    if answer.is_silent:
        bench.ask_last_command((CS, first), (ME, message))
    elif answer.has_message_error:
        bench.ask_last_command((ME, message))
    elif command.mode == modes.TRANSMIT_LAST_COMMAND and command.tr:
        bench.ask_last_command((CS, message), (CS, first))  # the terminal may have carried it out
    else:
        bench.ask_last_command((CS, message))


# The samples of a quick run.


def _sample(bench: Bench) -> Iterator[int]:
    """Every value of each field of the command word, and the edges of what is legal."""
    rt, random = bench.make.rt, bench.random
    for tr, code in _MODE_FIELDS:
        yield command_word(rt, tr, MODE_SUBADDRESSES[(code + tr + bench.half) % 2], code)
    for tr, code in bench.share(_MODE_FIELDS):
        yield command_word(BROADCAST, tr, random.choice(MODE_SUBADDRESSES), code)
    for tr in (RECEIVE, TRANSMIT):
        # Between them, the buses have every word count and every subaddress.
        subaddresses = list(bench.share(DATA_SUBADDRESSES))
        random.shuffle(subaddresses)
        for index, count in enumerate(bench.share(WORD_COUNTS)):
            yield command_word(rt, tr, subaddresses[index % len(subaddresses)], count)
        yield command_word(BROADCAST, tr, random.choice(DATA_SUBADDRESSES), 1)
    yield readdressed(bench.make.valid().command, BROADCAST)
    yield command_word(BROADCAST, RECEIVE, random.choice(DATA_SUBADDRESSES), bench.share([2, N])[0])
    yield from _edges(bench)
    for other in bench.share([other for other in range(BROADCAST) if other != rt]):
        yield command_word(other, random.getrandbits(1), random.getrandbits(5), random.choice((1, 2, 4)))


def _edges(bench: Bench) -> Iterable[int]:
    """Some illegal commands that are one subaddress or one word away from a legal one, and those legal ones."""
    legal = bench.description.transfers
    edges = [
        ((tr, sa, count), (tr, near_sa, near_count))
        for tr, sa, count in sorted(legal)
        for near_sa, near_count in ((sa, count - 1), (sa, count + 1), (sa - 1, count), (sa + 1, count))
        if near_sa in DATA_SUBADDRESSES
        and near_count in WORD_COUNTS
        and (tr, near_sa, near_count) not in legal
        # Of a subaddress that is illegal as a whole, the shortest message is enough.
        and (near_sa == sa or (tr, sa, count - 1) not in legal)
    ]
    chosen = bench.random.sample(edges, min(len(edges), _MOST_EDGES // 2))
    words = [command_word(bench.make.rt, *transfer) for edge in chosen for transfer in edge]
    return [*words, *(readdressed(word, BROADCAST) for word in words[:2])]


def _sample_for_pairs(bench: Bench) -> Iterator[int]:
    make, random = bench.make, bench.random
    others = [other for other in range(BROADCAST) if other != make.rt]
    for tr in (RECEIVE, TRANSMIT):
        own = make.legal_word(tr, bench.share([2, N])[0])
        yield own
        for other in (random.choice(others), *bench.share([others[0], others[-1]])):
            yield counterpart(make.legal_word(tr), other)
        yield command_word(make.rt, tr, random.choice(DATA_SUBADDRESSES), 1)
        yield command_word(random.choice(others), tr, random.choice(DATA_SUBADDRESSES), random.randint(2, 8))
        for rt in (make.rt, random.choice(others)):
            yield command_word(rt, tr, random.choice(MODE_SUBADDRESSES), random.getrandbits(5))
    yield make.legal_word(RECEIVE, 2, BROADCAST)
    yield from (word for word in list(_edges(bench))[:4] if RT.of(word) == make.rt)
