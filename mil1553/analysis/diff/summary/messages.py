"""Finds the messages that only one capture has: those that are new, gone, or sent with another word count."""

from collections import defaultdict

from mil1553.analysis.diff.summary.chance import evidence_of_counts
from mil1553.analysis.diff.summary.notes import Change, Notes, hertz_text
from mil1553.analysis.diff.summary.rates import LEAST_RATE_CHANGE
from mil1553.analysis.diff.summary.sides import Commands, Recurring, Side
from mil1553.errors import counted
from mil1553.protocol.editions import read_command
from mil1553.protocol.words import CODE

_LEAST_PERIODS = 3  # that the other capture must last, for a scheduled message to be missed in it


def compare(notes: Notes) -> None:
    a, b = notes.a, notes.b
    only_a, only_b = _by_subaddress(a, b), _by_subaddress(b, a)
    for key in only_a | only_b:
        gone, new = only_a.get(key, []), only_b.get(key, [])
        if (
            len(gone) == len(new) == 1
            and _is_missed(gone[0], a, b, notes)
            and _is_missed(new[0], b, a, notes)
        ):
            _note_word_count(notes, gone[0], new[0])
            continue
        for message in gone:
            text = f"{message.title} is only in A: {_how_often(message)}"
            change = Change("messages", message.entry["messages"], 0)
            notes.add("gone", _is_missed(message, a, b, notes), text, [change], message=message)
        for message in new:
            text = f"{message.title} is only in B: {_how_often(message)}"
            change = Change("messages", 0, message.entry["messages"])
            notes.add("new", _is_missed(message, b, a, notes), text, [change], message=message)


def note_whole_channel(notes: Notes) -> None:
    """Note a channel on which one capture has no commands, once for all its messages."""
    a, b = notes.a, notes.b
    for kind, letter, own, other in (("gone", "A", a, b), ("new", "B", b, a)):
        if own.messages:
            bins_in_use = sum(percent > 0 for percent in own.channel["load"]["percent"])
            is_certain = (
                evidence_of_counts(bins_in_use, own.duration_ns, 0, other.watched_ns) >= notes.evidence_needed
            )
            is_certain |= any(_is_missed(message, own, other, notes) for message in own.messages.values())
            kinds = counted(len(own.messages), "kind")
            text = f"only {letter} has traffic on this channel: {counted(own.count, 'message')} of {kinds}"
            notes.add(kind, is_certain, text, [Change("messages", a.count, b.count)])


def _by_subaddress(own: Side, other: Side) -> dict[Commands, list[Recurring]]:
    """The messages that the other side lacks, by their commands without word counts."""
    found = defaultdict(list)
    for commands, message in own.messages.items():
        if commands not in other.messages:
            key = tuple(word & ~CODE.mask if read_command(word).mode is None else word for word in commands)
            found[key].append(message)
    return found


def _is_missed(message: Recurring, own: Side, other: Side, notes: Notes) -> bool:
    """Whether the other side would have had the message, were its traffic the same."""
    events = message.count / message.burstiness(own.running_ns)
    evidence = evidence_of_counts(events, own.running_ns, 0, other.watched_ns)
    if message.regularity and message.regularity + evidence >= notes.evidence_needed:
        absent_ns = max(own.running_ns - message.lasts_ns, 0)
        is_scheduled = message.is_steady(own.running_ns)
        # The other capture might fall wholly in a time for which this one lacks the message too.
        pause_ns = absent_ns / (message.entry["dropouts"] + 2)
        if is_scheduled and other.watched_ns >= _LEAST_PERIODS * message.period_ns + pause_ns:
            return True
    return evidence >= notes.evidence_needed


def _note_word_count(notes: Notes, gone: Recurring, new: Recurring) -> None:
    was, now = (read_command(message.entry["commands"][-1]).data_words for message in (gone, new))
    text = f"{gone.title} became {new.title}: {counted(now, 'data word')} in place of {was}"
    changes = [Change("data_words", was, now)]
    rate_a, rate_b = gone.entry["rate_hz"], new.entry["rate_hz"]
    if rate_a and rate_b and abs(rate_b / rate_a - 1) >= LEAST_RATE_CHANGE:
        text += f", at {hertz_text(rate_b)} in place of {hertz_text(rate_a)}"
        changes.append(Change("rate_hz", rate_a, rate_b))
    notes.add("word_count", True, text, changes, message=gone)


def _how_often(message: Recurring) -> str:
    text = counted(message.entry["messages"], "message")
    return f"{text} at {hertz_text(message.entry['rate_hz'])}" if message.period_ns else text
