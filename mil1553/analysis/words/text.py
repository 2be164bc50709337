"""Puts the verdicts into words, for the listing and for the descriptions in a draft ICD."""

import re
from collections.abc import Iterator, Sequence

from mil1553.analysis.words.verdicts import Verdict
from mil1553.errors import counted
from mil1553.icd.model import WORD_BITS
from mil1553.util.times import duration_text

WHOLE_WORD = (1 << WORD_BITS) - 1
_SIGNS = {True: "signed", False: "unsigned", None: "sign not shown"}


def bit_ranges(mask: int) -> Iterator[str]:
    """Each run of set bits, from the top, as in 15 or 7..0. Bit 0 is the least significant."""
    for run in re.finditer("1+", f"{mask:0{WORD_BITS}b}"):
        top, low = WORD_BITS - 1 - run.start(), WORD_BITS - run.end()
        yield f"{top}..{low}" if top > low else str(top)


def bits_text(mask: int) -> str:
    return ("bit " if mask.bit_count() == 1 else "bits ") + ", ".join(bit_ranges(mask))


def numbers_text(numbers: Sequence[int]) -> str:
    """Word numbers with their runs shortened, as in 1-3, 7."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def delay_text(delay_ns: int) -> str:
    """A mean delay, to three digits."""
    return duration_text(round(float(f"{delay_ns:.3g}")))


def described(verdict: Verdict) -> str:
    """A verdict as a phrase that begins with its kind."""
    match verdict["kind"]:
        case "constant":
            same = (
                f", as in {verdict['same_as']} word {verdict['same_as_word']}" if "same_as" in verdict else ""
            )
            return f"constant {verdict['value']:04X}{same}"
        case "counter":
            return _counter(verdict)
        case "flags":
            return f"flags in {bits_text(verdict['mask'])}, {counted(verdict['changes'], 'change')}"
        case "smooth" if "type" in verdict:
            return f"smooth, IEEE float, {_two_words(verdict)}"
        case "smooth" if "high_word" in verdict:
            return f"smooth, {_two_words(verdict)}, {_SIGNS[verdict['signed']]}"
        case "smooth":
            return _smooth(verdict)
        case "checksum":
            return f"checksum ({verdict['type']}){_exceptions(verdict, 'wrong')}"
        case "copy":
            origin = f"{verdict['origin']} word {verdict['origin_word']}"
            return (
                f"copy of {origin}, {delay_text(verdict['delay_ns'])} later{_exceptions(verdict, 'differs')}"
            )
    if "mask" not in verdict:
        return "unknown: too few transfers"
    text = f"unknown: {counted(verdict['changes'], 'change')} in {bits_text(verdict['mask'])}"
    return f"{text}, from {verdict['least']} to {verdict['most']}" if "least" in verdict else text


def _exceptions(verdict: Verdict, what: str) -> str:
    return f", {what} in {counted(verdict['wrong'], 'transfer')}" if verdict["wrong"] else ""


def _smooth(verdict: Verdict) -> str:
    least, most = verdict["least"], verdict["most"]
    text = f"smooth, {_SIGNS[verdict['signed']]}, {least} to {most}"
    if verdict["signed"] is None and least > WHOLE_WORD // 2:
        text += f" or {least - WHOLE_WORD - 1} to {most - WHOLE_WORD - 1}"
    return f"{text}, only {verdict['trend']}" if verdict["trend"] else text


def _two_words(verdict: Verdict) -> str:
    return f"32 bits with the {'high' if verdict['high_word'] < verdict['low_word'] else 'low'} word first"


def _counter(verdict: Verdict) -> str:
    field = "" if verdict["mask"] == WHOLE_WORD else f" in {bits_text(verdict['mask'])}"
    if "type" in verdict:
        field = " in BCD"
    pace = "" if verdict["every"] == 1 else f" every {verdict['every']} transfers"
    parts = [f"counter{field}", f"step {'' if verdict['exact_step'] else 'about '}{verdict['step']:+}{pace}"]
    if "high_word" in verdict:
        parts.append(_two_words(verdict))
    else:
        parts.append(f"wraps at {verdict['wrap']}" if verdict["wrap"] else "no wrap seen")
    if verdict["breaks"]:
        parts.append(counted(verdict["breaks"], "break"))
    if verdict["other_bits"]:
        parts.append(f"also changes in {bits_text(verdict['other_bits'])}")
    return ", ".join(parts)
