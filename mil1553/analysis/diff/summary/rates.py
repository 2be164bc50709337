"""Finds the messages that both captures have, but not equally often."""

import math
from statistics import median

from mil1553.analysis.diff.summary.chance import WORTH_A_MENTION, Share, evidence_of_counts, evidence_of_means
from mil1553.analysis.diff.summary.notes import Change, Notes, hertz_text, percent_text
from mil1553.analysis.diff.summary.sides import LASTING_NS, LEAST_MESSAGES, MOST_OF_SCHEDULE, Recurring
from mil1553.util.times import SECOND, duration_text

LEAST_RATE_CHANGE = 0.01  # of a periodic message
_LEAST_MEAN_RATE_FACTOR = 1.25  # for any other message
_LEAST_PRESENCE_CHANGE = 0.1  # of the time for which the schedule ran
_FINEST_JITTER_NS = 100  # `stats` rounds to this

Pair = tuple[Recurring, Recurring]


def compare(notes: Notes) -> None:
    has_gaps = _note_idle_channel(notes)
    regular = [pair for pair in notes.common if _are_regular(notes, pair)]
    stretch = _note_schedule_speed(notes, regular)
    dropouts = []
    for pair in notes.common:
        a, b = pair
        is_regular = _are_regular(notes, pair)
        if not a.is_steady(notes.a.running_ns) and not b.is_steady(notes.b.running_ns):
            _note_mean_rate(notes, pair)
        elif is_regular and min(_period_evidence(pair, 1), _period_evidence(pair, stretch)) > WORTH_A_MENTION:
            _note_period(notes, pair, stretch)
        elif is_regular or (a.period_ns and abs(b.period_ns / a.period_ns / stretch - 1) < LEAST_RATE_CHANGE):
            if not _note_presence(notes, pair):
                dropouts.append(pair)
        else:
            _note_mean_rate(notes, pair)
    _note_dropouts(notes, dropouts, has_gaps)


def _are_regular(notes: Notes, pair: Pair) -> bool:
    return all(message.regularity >= notes.evidence_needed for message in pair)


def _period_evidence(pair: Pair, stretch: float) -> float:
    """The evidence that B's period is not A's times `stretch`. There is none for a change too small to matter."""
    a, b = pair
    shift_ns = b.period_ns - a.period_ns * stretch
    if abs(shift_ns) < LEAST_RATE_CHANGE * min(a.period_ns, b.period_ns):
        return 0.0
    jitter_ns = max(a.entry["jitter_ns"], b.entry["jitter_ns"], _FINEST_JITTER_NS)
    return evidence_of_means(shift_ns, jitter_ns, a.count - 1, b.count - 1)


def _note_idle_channel(notes: Notes) -> bool:
    """Note a schedule that runs for less of one capture than of the other. Returns whether it is a difference."""
    share_a, share_b = (side.running_ns / side.duration_ns for side in (notes.a, notes.b))
    letter, side = ("A", notes.a) if share_a < share_b else ("B", notes.b)
    change = abs(share_a - share_b)
    only_one_stops = side.has_stopped and notes.a.has_stopped != notes.b.has_stopped
    if not only_one_stops and (change < _LEAST_PRESENCE_CHANGE or change * side.duration_ns < LASTING_NS):
        return False
    idle_ns = side.duration_ns - side.running_ns
    what = "stops" if only_one_stops else "is missing"
    text = f"the whole schedule {what} in {letter}, {_presence_text(idle_ns, share_a, share_b)}"
    is_certain = only_one_stops or min(notes.a.duration_ns, notes.b.duration_ns) >= idle_ns
    notes.add("dropouts", is_certain, text, [Change("time_present", round(share_a, 6), round(share_b, 6))])
    return is_certain


def _presence_text(absent_ns: float, share_a: float, share_b: float) -> str:
    shares = f"{percent_text(share_a)} → {percent_text(share_b)}"
    return f"for {duration_text(round(absent_ns, -6))} in all: sent for {shares} of the time"


def _note_schedule_speed(notes: Notes, regular: list[Pair]) -> float:
    """Note a schedule that runs faster or slower as a whole. Returns the factor on its periods, or 1."""
    if len(regular) < LEAST_MESSAGES:
        return 1.0
    stretch = median(b.period_ns / a.period_ns for a, b in regular)
    alike = [pair for pair in regular if _period_evidence(pair, stretch) <= WORTH_A_MENTION]
    is_certain = any(_period_evidence(pair, 1) >= notes.evidence_needed for pair in alike)
    is_whole = len(alike) >= max(MOST_OF_SCHEDULE * len(regular), LEAST_MESSAGES)
    if abs(stretch - 1) < LEAST_RATE_CHANGE or not is_certain or not is_whole:
        return 1.0
    fastest, in_b = min(alike, key=lambda pair: pair[0].period_ns)
    rate_a, rate_b = fastest.entry["rate_hz"], in_b.entry["rate_hz"]
    text = (
        f"the whole schedule runs {percent_text(abs(1 / stretch - 1))} {'slower' if stretch > 1 else 'faster'}: "
        f"{len(alike):,} messages, the fastest at {hertz_text(rate_a)} → {hertz_text(rate_b)}"
    )
    notes.add("rate", True, text, [Change("rate_hz", rate_a, rate_b)])
    return stretch


