"""The rules on what an ICD says of the data words: checksums and limits.

They apply to the transfers that `decode` takes for valid. As there, a whole family of signals is read at once.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from mil1553.analysis.check.evidence import data_sender
from mil1553.analysis.check.filters import FieldMatches
from mil1553.analysis.check.tally import PayloadField, Recorder
from mil1553.icd.limits import Limits, filter_beyond, has_bounds
from mil1553.icd.matching import ChannelNames, Matcher, Payloads
from mil1553.icd.model import Definition, Icd, Signal
from mil1553.icd.raw import Checksums
from mil1553.icd.values import Family, families_among
from mil1553.traffic.facts import Facts
from mil1553.util.grouping import stable_order
from mil1553.util.ragged import Array, slices_within, spread, starts_of

_MOST_VALUES = 2**16  # read at once


class _Limited:
    """One family of the signals that have limits."""

    def __init__(
        self, signals: Sequence[Signal], owners: Sequence[int], messages: Sequence[Definition]
    ) -> None:
        """Signal i belongs to messages[owners[i]]."""
        self.family, self.limits, self.owners = Family(signals), Limits(signals), np.array(owners)
        self.fields = [
            PayloadField(
                messages[owner].name, filter_beyond(signal), signal.name, signal.unit, _limits(signal)
            )
            for signal, owner in zip(signals, owners, strict=True)
        ]

    def breaches(
        self, payloads: Payloads, rows: Array, counts: Array
    ) -> Iterator[tuple[Array, Array, Array]]:
        """The row, the signal's number and the value of each breach, in parts. Message m has the next counts[m] rows."""
        members = np.flatnonzero(counts.take(self.owners))
        firsts, sizes = (column.take(self.owners.take(members)) for column in (starts_of(counts), counts))
        for part in slices_within(sizes, _MOST_VALUES):
            which = np.repeat(members[part], sizes[part])
            to_read = rows.take(spread(firsts[part], sizes[part]))
            values, exists = payloads.read(self.family, which, to_read)
            if len(found := np.flatnonzero(exists & self.limits.are_passed(which, values))):
                yield to_read[found], which[found], values[found]


class PayloadRules:
    """Tests the checksum and the limits of every message of an ICD that has any."""

    def __init__(self, definitions: Sequence[Definition], bus_names: ChannelNames) -> None:
        with_limits = (replace(m, signals=tuple(filter(has_bounds, m.signals))) for m in definitions)
        self._messages = tuple(message for message in with_limits if message.signals or message.checksum)
        self._matcher = Matcher(Icd("", self._messages), bus_names)
        self._checksums = Checksums([message.checksum for message in self._messages])
        self._checksum_fields = [
            PayloadField(message.name, f"mil1553.{message.checksum.field} == 1" if message.checksum else "")
            for message in self._messages
        ]
        signals = [signal for message in self._messages for signal in message.signals]
        owners = [index for index, message in enumerate(self._messages) for _ in message.signals]
        self._families = [
            _Limited([signals[i] for i in members], [owners[i] for i in members], self._messages)
            for members in families_among(signals)
        ]

    def check(self, record: Recorder, facts: Facts, is_new: Array, field_matches: FieldMatches) -> None:
        if not self._messages:
            return
        payloads, sender = Payloads(facts.batch), data_sender(facts)

        def hit(
            rule: str, fields: list[PayloadField], rows: Array, which: Array, values: Array | None
        ) -> None:
            field_matches.add_payloads(fields, which, facts.batch.channel_key[rows])
            record.hit_payloads(rule, rows, sender, fields, which, values)

        matches = self._matcher.match(facts.batch)
        for rows, messages in matches.pairs(np.flatnonzero(is_new & payloads.valid)):
            _, is_wrong = self._checksums.test(payloads, messages, rows)
            hit("bad_checksum_word", self._checksum_fields, rows[is_wrong], messages[is_wrong], None)
            right_rows, right_messages = rows[~is_wrong], messages[~is_wrong]
            by_message = right_rows.take(stable_order(right_messages))
            counts = np.bincount(right_messages, minlength=len(self._messages))
            for limited in self._families:
                for breaches in limited.breaches(payloads, by_message, counts):
                    hit("out_of_limits", limited.fields, *breaches)


def _limits(signal: Signal) -> tuple[float | None, ...]:
    """A signal's limits as they were stated, for JSON."""
    return _limit(signal.minimum), _limit(signal.maximum)


def _limit(limit: Fraction | None) -> float | None:
    if limit is None:
        return None
    is_integer = limit.denominator == 1 and abs(limit) < 2**64
    return int(limit) if is_integer else float(limit)


def payload_json(field: PayloadField | None, extremes: Sequence[float]) -> dict[str, Any]:
    """The keys of a finding that only `out_of_limits` fills. JSON has no infinity, so that is null."""
    if not field or not field.signal:
        return dict.fromkeys(("signal", "unit", "limits", "values"))
    return {
        "signal": field.signal,
        "unit": field.unit or None,
        "limits": list(field.limits),
        "values": [value if math.isfinite(value) else None for value in extremes],
    }


def breach_text(finding: dict[str, Any]) -> str:
    """A finding of `out_of_limits` for people, as in 'nav.altitude: 50100 to 51000 ft; the limits are 0 and 50000'."""
    values = dict.fromkeys("infinity" if value is None else _number(value) for value in finding["values"])
    least, most = finding["limits"]
    if least is None:
        limits = f"the maximum is {_number(most)}"
    elif most is None:
        limits = f"the minimum is {_number(least)}"
    else:
        limits = f"the limits are {_number(least)} and {_number(most)}"
    unit = f" {finding['unit']}" if finding["unit"] else ""
    return f"{finding['message_name']}.{finding['signal']}: {' to '.join(values)}{unit}; {limits}"


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")
