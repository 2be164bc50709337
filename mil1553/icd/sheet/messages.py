"""Groups the rows of tables into messages, and gives them as the YAML that `own` reads."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from mil1553.errors import counted
from mil1553.icd import rates
from mil1553.icd.headings import DIRECTIONS, squeezed
from mil1553.icd.model import Definition
from mil1553.icd.own import MESSAGE_KEYS
from mil1553.icd.parts import MAX_NAME, MAX_SIGNALS, NO_MESSAGE, TOO_MANY_SIGNALS
from mil1553.icd.sheet import numbering
from mil1553.icd.sheet.asides import without_asides
from mil1553.icd.sheet.columns import Vocabulary
from mil1553.icd.sheet.meanings import Meanings
from mil1553.icd.sheet.notes import Notes
from mil1553.icd.sheet.record import Record, Settings, records
from mil1553.icd.sheet.signals import THOUSANDS, SignalRow, Signals, spare_rows
from mil1553.icd.sheet.table import Table
from mil1553.util.mistakes import Mistakes
from mil1553.util.yamlfile import Node, Raw

_MOST_LISTED = 250_000  # named values and channels
_EVERY_CHANNEL = ("all", "any", "*")
_CHANNEL = re.compile(r"[^\s,;|]+")
_CHANNEL_NUMBER = re.compile(r"[+-]?(?:0x[0-9a-f_]+|0b[01_]+|[0-9_]+(?:\.0*)?)")


class _Part(NamedTuple):
    """One part of a message's address, and the row that gives it."""

    text: str
    record: Record


Address = dict[str, _Part]


@dataclass
class _Message:
    name: str
    address: Address
    rows: list[Record] = field(default_factory=list)
    signals: list[SignalRow] = field(default_factory=list)
    bus: str = ""
    sheets: dict[str, Table] = field(default_factory=dict)  # where each signal was first defined


