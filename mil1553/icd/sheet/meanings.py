"""Adds what a sheet says of its values: limits, validity, layouts and checksums.

Suppliers also fill such columns with prose, and the values can be decoded without them. So they are applied to
messages that have been read already, and a cell that cannot be used gives a note.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from mil1553.icd import qualifiers
from mil1553.icd.headings import CHECKSUMS, squeezed
from mil1553.icd.model import Definition, Signal
from mil1553.icd.sheet.notes import Notes
from mil1553.icd.sheet.record import Record
from mil1553.icd.sheet.signals import SignalRow, is_checksum
from mil1553.util.yamlfile import Mistake, Node, Raw

_LONGEST = 1000  # characters of a cell that is searched
_RANGE = re.compile(r"\[?(.+?) ?(?:\.\.\.?|…|;|, |\bto\b|(?<=[\d ])[-–]) ?(.+?)\]?")
_EITHER_SIGN = re.compile(r"(?:±|\+/-) ?(.+)")
_UNCONDITIONAL = ("always", "alwaysvalid", "all", "any", "none")
_AND = re.compile(r" (?:and|&&?) |; ?", re.IGNORECASE)
_OR = re.compile(r" or |, ?|\|", re.IGNORECASE)
_TEST = re.compile(r"(?:(?:valid )?(?:if|when) )?(not |!)?(.+?)(?:(?: ?==? ?| is )(.+))?", re.IGNORECASE)


class Meanings:
    def __init__(self, notes: Notes) -> None:
        self._notes = notes

    @contextmanager
    def _noted(self, text: str, row: Record, column: str) -> Iterator[None]:
        try:
            yield
        except Mistake as mistake:
            self._notes.count(text, "row", f"{row.where(column)}: {mistake.cause}")

    def added(
        self, message: Definition, rows: Sequence[Record], signal_rows: Sequence[SignalRow]
    ) -> Definition:
        """The message with what its `rows` say. `signal_rows` has one entry for each of its signals."""
        signals = []
        for signal, each in zip(message.signals, signal_rows, strict=True):
            with self._noted("took no limits from", each.record, ""):
                signal = _limited(signal, each)
            signals.append(signal)
        message = replace(message, signals=tuple(signals))
        row_of = {signal.name: each.record for signal, each in zip(signals, signal_rows, strict=True)}
        for signal in signals:
            if is_checksum(row := row_of[signal.name]):
                with self._noted("tests no checksum for", row, "type"):
                    message = _with_checksum(message, signal, row)
        return self._with_conditions(message, rows, row_of)

    def _with_conditions(
        self, message: Definition, rows: Sequence[Record], row_of: Mapping[str, Record]
    ) -> Definition:
        signals = {signal.name.casefold(): signal for signal in message.signals}
        name_in = {id(row): name for name, row in row_of.items()}
        layouts = {row.cells["when"].casefold() for row in rows if "when" in row.cells}
        is_one_layout = len(layouts) == 1 and _is_for_whole_message(rows, signals)
        of_message: dict[str, Node] = {}
        of_signals: dict[str, list[Raw]] = {}
        for row in rows:
            name = name_in.get(id(row))
            for column, what in (("valid_if", "validity"), ("when", "layout")):
                with self._noted(f"took no {what} from", row, column):
                    if not (tests := _tests(row, column, signals)):
                        continue
                    if name is None or (column == "when" and is_one_layout):
                        of_message[column] = _node(row, column, list(tests.values()))
                    else:  # a signal of one layout among several has no value in the others
                        of_signals.setdefault(name, []).extend(
                            tests[other] for other in tests if other != name
                        )
        valid_ifs = {
            name: _node(row_of[name], "valid_if", tests) for name, tests in of_signals.items() if tests
        }
        with self._noted("took no validity or layout for the message of", rows[0], ""):
            return qualifiers.qualified_message(message, of_message, valid_ifs)
        return message


def _node(row: Record, column: str, tests: list[Raw]) -> Node:
    return Node(row.table.file, column, row.table.raw(row.row, row.places.get(column), None, tests))


def _text(row: Record, column: str) -> str:
    return " ".join(row.cells.get(column, "")[:_LONGEST].split())


def _limited(signal: Signal, signal_row: SignalRow) -> Signal:
    row = signal_row.record
    written: dict[str, str] = {key: row.cells[key] for key in ("min", "max") if key in row.cells}
    if signal.type in ("boolean", "text") or not (written or "range" in row.cells):
        return signal
    written = written or _ends(row, signal.unit)
    given = {}
    for key, text in written.items():
        number = signal_row.reader.number(row, key, _without(signal.unit, text))
        given[key] = Node(row.table.file, key, row.scalar(number, key))
    limited = qualifiers.qualified_signal(signal, given)
    if row.table.is_csv and limited.labels != signal.labels:
        raise row.error("a named value is beyond them")  # and would no longer decode as it did
    return replace(limited, no_values=tuple(sorted({*signal.no_values, *limited.no_values})))


def _without(unit: str, text: str) -> str:
    return text.removesuffix(unit).strip() if unit and text.endswith(unit) else text


def _ends(row: Record, unit: str) -> dict[str, str]:
    text = _without(unit, _text(row, "range"))
    if found := _EITHER_SIGN.fullmatch(text):
        return {"min": f"-{found[1]}", "max": found[1]}
    if found := _RANGE.fullmatch(text):
        return {"min": found[1], "max": found[2]}
    raise row.error(f"a range is written as in '-90 to 90' or '±90', not {text[:40]!r}")


def _with_checksum(message: Definition, signal: Signal, row: Record) -> Definition:
    """The message with this signal as its checksum. MIL-STD-1553 defines none, so the row must say which it is."""
    if message.checksum or (signal.words, signal.width) != (1, 16):
        raise row.error("a message has one checksum, which is one whole word")
    spellings = (re.sub("check(?:sum|word)", "", squeezed(cell[:_LONGEST])) for cell in row.texts)
    kinds = {"1760" if re.search("(?:^|milstd)1760", each) else CHECKSUMS.get(each) for each in spellings}
    if len(stated := [kind for kind in kinds if kind]) != 1:
        raise row.error("say which kind it is, as in 'Checksum 1760', 'Checksum sum' or 'Checksum xor'")
    settings = row.mapping([("word", row.scalar(str(signal.word))), ("type", row.scalar(stated[0]))])
    return qualifiers.qualified_message(message, {"checksum": Node(row.table.file, "checksum", settings)}, {})


def _is_for_whole_message(rows: Sequence[Record], signals: Mapping[str, Signal]) -> bool:
    """Whether a message's one layout is stated on its first row, or on all but those of the signals that choose it."""
    if "when" in rows[0].cells:
        return True
    stated = next(row for row in rows if "when" in row.cells)
    named = {
        found[2].casefold() for found in map(_TEST.fullmatch, _AND.split(_text(stated, "when"))) if found
    }
    others = set(signals) - named
    return not any("when" not in row.cells and _text(row, "signal").casefold() in others for row in rows)


def _tests(row: Record, column: str, signals: Mapping[str, Signal]) -> dict[str, Raw]:
    """The conditions in a cell such as "NAV valid and Mode = 1 or 2", as our YAML has them, by the signal's name."""
    text = _text(row, column)
    if not text or squeezed(text) in _UNCONDITIONAL:
        return {}
    tests = {}
    for part in [text] if text.casefold() in signals else _AND.split(text):
        found = _TEST.fullmatch(part)
        negated, name, written = (
            (None, part, None) if not found or part.casefold() in signals else found.groups()
        )
        signal = signals.get((name or "").casefold())
        if not signal or (negated and written) or (column == "when" and not written):
            raise row.error(f"{part[:40]!r} is not SIGNAL = VALUE for a signal of this message")
        values = _OR.split(written) if written else [_truth(signal, is_negated=bool(negated))]
        tests[signal.name] = row.mapping([(signal.name, row.list_of(values, column))], column)
    return tests


def _truth(signal: Signal, is_negated: bool) -> str:
    """The value that a signal's bare name stands for. Some validity bits are 0 for valid, and say so."""
    if is_negated:
        return "false"
    return "valid" if any(label.casefold() == "valid" for _, label in signal.labels) else "true"
