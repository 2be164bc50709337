"""Makes a message of each row of an export."""

import re
from typing import NamedTuple

from mil1553.errors import counted
from mil1553.io.base.source import Source
from mil1553.io.formats.exports import stamps
from mil1553.io.formats.exports.analyser import cells
from mil1553.io.formats.exports.analyser.columns import RESPONSE_TIMES, Places
from mil1553.io.formats.exports.analyser.evidence import Evidence, time_cell
from mil1553.io.formats.exports.bus_order import WordValues, command_of, in_bus_order, unlisted_status
from mil1553.model.message import Message, WordDetail
from mil1553.protocol.editions import Command
from mil1553.protocol.formats import sequence_of
from mil1553.protocol.words import CODE, MAX_DATA_WORDS, MODE_SUBADDRESSES, RT, SA, TR, command_word
from mil1553.util import times

_RT_RT = re.compile(r".*rt\W*(to|_to_|_|2)?\W*rt.*|true|yes")
_LARGEST_FIELD = 31  # an address, a subaddress or a mode code has five bits
Cells = dict[str, str]  # by role, in lower case, without the empty ones


def _words_in_run(
    item: str, run: list[str], base: str | None, asked: int | None, has_errors: bool
) -> WordValues:
    """The words of one run of hexadecimal digits."""
    is_marked = item != "".join(run)
    if base == "decimal" and not is_marked:
        raise ValueError(f"the word {item[:40]!r} is not a decimal number from 0 to 65535")
    words = [int(word, 16) for word in run]
    if len(words) == 2 and words[0] == 0 and (asked == 1 or is_marked):
        return words[1:]  # one word, printed as 32 bits
    # It could be binary, or a number whose leading zeros a spreadsheet dropped.
    if item.isdigit() and asked is not None and len(words) not in (asked, MAX_DATA_WORDS) and not has_errors:
        raise ValueError(
            f"the data {item[:40]!r} does not have four digits for each of {counted(asked, 'word')}"
        )
    return words


def _is_answered(command: Command) -> bool:
    return bool(sequence_of(command).answering)


class Content(NamedTuple):
    """All that a row says but its times. words[data_at:][:data_count] are the first of the words that it lists."""

    words: WordValues
    details: list[WordDetail]
    data_at: int
    data_count: int
    channel: int
    bus: str
    rt_rt: bool
    errors: list[str]
    comments: tuple[str, ...]

    def message(
        self,
        time_ns: int = 0,
        time_basis: str = "elapsed",
        precision_ns: int | None = None,
        gaps_ns: tuple[int | None, int | None] = (None, None),
    ) -> Message:
        return Message(
            time_ns,
            tuple(self.words),
            channel=self.channel,
            bus=self.bus,
            rt_rt=self.rt_rt,
            gaps_ns=gaps_ns,
            errors=tuple(self.errors),
            time_basis=time_basis,
            precision_ns=precision_ns,
            details=tuple(self.details),
            comments=self.comments,
        )