class Messages:
    """The messages of the tables added so far."""

    def __init__(self, vocabulary: Vocabulary, mistakes: Mistakes, notes: Notes) -> None:
        self._vocabulary, self._mistakes, self._notes = vocabulary, mistakes, notes
        self._messages: dict[str, _Message] = {}  # by the name's plainest spelling
        self._rows = self._listed = self._spares = 0
        self._has_list = False
        self.has_csv_bus_column = False

    def add(self, table: Table) -> None:
        if self._rows + len(table.rows) > MAX_SIGNALS:
            raise table.error(table.rows[MAX_SIGNALS - self._rows].number, None, TOO_MANY_SIGNALS)
        self._rows += len(table.rows)
        places = self._vocabulary.places(table, self._required(table), self._mistakes, self._notes)
        if places is None:
            return
        self._has_list |= self._vocabulary.is_message_list(table)
        self.has_csv_bus_column |= table.is_csv and "bus" in places
        rows = records(table, places, self._mistakes, self._notes)
        signals = Signals(
            rows, numbering.of(table, self._notes), self._mistakes, self._notes, self._count_listed
        )
        spares = spare_rows(rows)
        self._spares += len(spares)
        # With no column for it, each sheet is one message.
        name = "" if "message" in places else table.sheet or ""
        above: Address = {}
        for row in without_asides(rows, self._notes, self._count_listed):
            name = row.cells.get("message", name)
            with self._mistakes.collected():
                message = self._message(name, row, above)
                above = message.address
                if row.row not in spares and row.is_complete:
                    self._add_signal(message, row, signals)

    def _required(self, table: Table) -> list[str]:
        """The columns that a table must have. One of several may leave the addresses or the signals to another."""
        if table.has_companions and self._vocabulary.is_message_list(table):
            return []
        required = ["signal", "word"] if self._has_list else ["signal", "rt", "direction", "word"]
        return ["message", *required] if table.is_csv or self._has_several_addresses(table) else required

    def _has_several_addresses(self, table: Table) -> bool:
        """Whether a sheet must hold several messages, so that its own name cannot be theirs."""
        columns = enumerate(map(self._vocabulary.column, table.headings))
        places = [place for place, column in columns if column in ("rt", "sa")]
        numbers = ({row.cells.get(place, "").lstrip("0") for row in table.rows} for place in places)
        return any(len(set(filter(str.isdecimal, each))) > 1 for each in numbers)

    def _count_listed(self, row: Record, items: list[str]) -> list[str]:
        self._listed += len(items)
        if self._listed > _MOST_LISTED:
            self._mistakes.add(
                row.error(f"more than the limit of {_MOST_LISTED:,} named values and channels")
            )
            self._mistakes.raise_any()
        return items

    def _message(self, name: str, row: Record, above: Address) -> _Message:
        """The message that a row belongs to, which may be new."""
        if not name:
            raise row.error("the row names no message", "message")
        # A name that is typed again on each row is not always typed alike.
        key = unicodedata.normalize("NFKC", name).casefold().rstrip(".\0")
        own = _address(row)
        if key not in self._messages:
            self._messages[key] = _Message(name, self._carried_down(name, row, own, above) | own)
        message = self._messages[key]
        message.rows.append(row)
        for column, part in own.items():
            first = message.address.get(column)
            if first and first.text.casefold() == part.text.casefold():
                continue
            other, there = first or _Part("none", message.rows[0])
            text = f"{message.name} has {column} {part.text[:40]} here, but {other[:40]} on {there.where()}"
            if column == "bus" and not first:
                message.address[column] = part
            elif column == "bus" and row.table.is_csv:
                self._notes.count(
                    "took every channel where the bus differs, in", "row", f"{row.where()}: {text}"
                )
                message.address[column] = _Part("", row)
            elif not first and self._has_list:
                message.address[column] = part
            else:
                self._mistakes.add(row.error(text, column))
        return message

    def _carried_down(self, name: str, row: Record, own: Address, above: Address) -> Address:
        """The parts of the address that a new message takes from the one above: CSV has a merged cell only once."""
        if "rt" not in row.places:
            self._mistakes.add(row.error(f"{name} is not in the sheet that lists the messages", "message"))
            row.is_complete = False
            return {}
        keys = ["rt", "direction"]
        if "mode" not in own:
            keys.append("sa")
        if "channel" in above and "channel" not in own:
            if "rt" in own:
                text = f"{name} could be on the channel above or on all; give its channel, or 'all'"
                self._mistakes.add(row.error(text, "channel"))
            keys.append("channel")
        if "bus" in above and "bus" not in own:
            if "rt" in own:
                self._notes.count("took the bus of the message above for", "message", row.where())
            keys.append("bus")
        return {key: above[key] for key in keys if key in above}

    def _add_signal(self, message: _Message, row: Record, signals: Signals) -> None:
        if "signal" in row.cells:
            first = message.sheets.setdefault(row.cells["signal"], row.table)
            if first is not row.table:
                text = f"defines signals of the sheet {first.sheet!s:.40} again; choose one with --icd-sheet"
                raise row.table.error(row.table.header_row, None, text)
            message.signals.append(SignalRow(row, signals.settings(row), signals))
        elif "word" in row.cells:
            raise row.error("the row names no signal", "signal")

    def root(self, table: Table) -> Node:
        """The YAML of all messages. `table` is the one to blame if there is none."""
        if self._spares:
            self._notes.add(f"left out {counted(self._spares, 'spare')}")
        entries: list[Raw] = []
        for message in self._messages.values():
            first = message.rows[0]
            # A message whose address is unusable has its mistake already.
            if first.is_complete or {"rt", "sa", "direction"} <= set(message.address):
                entries += [
                    first.scalar(message.name, "message"),
                    first.mapping(self._settings(message).items()),
                ]
        if not entries:
            self._mistakes.raise_any()  # which say why there is none
            raise table.error(table.header_row, None, NO_MESSAGE)
        top = [Raw(1, "messages"), Raw(1, None, entries, is_mapping=True)]
        return Node(table.file, "an ICD", Raw(1, None, top, is_mapping=True))

    def completed(self, definitions: Sequence[Definition]) -> tuple[Definition, ...]:
        """The definitions that were read from `root`, with their buses and what the sheet says of their values."""
        meanings = Meanings(self._notes)
        return tuple(
            meanings.added(replace(definition, channel_name=message.bus), message.rows, message.signals)
            for definition, message in zip(definitions, self._messages.values(), strict=True)
        )

    def _settings(self, message: _Message) -> Settings:
        first = message.rows[0]
        settings = {}
        for key, (text, row) in message.address.items():
            channels = _CHANNEL.findall(text.lower())
            if key == "channel" and all(map(_CHANNEL_NUMBER.fullmatch, channels)):
                settings[key] = row.list_of(self._count_listed(row, channels), key)
            elif key in ("channel", "bus"):
                message.bus = " ".join(text.split())[:MAX_NAME]
            else:
                settings[key] = row.scalar(text, key)
        if rate := self._rate(message):
            settings["rate"] = first.scalar(f"{rate:.20f}")
        signals = [
            (row.scalar(row.cells["signal"], "signal"), row.mapping(given.items()))
            for row, given, _ in message.signals
        ]
        return settings | {"signals": first.mapping(signals)}

    def _rate(self, message: _Message) -> float | None:
        """The rate that a message's rows state. Decoding needs none, so a doubt is only noted."""
        stated: set[float | None] = set()
        for row in message.rows:
            if not (cell := row.cells.get("rate")):
                continue
            if not re.search(THOUSANDS % ",", cell):
                cell = cell.replace(",", ".")
            unit = rates.unit_of_column(row.table.headings[row.places["rate"]])
            try:
                stated.add(rates.parse(cell, "hz" if unit is None else unit))
                if len(stated) > 1:
                    raise ValueError(f"the rows of {message.name} give different rates")
            except ValueError as error:
                self._notes.count("took no rate for", "message", f"{row.where()}: {error}")
                return None
        return stated.pop() if stated else None


def _address(row: Record) -> Address:
    """The parts of an address that a row gives, each in one spelling."""
    address = {}
    for key in (*MESSAGE_KEYS, "bus"):
        if key not in row.cells:
            continue
        text = row.cells[key]
        if key in ("channel", "bus") and text.lower() in _EVERY_CHANNEL:
            text = ""
        elif key == "direction":
            text = DIRECTIONS.get(squeezed(text), text.lower())
        elif key != "bus":
            text = re.sub(rf"(?i)^(?:{key} ?)?0*(\d{{1,5}})(?:[.,]0)?$", r"\1", text)
        address[key] = _Part(text, row)
    return address
