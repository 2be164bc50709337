"""Finds the terminals that fail more or less often than they did.

One fault moves several figures: a silence is flagged and retried, and in RT-to-RT it counts for both terminals. So each
terminal gets one difference for all its figures, and a message that one terminal explains is not held against another.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from statistics import median
from typing import Any

from mil1553.analysis.diff.summary.chance import WORTH_A_MENTION, Share, pooled
from mil1553.analysis.diff.summary.notes import Change, Notes, percent_text
from mil1553.analysis.diff.summary.rates import Pair
from mil1553.analysis.diff.summary.sides import Recurring
from mil1553.protocol.editions import EDITION_B
from mil1553.protocol.words import STATUS_FLAGS

Figures = dict[str, Share]  # by the name in the result

_OF_A_MESSAGE: dict[str, Callable[[Recurring], int]] = {
    "errors": lambda message: message.entry["errors"],
    "retries": lambda message: message.retries,
}
_TITLES = {
    "errors": "flagged by the monitor",
    "retries": "retries",
    "silences": "no response",
    "responses_out_of_limits": "response time out of limits",
    **{name: f"status {field.title.lower()}" for name, field in STATUS_FLAGS.items()},
}
_MOST_TERMINALS, _LEAST_TERMINALS = 0.75, 3  # that must change alike for the whole channel to be named
_STANDS_OUT = 4  # times the usual change on such a channel
_SHOWN = 5.0  # the evidence that narrows a difference down to one message, or forbids that
# One event sets these in all of a terminal's status words until the controller has dealt with it.
_HELD_FLAGS = ("service_request", "broadcast_received")


def compare(notes: Notes, answer_otherwise: set[int]) -> None:
    """`answer_otherwise` are the terminals whose response times are named already."""
    messages = defaultdict(list)
    for pair in notes.common:
        for rt in pair[0].terminals:
            messages[rt].append(pair)
    own = {
        rt: _own_figures(notes, rt, pairs, rt in answer_otherwise) for rt, pairs in sorted(messages.items())
    }
    _note_whole_channel(notes, messages, own)

    def suspicion(rt: int) -> tuple[bool, bool, float]:
        """What only this terminal can have caused comes first. A receiver ignores bad data in silence (4.4.3.6)."""
        unshared = [pair for pair in messages[rt] if len(pair[0].terminals) == 1]
        fails_alone = _strongest(_message_figures(notes, unshared)) >= notes.evidence_needed
        of_messages = _strongest(_message_figures(notes, messages[rt]))
        return fails_alone, _strongest(own[rt]) >= notes.evidence_needed, of_messages

    explained: set[Pair] = set()
    for rt in sorted(own, key=suspicion, reverse=True):
        pairs = [pair for pair in messages[rt] if pair not in explained]
        of_messages = _message_figures(notes, pairs)
        if _strongest(of_messages) <= WORTH_A_MENTION:
            # Silences are not kept by message. If no flags go with them, they are explained, or the mix changed.
            own[rt].pop("silences", None)
        is_certain = _note_terminal(notes, rt, pairs, own[rt] | of_messages)
        if is_certain and _strongest(of_messages) > WORTH_A_MENTION:
            explained.update(pairs)


def _strongest(figures: Figures) -> float:
    return max((share.evidence for share in figures.values() if share.is_large), default=0.0)


def _share(name: str, pair: Pair) -> Share:
    """One figure of one message. A fault that lasts fails each retry too, so tries are counted without them."""
    a, b = (_OF_A_MESSAGE[name](message) / message.entry["messages"] * message.count for message in pair)
    return Share(a, pair[0].count, b, pair[1].count)


def _total(notes: Notes, shares: Iterable[Share]) -> Share:
    """The parts together; or else the one part whose change is certain, if the others drown it."""
    parts = list(shares)
    total = pooled(parts)
    if total.is_large and total.evidence >= notes.evidence_needed:
        return total
    certain = [part for part in parts if part.is_large and part.evidence >= notes.evidence_needed]
    return max(certain, key=lambda part: part.evidence, default=total)


def _message_figures(notes: Notes, pairs: list[Pair]) -> Figures:
    return {name: _total(notes, (_share(name, pair) for pair in pairs)) for name in _OF_A_MESSAGE}


def _own_figures(notes: Notes, rt: int, pairs: list[Pair], answers_otherwise: bool) -> Figures:
    """The figures that `stats` lays at one terminal's door: silences, status flags and response times."""
    a, b = notes.a.terminals[rt], notes.b.terminals[rt]
    silences = Share(a["silences"], a["messages"], b["silences"], b["messages"])
    figures = {"silences": _without_retries(silences, pairs)}

    in_b = {(each["tr"], each["sa"]): each for each in b["subaddresses"]}
    both = [(each, in_b[key]) for each in a["subaddresses"] if (key := (each["tr"], each["sa"])) in in_b]
    for name in STATUS_FLAGS:
        if name in a["status_flags"] or name in b["status_flags"]:
            total = _total(notes, (_flag_share(name, one, other) for one, other in both))
            if name in _HELD_FLAGS:
                total = Share(*(count / len(pairs) for count in total))
            figures[name] = _without_retries(total, pairs)

    if a["response_time_ns"] and b["response_time_ns"] and not answers_otherwise:
        figures["responses_out_of_limits"] = Share(*_out_of_limits(a), *_out_of_limits(b))
    return figures


