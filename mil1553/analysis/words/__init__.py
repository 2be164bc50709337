"""What each data word does, with no ICD. docs/reference/words.md gives the rules.

`series` gathers the valid data into rounds of bounded size, so that Python runs once for each message in a round, not
for each transfer. A `study` of each message keeps totals: `motion` for constants, flags and smooth values, `pairs` and
`floats` for values of two words, `checksums`, and `counters` in the bits that `fields` proposes. `copies` compares
words of different messages, as `likeness` proposes. Early transfers only propose what to test, and every transfer
is then tested.

At the end `verdicts` decides, and `shared_runs` notes constants that travel together. `text` puts a verdict into words
for the `listing`, and `draft` writes them all as an ICD.
"""

from typing import Any

from mil1553.analysis.channels import channel_json
from mil1553.analysis.words.copies import Copies, Copy
from mil1553.analysis.words.likeness import Word
from mil1553.analysis.words.series import LEAST_TRANSFERS, Gatherer, Series
from mil1553.analysis.words.shared_runs import note_shared_runs
from mil1553.analysis.words.study import LEAST_SAMPLE, Study
from mil1553.analysis.words.verdicts import KINDS, Verdict, undecided, verdicts
from mil1553.icd.names import Names
from mil1553.io.base.metadata import Metadata
from mil1553.model.batch import Batch, split_channel_key
from mil1553.protocol.formats import FORMAT_NAMES
from mil1553.util.ragged import Array

__all__ = ["Explorer"]

_ROUND = 2**19  # transfers


class Explorer:
    """Takes in a stream, and says what the words of each recurring message do."""

    def __init__(self, round_size: int = _ROUND) -> None:
        self._round_size = round_size
        self._gatherer = Gatherer()
        self._copies = Copies()
        self._studies: dict[int, Study] = {}
        self._waiting: dict[int, Series] = {}  # of the messages that have too few transfers for a study yet

    def add(self, batch: Batch, selected: Array | None = None) -> None:
        """Take in the next batch. Rows that are not `selected` count as missed."""
        self._gatherer.add(batch, selected)
        if self._gatherer.waiting >= self._round_size:
            self._end_round()

    def _end_round(self) -> None:
        round_ = self._gatherer.take()
        self._copies.add(round_)
        for number, series in round_.items():
            if number in self._studies:
                self._studies[number].add(series)
                continue
            so_far = self._waiting.pop(number).then(series) if number in self._waiting else series
            if so_far.transfers >= LEAST_SAMPLE:
                self._studies[number] = Study(so_far)
            else:
                self._waiting[number] = so_far

    def result(self, metadata: Metadata, names: Names) -> dict[str, Any]:
        """End the work, and give what `words --json` prints."""
        self._end_round()
        found, transfers = {}, {}
        for number, series in self._waiting.items():
            if series.transfers >= LEAST_TRANSFERS:
                self._studies[number] = Study(series)
            else:
                found[number], transfers[number] = undecided(series.words), series.transfers
        for number, study in self._studies.items():
            found[number], transfers[number] = verdicts(study), study.motion.transfers
        self._add_copies(found)

        counts = dict.fromkeys(KINDS, 0)
        for words in found.values():
            for verdict in words:
                counts[verdict["kind"]] += 1
        messages = [
            self._identity(number, metadata, names) | {"transfers": transfers[number], "words": found[number]}
            for number in sorted(found, key=self._gatherer.messages.__getitem__)
        ]
        note_shared_runs(messages)
        return {
            "schedule_is_complete": self._gatherer.messages.is_complete,
            "counts": counts,
            "messages": messages,
        }

    def _add_copies(self, found: dict[int, list[Verdict]]) -> None:
        counters = {
            Word(number, index)
            for number, words in found.items()
            for index, verdict in enumerate(words)
            if verdict["kind"] == "counter"
        }
        for word, copy in self._copies.found(counters).items():
            verdict = found[word.message][word.at]
            if word.message in self._studies and verdict["kind"] != "checksum":
                verdict |= {"kind": "copy", "behaves_as": verdict["kind"]} | self._origin(copy)

    def _origin(self, copy: Copy) -> Verdict:
        return {
            "origin": self._gatherer.messages[copy.origin.message].name,
            "origin_word": copy.origin.at + 1,
            "delay_ns": copy.delay_ns,
            "wrong": copy.differing,
        }

    def _identity(self, number: int, metadata: Metadata, names: Names) -> dict[str, Any]:
        message = self._gatherer.messages[number]
        place = split_channel_key(message.channel_key)
        format_name = FORMAT_NAMES[self._gatherer.formats[number]]
        first, *second = message.commands
        return channel_json(message.channel_key, metadata) | {
            "message": message.name,
            "commands": list(message.command_words),
            "rt": first.rt,
            "tr": first.tr,
            "sa": first.sa,
            "mode": first.mode,
            "tx_rt": second[0].rt if second else None,
            "tx_sa": second[0].sa if second else None,
            "message_name": names.message(*place, message.commands),
            "label": names.label(*place, message.commands, format_name),
        }
