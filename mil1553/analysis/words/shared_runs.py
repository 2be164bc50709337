"""Finds runs of constant words that a terminal sends to the controller, and the controller sends to other terminals.

One constant is no evidence of a copy, but several unusual ones in the same order are the same data. As they never
change, nothing shows which came first, so the words stay constants, with a note.
"""

from collections import defaultdict
from collections.abc import Iterator

from mil1553.analysis.words.verdicts import Entry, Verdict
from mil1553.icd.model import WORD_BITS

_RUN = 3  # words, all different
_LEAST_MIXED_BITS = 2  # ones, and zeros, in an unusual word
_LARGEST_SMALL_NUMBER = 255

_Key = tuple[int, ...]  # source, channel and values


def _runs(entry: Entry) -> Iterator[tuple[int, _Key]]:
    """The index at which each run of unusual constants begins, and its key."""
    values = [verdict.get("value", 0) for verdict in entry["words"]]
    for at in range(len(values) - _RUN + 1):
        run = values[at : at + _RUN]
        is_mixed = all(
            _LEAST_MIXED_BITS <= value.bit_count() <= WORD_BITS - _LEAST_MIXED_BITS for value in run
        )
        if is_mixed and len(set(run)) == _RUN and max(run) > _LARGEST_SMALL_NUMBER:
            yield at, (entry["source"], entry["channel"], *run)


def note_shared_runs(entries: list[Entry]) -> None:
    """Give such words of the controller's messages `same_as` and `same_as_word`."""
    plain = [entry for entry in entries if len(entry["commands"]) == 1]
    senders: dict[_Key, dict[int, tuple[Entry, int]]] = defaultdict(dict)  # by the terminal's address
    for entry in sorted(plain, key=lambda entry: -entry["transfers"]):
        if entry["tr"]:
            for at, key in _runs(entry):
                senders[key].setdefault(entry["rt"], (entry, at))
    for entry in plain:
        if entry["tr"]:
            continue
        for at, key in _runs(entry):
            # What a terminal is sent and sends back is an echo.
            others = (sender for rt, sender in senders[key].items() if rt != entry["rt"])
            if "same_as" not in entry["words"][at] and (sender := next(others, None)):
                _note(entry["words"], at, *sender)


def _note(words: list[Verdict], at: int, sender: Entry, sender_at: int) -> None:
    """Note the words from `at` on, for as long as they are the sender's."""
    for own, other in zip(words[at:], sender["words"][sender_at:], strict=False):
        if own["kind"] != "constant" or own["value"] != other.get("value"):
            break
        own |= {"same_as": sender["message"], "same_as_word": other["word"]}