def _note_period(notes: Notes, pair: Pair, stretch: float) -> None:
    a, b = pair
    is_certain = min(_period_evidence(pair, 1), _period_evidence(pair, stretch)) >= notes.evidence_needed
    rate_a, rate_b = a.entry["rate_hz"], b.entry["rate_hz"]
    text = f"{a.title}: {hertz_text(rate_a)} → {hertz_text(rate_b)}"
    notes.add("rate", is_certain, text, [Change("rate_hz", rate_a, rate_b)], message=a)


def _note_mean_rate(notes: Notes, pair: Pair) -> None:
    """Compare the counts of a message that is not periodic in both captures."""
    a, b = pair
    # It may go on while the schedule is missing, or not. Take whichever makes less of a change.
    lengths_ns = (notes.a.running_ns, notes.b.running_ns), (notes.a.duration_ns, notes.b.duration_ns)
    a_ns, b_ns = min(lengths_ns, key=lambda each: evidence_of_counts(a.count, each[0], b.count, each[1]))
    burstiness = max(a.burstiness(a_ns), b.burstiness(b_ns))
    evidence = evidence_of_counts(a.count, a_ns, b.count, b_ns) / burstiness
    if evidence <= WORTH_A_MENTION:
        return
    rate_a, rate_b = a.count * SECOND / a_ns, b.count * SECOND / b_ns
    if abs(math.log(rate_b / rate_a)) >= math.log(_LEAST_MEAN_RATE_FACTOR):
        text = f"{a.title}: {hertz_text(rate_a)} → {hertz_text(rate_b)} on average"
        change = Change("mean_rate_hz", round(rate_a, 6), round(rate_b, 6))
        notes.add("rate", evidence >= notes.evidence_needed, text, [change], message=a)


def _note_presence(notes: Notes, pair: Pair) -> bool:
    """Note a message that keeps its period, but starts late, pauses or stops. Returns whether it is a difference."""
    a, b = pair
    if not _are_regular(notes, pair):
        return False
    share_a, share_b = (
        min((message.lasts_ns + message.period_ns) / side.running_ns, 1.0)
        for message, side in ((a, notes.a), (b, notes.b))
    )
    letter, lesser, side = ("A", a, notes.a) if share_a < share_b else ("B", b, notes.b)
    only_one_stops = bool(lesser.entry["stopped"]) and not all(each.entry["stopped"] for each in pair)
    only_one_stops &= not side.has_stopped  # which is named already
    if abs(share_a - share_b) < _LEAST_PRESENCE_CHANGE and not only_one_stops:
        return False
    is_long = abs(share_a - share_b) * side.running_ns >= max(LASTING_NS, 3 * lesser.period_ns)
    # The other capture must be long enough to have had such a pause.
    absent_ns = (1 - min(share_a, share_b)) * side.running_ns
    is_certain = only_one_stops or (is_long and min(notes.a.running_ns, notes.b.running_ns) >= absent_ns)
    what = "stops" if only_one_stops else "is missing"
    text = f"{a.title} {what} in {letter}, {_presence_text(absent_ns, share_a, share_b)}"
    change = Change("time_present", round(share_a, 6), round(share_b, 6))
    notes.add("dropouts", is_certain, text, [change], message=a)
    return is_certain


def _note_dropouts(notes: Notes, pairs: list[Pair], has_gaps: bool) -> None:
    """Note the messages that are skipped more or less often, or the channel if that is true of most."""
    shares = [Share(a.entry["dropouts"], a.count, b.entry["dropouts"], b.count) for a, b in pairs]
    changed = [
        (pair[0], share)
        for pair, share in zip(pairs, shares, strict=True)
        if share.is_large and share.evidence > WORTH_A_MENTION
    ]
    if not changed:
        return
    # By traffic, since slow messages are too few to show it.
    is_most = sum(message.count for message, _ in changed) >= MOST_OF_SCHEDULE * sum(
        a.count for a, _ in pairs
    )
    is_whole = is_most and len(changed) >= LEAST_MESSAGES
    if is_whole and has_gaps:  # which are named already
        return
    if is_whole:
        changed = [max(changed, key=lambda each: each[1].evidence)]
    for message, share in changed:
        subject = f"most messages, such as {message.title}" if is_whole else message.title
        text = f"{subject}: a dropout after {percent_text(share.a)} → {percent_text(share.b)} of occurrences"
        change = Change("dropouts", round(share.a, 6), round(share.b, 6))
        is_certain = share.evidence >= notes.evidence_needed
        notes.add("dropouts", is_certain, text, [change], message=None if is_whole else message)