class RowReader:
    """Reads rows, once the columns' roles, bases and units are settled.

    A rule that goes by the values of data words needs a trait in `word_columns.listed_words`.
    """

    def __init__(
        self,
        source: Source,
        places: Places,
        settings: dict[str, str],
        evidence: Evidence,
        buses: dict[str, str],
        tick_ns: int,
    ) -> None:
        self.clock = stamps.Clock(source.year, settings, evidence.decimal_comma, tick_ns)
        self.data_base = settings.get("data")
        self._buses = buses
        self.left_out = 0  # rows with words that cannot have been on the bus
        self._places = places
        self._settings = settings
        self._evidence = evidence
        self._single = [(role, found[0]) for role, found in places.items() if role not in ("data", "words")]
        self._edition_a = source.edition_a
        self._unit_ns = times.parse_duration("1" + settings.get("time_unit", "s"))

    def message(self, row: list[str]) -> Message:
        """The message that a row describes. Raises ValueError if the row is not valid."""
        content = self.content(row)
        first, second = (
            self.response_ns(row[self._places[role][0]].lower()) if role in self._places else None
            for role in RESPONSE_TIMES
        )
        time = time_cell(row, self._places)
        time_ns, basis = self.clock.read(time)
        return content.message(time_ns, basis, self.precision_ns(time), (first, second))

    def content(self, row: list[str]) -> Content:
        """What a row says apart from its times. Raises ValueError if that is not valid."""
        given = {
            role: cell for role, place in self._single if (cell := row[place].lower()) not in cells.NOTHING
        }
        remarks = [
            row[place] for place in self._places.get("errors", ()) if not cells.is_good(row[place].lower())
        ]
        for role in ("status", "status2"):
            if cells.NO_RESPONSE.search(given.get(role, "")):
                remarks.append(given.pop(role))
        errors = cells.errors(" ".join(remarks).lower())
        channel = cells.number(given.get("channel", "0").removeprefix("ch").strip(), "decimal", "channel")
        rt_rt = bool(_RT_RT.fullmatch(given.get("format", "")[:80]))
        details: list[WordDetail] = []
        if "words" in self._places:
            words = self._words(row, "words")
            if not words:
                raise ValueError("it has no words")
            data, data_at = words, 0
        else:
            listed_words = 0 if "wc" in self._places else len(self._words(row, "data"))
            commands = self._commands(given, listed_words)
            if rt_rt and len(commands) == 1:  # the other command of the pair is unknown
                is_transmit = TR.of(commands[0] or 0)
                commands.insert(0 if is_transmit else 1, None)
            rt_rt = len(commands) == 2
            opening, data, closing = self._transfer(row, given, commands, channel, errors)
            words, details = in_bus_order(commands, opening, data, closing)
            data_at = len(commands) + len(opening)
        bus = cells.bus(given.get("bus", ""), self._buses) if "bus" in self._places else "A"
        comments = (" ".join(remarks),) if errors == ["message"] else ()
        return Content(words, details, data_at, len(data), channel, bus, rt_rt, errors, comments)

    def response_ns(self, cell: str) -> int | None:
        """The response time in a cell, which comes in lower case."""
        if cell in cells.NOTHING or cells.NO_RESPONSE.search(cell):
            return None
        unit = self._settings.get("response_unit")
        return stamps.duration(cell, unit, self._evidence.decimal_comma) or None

    def precision_ns(self, time: str) -> int | None:
        """The worth of the last digit of the file's times, if their unit is known."""
        unit_ns = 0
        if stamps.COUNTER.fullmatch(time):
            unit_ns = self.clock.tick_ns
        elif ":" in time:
            unit_ns = times.SECOND
        elif re.fullmatch("[0-9.,]+", time):
            unit_ns = self._unit_ns
        return max(1, unit_ns // 10**self._evidence.digits) if unit_ns else None

    def _words(
        self, row: list[str], role: str, asked: int | None = None, has_errors: bool = False
    ) -> WordValues:
        """The words in the columns of a role. `asked` is the number that the command calls for, if known."""
        items = [row[place].lower() for place in self._places.get(role, ())]
        if len(items) == 1:
            items = cells.ITEM.findall(items[0])
        while items and items[-1] in cells.NOTHING:
            items.pop()
        base = self.data_base
        if len(items) == 1 and (run := cells.words_of_run(items[0])):
            return _words_in_run(items[0], run, base, asked, has_errors)
        return [None if item in cells.NOTHING else cells.number(item, base, "the word") for item in items]

    def _fields(self, given: Cells) -> dict[str, int]:
        """The fields of the command word that have columns of their own, by role."""
        base = self._settings.get("fields", "decimal")
        if "sa" in given:
            given["sa"], direction = cells.split_direction(given["sa"])
            if direction:
                given["tr"] = direction
        fields: dict[str, int] = {
            role: cells.number(given[role], base, role, MAX_DATA_WORDS if role == "wc" else _LARGEST_FIELD)
            for role in ("rt", "sa", "wc", "mode", "rt2", "sa2")
            if role in given
        }
        if "tr" in given:
            fields["tr"] = cells.direction(given["tr"])
        return fields

    def _commands(self, given: Cells, listed_words: int) -> list[int | None]:
        """The row's one or two command words, the receive command first.

        `listed_words` stands in for the word count, where the export has none.
        """
        fields = self._fields(given)
        found = [
            cells.number(given[role], self._settings.get("command"), "the command")
            for role in ("command", "command2")
            if role in given
        ]
        if "command" in given:
            for role, field in (("rt", RT), ("tr", TR), ("sa", SA)):
                if role in fields and all(field.of(word) != fields[role] for word in found):
                    raise ValueError(f"the command {given['command']!r} does not have {role} {fields[role]}")
        else:
            if fields.get("sa") in MODE_SUBADDRESSES:
                if "mode" in fields:
                    fields["wc"] = fields["mode"]
            elif 0 < listed_words <= MAX_DATA_WORDS:
                fields["wc"] = listed_words
            if lacking := [role for role in ("rt", "tr", "sa", "wc") if role not in fields]:
                raise ValueError(f"it has no command word, and no {lacking[0]}")
            found.insert(0, command_word(fields["rt"], fields["tr"], fields["sa"], fields["wc"]))
        if len(found) == 1 and {"rt2", "sa2"} <= fields.keys():
            found.append(command_word(fields["rt2"], 1 - TR.of(found[0]), fields["sa2"], CODE.of(found[0])))
        if found[1:] == [0]:
            found.pop()  # a filler: it is no transmit command
        return [*sorted(found, key=TR.of)]

    def _transfer(
        self, row: list[str], given: Cells, commands: WordValues, channel: int, errors: list[str]
    ) -> tuple[WordValues, WordValues, WordValues]:
        """The opening status word, the data and the closing status word of a row that lists them apart."""
        known = [command_of(word, channel, self._edition_a) for word in commands if word is not None]
        rt_rt = len(commands) == 2
        data = self._data(row, known[-1].data_words, errors)
        is_answered = _is_answered(known[0])
        statuses = [
            cells.number(given[role], self._settings.get("status"), "the status") if role in given else None
            for role in ("status", "status2")
        ]
        if "no_response" in errors or not is_answered:
            statuses = [word or None for word in statuses]  # zero is a filler where none came
        has_column = [role in self._places for role in ("status", "status2")]
        if rt_rt and self._receiver_is_first(statuses, known):
            statuses.reverse()
            has_column.reverse()

        def status(index: int, is_due: bool) -> WordValues:
            if statuses[index] is not None:
                return [statuses[index]]
            return unlisted_status(is_due and not has_column[index], errors)

        if rt_rt:
            opening, closing = status(0, is_due=True), status(1, is_answered)
        elif known[0].tr:
            opening, closing = status(0, is_answered), []
        else:
            return [], data, status(0, is_answered)
        if data and not opening and _is_answered(known[-1]):  # a terminal's data, without its status word
            if "no_response" in errors and (has_column[0] or not rt_rt):
                data = []
                self.left_out += 1
            else:
                opening = [None]
        return opening, data, closing

    def _data(self, row: list[str], asked: int, errors: list[str]) -> WordValues:
        """The data words of a row whose command asks for `asked` of them."""
        data = self._words(row, "data", asked, bool(errors))
        if cells.ABSENT in row and not errors and 0 < len(data) < asked:
            raise ValueError(f"it ends after {len(data)} of its {asked} data words")
        if "data" not in self._places and not errors:
            return [None] * asked
        if asked < len(data) and self._is_buffer(data, asked) and "word_count" not in errors:
            self.left_out += 1
            return data[:asked]
        return data

    def _is_buffer(self, data: WordValues, asked: int) -> bool:
        """Whether the words beyond those asked for are only the rest of the analyser's fixed buffer."""
        fills_columns = len(data) == len(self._places.get("data", ())) > 1
        return len(data) == MAX_DATA_WORDS or (fills_columns and not any(data[asked:]))

    @staticmethod
    def _receiver_is_first(statuses: WordValues, commands: list[Command]) -> bool:
        """Whether the export lists the status words of an RT-to-RT transfer in the order of its commands."""
        receivers, senders = ({each.rt for each in commands if each.tr == tr} for tr in (0, 1))
        first, second = (None if word is None else RT.of(word) for word in statuses)
        return receivers != senders and (first in receivers or (first is None and second in senders))
