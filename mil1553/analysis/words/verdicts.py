"""Decides what each word of a message does. docs/reference/words.md gives the keys of a verdict."""

from typing import Any

import numpy as np

from mil1553.analysis.words.counters import BYTE_BITS, Count, Tally, counts_of
from mil1553.analysis.words.motion import Motion
from mil1553.analysis.words.pairs import Pair
from mil1553.analysis.words.study import Study
from mil1553.icd.model import WORD_BITS
from mil1553.util.ragged import Array

Verdict = dict[str, Any]
Entry = dict[str, Any]  # one of the `messages` of the result
KINDS = ("constant", "counter", "flags", "smooth", "checksum", "copy", "unknown")
_WORD_RANGE = 1 << WORD_BITS
_FLOAT: Verdict = {"kind": "smooth", "signed": True, "type": "ieee32"}


def undecided(words: Array) -> list[Verdict]:
    """The verdicts on a message with too few transfers, which has a row of `words` for each word."""
    changes = np.count_nonzero(words[:, 1:] != words[:, :-1], axis=1).tolist()
    return [{"word": index + 1, "kind": "unknown", "changes": count} for index, count in enumerate(changes)]


def verdicts(study: Study) -> list[Verdict]:
    """What the message's own data show of each word."""
    motion = study.motion
    counts = {index: _best_count(motion, index, tallies) for index, tallies in study.tallies.items()}
    found = [_of_one_word(motion, index, counts.get(index)) for index in range(len(motion.first))]
    checksum = study.checksums.found()
    taken = {checksum.index} if checksum else set()
    pairs: list[tuple[Pair, Verdict]] = [(pair, _FLOAT) for pair in study.floats.pairs()]
    pairs += [(pair, _of_two_words(motion, pair, counts.get(pair.low))) for pair in study.carries.pairs()]
    for pair, verdict in pairs:
        if taken.isdisjoint(pair):
            taken.update(pair)
            for index in pair:
                found[index] = verdict | {"high_word": pair.high + 1, "low_word": pair.low + 1}
    if checksum:
        found[checksum.index] = {"kind": "checksum", "type": checksum.kind, "wrong": checksum.wrong}
    return [
        {"word": index + 1, "kind": verdict["kind"], "changes": changes} | verdict
        for index, (verdict, changes) in enumerate(zip(found, motion.changes.tolist(), strict=True))
    ]


def _of_one_word(motion: Motion, index: int, count: Count | None) -> Verdict:
    bits = int(motion.changing_bits[index])
    if not bits:
        return {"kind": "constant", "value": int(motion.first[index])}
    if count:
        return _counter(count, bits)
    if motion.creeps(index):
        return _smooth(motion, index)
    if motion.has_flags(index):
        return {"kind": "flags", "mask": bits}
    if motion.is_smooth(index):
        return _smooth(motion, index)
    return {"kind": "unknown", "mask": bits} | _narrow_range(motion, index)


def _narrow_range(motion: Motion, index: int) -> Verdict:
    """The range of a word that keeps to a small one, as a noisy sensor does. Around zero it is read as signed."""
    for least, most in zip(motion.least[:, index].tolist(), motion.most[:, index].tolist(), strict=True):
        if most - least < _WORD_RANGE // 4:
            return {"least": least, "most": most}
    return {}


def _best_count(motion: Motion, index: int, tallies: list[Tally]) -> Count | None:
    return next(
        (count for count in counts_of(tallies) if not _is_part_of_a_climb(motion, index, count)), None
    )


def _is_part_of_a_climb(motion: Motion, index: int, count: Count) -> bool:
    """Whether the count is only that of some bits of a value that rises or falls steadily."""
    bits = int(motion.changing_bits[index])
    if bits >> (count.shift + count.width) and motion.creeps(index):
        return True
    has_moving_bits_below = bits % (1 << count.shift) > 0
    is_clear = count.every == 1 and count.is_even and (count.wrap or count.shift == BYTE_BITS)
    return has_moving_bits_below and not is_clear and motion.is_smooth(index)


def _counter(count: Count, changing_bits: int) -> Verdict:
    mask = ((1 << count.width) - 1) << count.shift
    return {
        "kind": "counter",
        "mask": mask,
        "step": _plain(count.step),
        "every": _plain(count.every),
        "wrap": count.wrap,
        "exact_step": count.is_even,
        "breaks": count.breaks,
        "other_bits": changing_bits & ~mask,
    } | ({"type": "bcd"} if count.is_bcd else {})


def _plain(number: float) -> float:
    """A mean to two places, and as an integer if it is one."""
    rounded = round(number, 2)
    return int(rounded) if rounded == int(rounded) else rounded


def _smooth(motion: Motion, index: int) -> Verdict:
    is_signed = motion.is_signed(index)
    reading = 1 if is_signed else 0
    least, most = int(motion.least[reading, index]), int(motion.most[reading, index])
    return {"kind": "smooth", "signed": is_signed, "least": least, "most": most, "trend": motion.trend(index)}


def _of_two_words(motion: Motion, pair: Pair, low_count: Count | None) -> Verdict:
    """The verdict on a 32-bit integer."""
    if low_count and low_count.is_even and low_count.width == WORD_BITS and low_count.wrap == _WORD_RANGE:
        return _counter(low_count, 0) | {"wrap": None}
    return {"kind": "smooth", "signed": motion.is_signed(pair.high)}
