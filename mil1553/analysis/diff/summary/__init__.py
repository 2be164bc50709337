"""What differs between two flights, by kind of message.

The comparison reads only the results of `Statistics`, and so cannot disagree with `stats`. `sides` pairs the channels
and gives each message's figures. For each pair, `messages` finds what is new or gone, `rates` what comes at another
rate, `responses` who answers sooner or later, and `errors` who fails more or less often. Each notes what it finds in
`notes`: a change that is large enough to matter is a difference if `chance` cannot explain it, and otherwise too rare
to judge.
"""

from typing import Any

from mil1553.analysis.diff.summary import errors, messages, rates, responses
from mil1553.analysis.diff.summary.chance import evidence_needed
from mil1553.analysis.diff.summary.notes import Notes
from mil1553.analysis.diff.summary.sides import ChannelChoice, paired_channels

__all__ = ["compare_summaries"]


def compare_summaries(
    a: dict[str, Any], b: dict[str, Any], channels: tuple[ChannelChoice, ChannelChoice] | None = None
) -> dict[str, Any]:
    """The result as `diff --summary --json` prints it, from two results of `stats --json`."""
    pairs = paired_channels(a, b, channels)
    needed = evidence_needed(sum(len(one.messages | other.messages) for one, other in pairs))
    differences, unjudged = [], []
    for one, other in pairs:
        notes = Notes(one, other, needed)
        if one.messages and other.messages:
            messages.compare(notes)
            rates.compare(notes)
            errors.compare(notes, responses.compare(notes))
        else:
            messages.note_whole_channel(notes)
        differences += notes.differences
        unjudged += notes.unjudged
    return {
        "differ": bool(differences),
        "file_a": a["file"],
        "file_b": b["file"],
        "messages_a": sum(one.count for one, _ in pairs),
        "messages_b": sum(other.count for _, other in pairs),
        "duration_a_ns": a["duration_ns"],
        "duration_b_ns": b["duration_ns"],
        "schedule_is_complete": a["schedule_is_complete"] and b["schedule_is_complete"],
        "compared": sum(len(one.messages.keys() & other.messages.keys()) for one, other in pairs),
        "differences": differences,
        "unjudged": unjudged,
    }