def _flag_share(name: str, a: dict[str, Any], b: dict[str, Any]) -> Share:
    return Share(a["status_flags"].get(name, 0), a["messages"], b["status_flags"].get(name, 0), b["messages"])


def _without_retries(share: Share, pairs: list[Pair]) -> Share:
    """The same share, of as many tries as were not retries."""
    a, b = (
        sum(message.count for message in side) / sum(message.entry["messages"] for message in side)
        for side in zip(*pairs, strict=True)
    )
    return Share(share.events_a * a, share.tries_a * a, share.events_b * b, share.tries_b * b)


def _out_of_limits(terminal: dict[str, Any]) -> tuple[int, int]:
    """How many of a terminal's response times are outside those of 4.3.3.8, and how many it has."""
    soonest_ns, latest_ns = EDITION_B.response_ns
    response = terminal["response_time_ns"]
    outside = sum(count for time_ns, count in response["histogram"] if not soonest_ns <= time_ns <= latest_ns)
    return outside, response["count"]


def _note_whole_channel(notes: Notes, messages: dict[int, list[Pair]], own: dict[int, Figures]) -> None:
    """Note a channel on which most terminals change alike, and take what that explains out of the arguments."""
    shares = {rt: pooled(_share("errors", pair) for pair in pairs) for rt, pairs in messages.items()}
    if len(shares) < _LEAST_TERMINALS:
        return
    usual = median(share.b - share.a for share in shares.values())
    alike = {
        rt
        for rt, share in shares.items()
        if usual and share.is_large and 1 / _STANDS_OUT <= (share.b - share.a) / usual <= _STANDS_OUT
    }
    if len(alike) < max(_MOST_TERMINALS * len(shares), _LEAST_TERMINALS):
        return
    pairs = [pair for pair in notes.common if pair[0].terminals <= alike]
    figures = {name: pooled(_share(name, pair) for pair in pairs) for name in _OF_A_MESSAGE}
    if _strongest(figures) < notes.evidence_needed:
        return
    for name in ("silences", "message_error"):  # which noise on the bus causes too
        figures[name] = pooled(own[rt].pop(name) for rt in sorted(alike) if name in own[rt])
    _note(notes, f"{len(alike)} of {len(shares)} terminals alike", figures, None, None)
    for rt in alike:
        messages[rt] = []


def _note_terminal(notes: Notes, rt: int, pairs: list[Pair], figures: Figures) -> bool:
    """Note a terminal's changes, with the message if they are all in one. Returns whether they are a difference."""
    if _strongest(figures) <= WORTH_A_MENTION:
        return False
    subject = notes.terminal_title(rt)
    if _strongest({"errors": figures["errors"]}) >= notes.evidence_needed and (pair := _only_one(pairs)):
        subject += f", in {pair[0].title}"
        return _note(notes, subject, figures | _message_figures(notes, [pair]), rt, pair[0])
    return _note(notes, subject, figures, rt, None)


def _only_one(pairs: list[Pair]) -> Pair | None:
    """The message whose errors changed, if the terminal's others are shown not to have changed with it."""
    worst = max(pairs, key=lambda pair: _share("errors", pair).evidence)
    own, others = (
        _share("errors", worst),
        pooled(_share("errors", pair) for pair in pairs if pair is not worst),
    )
    if others.is_large and others.evidence > _SHOWN:
        return None
    if own.b > own.a:
        on_worse_side = Share(own.events_b, own.tries_b, others.events_b, others.tries_b)
    else:
        on_worse_side = Share(own.events_a, own.tries_a, others.events_a, others.tries_a)
    return worst if on_worse_side.evidence > _SHOWN else None


def _note(notes: Notes, subject: str, figures: Figures, rt: int | None, message: Recurring | None) -> bool:
    changed = {
        name: share for name, share in figures.items() if share.is_large and share.evidence > WORTH_A_MENTION
    }
    parts = []
    for name, share in changed.items():
        scope = " of all its messages" if message and name not in _OF_A_MESSAGE else ""
        parts.append(f"{_TITLES[name]} {percent_text(share.a)} → {percent_text(share.b)}{scope}")
    changes = [Change(name, round(share.a, 6), round(share.b, 6)) for name, share in changed.items()]
    is_certain = _strongest(changed) >= notes.evidence_needed
    notes.add("errors", is_certain, f"{subject}: {'; '.join(parts)}", changes, rt=rt, message=message)
    return is_certain
