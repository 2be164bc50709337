"""One row of an export as a message."""

import re

from mil1553.errors import counted
from mil1553.io.base.source import Source
from mil1553.io.formats.exports import stamps
from mil1553.io.formats.exports.analyser import cells
from mil1553.io.formats.exports.analyser.columns import Places
from mil1553.io.formats.exports.analyser.evidence import Evidence, time_cell
from mil1553.io.formats.exports.bus_order import Words, command_of, in_bus_order, unlisted_status
from mil1553.model.message import Message, WordDetail
from mil1553.protocol.editions import Command
from mil1553.protocol.words import CODE, MAX_DATA_WORDS, MODE_SUBADDRESSES, RT, SA, TR, command_word
from mil1553.util import times

_RT_RT = re.compile(r".*rt\W*(to|_to_|_|2)?\W*rt.*|true|yes")
Cells = dict[str, str]  # by role, in lower case, without the empty ones


def _run(item: str, run: list[str], base: str | None, asked: int | None, has_errors: bool) -> Words:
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


class Rows:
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
        self._buses = buses
        self.left_out = 0  # rows with words that cannot have been on the bus
        self._places, self._settings, self._evidence = places, settings, evidence
        self._single = [(role, found[0]) for role, found in places.items() if role not in ("data", "words")]
        self._edition_a = source.edition_a
        self._unit_ns = times.parse_duration("1" + settings.get("time_unit", "s"))

    def message(self, row: list[str]) -> Message:
        """Raises ValueError."""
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
        if "words" in self._places:
            words, details = self._words(row, "words"), None
            if not words:
                raise ValueError("it has no words")
        else:
            commands = self._commands(given, len(self._words(row, "data")) if "wc" not in self._places else 0)
            if rt_rt and len(commands) == 1:
                commands.insert(0 if TR.of(commands[0] or 0) else 1, None)
            rt_rt = len(commands) == 2
            words, details = self._transfer(row, given, commands, channel, errors)
        bus = cells.bus(given.get("bus", ""), self._buses) if "bus" in self._places else "A"
        first, second = (
            stamps.duration(given[role], self._settings.get("response_unit"), self._evidence.decimal_comma)
            or None
            if role in given and not cells.NO_RESPONSE.search(given[role])
            else None
            for role in ("response_time", "response_time2")
        )
        time = time_cell(row, self._places)
        time_ns, basis = self.clock.read(time)
        unit_ns = times.SECOND if ":" in time else self._unit_ns * bool(re.fullmatch("[0-9.,]+", time))
        if stamps.COUNTER.fullmatch(time):
            unit_ns = self.clock.tick_ns
        return Message(
            time_ns,
            tuple(words),
            channel=channel,
            bus=bus,
            rt_rt=rt_rt,
            gaps_ns=(first, second),
            errors=tuple(errors),
            time_basis=basis,
            precision_ns=max(1, unit_ns // 10**self._evidence.digits) if unit_ns else None,
            details=tuple(details or ()),
            comments=(" ".join(remarks),) if errors == ["message"] else (),
        )

    def _words(self, row: list[str], role: str, asked: int | None = None, has_errors: bool = False) -> Words:
        """`asked` is the number of words that the command calls for, where that is known."""
        items = [row[place].lower() for place in self._places.get(role, ())]
        if len(items) == 1:
            items = cells.ITEM.findall(items[0])
        while items and items[-1] in cells.NOTHING:
            items.pop()
        base = self._settings.get("data")
        if len(items) == 1 and (run := cells.words_of_run(items[0])):
            return _run(items[0], run, base, asked, has_errors)
        return [None if item in cells.NOTHING else cells.number(item, base, "the word") for item in items]

    def _commands(self, given: Cells, listed: int) -> list[int | None]:
        base = self._settings.get("fields", "decimal")
        if "sa" in given:
            given["sa"], direction = cells.split_direction(given["sa"])
            if direction:
                given["tr"] = direction
        fields: dict[str, int] = {
            role: cells.number(given[role], base, role, MAX_DATA_WORDS if role == "wc" else 31)
            for role in ("rt", "sa", "wc", "mode", "rt2", "sa2")
            if role in given
        }
        if "tr" in given:
            fields["tr"] = cells.direction(given["tr"])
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
            elif 0 < listed <= MAX_DATA_WORDS:
                fields["wc"] = listed
            if lacking := [role for role in ("rt", "tr", "sa", "wc") if role not in fields]:
                raise ValueError(f"it has no command word, and no {lacking[0]}")
            found.insert(0, command_word(fields["rt"], fields["tr"], fields["sa"], fields["wc"]))
        if len(found) == 1 and {"rt2", "sa2"} <= fields.keys():
            found.append(command_word(fields["rt2"], 1 - TR.of(found[0]), fields["sa2"], CODE.of(found[0])))
        if found[1:] == [0]:
            found.pop()  # a filler: it is no transmit command
        return [*sorted(found, key=TR.of)]

    def _transfer(
        self, row: list[str], given: Cells, commands: Words, channel: int, errors: list[str]
    ) -> tuple[Words, list[WordDetail]]:
        known = [command_of(word, channel, self._edition_a) for word in commands if word is not None]
        first, asked, rt_rt = known[0], known[-1].data_words, len(commands) == 2
        data = self._words(row, "data", asked, bool(errors))
        if cells.ABSENT in row and not errors and 0 < len(data) < asked:
            raise ValueError(f"it ends after {len(data)} of its {asked} data words")
        if "data" not in self._places and not errors:
            data = [None] * asked
        elif asked < len(data) and self._is_buffer(data, asked) and "word_count" not in errors:
            data = data[:asked]  # the rest of a fixed buffer
            self.left_out += 1
        statuses = [
            cells.number(given[role], self._settings.get("status"), "the status") if role in given else None
            for role in ("status", "status2")
        ]
        if "no_response" in errors or first.broadcast:
            statuses = [word or None for word in statuses]  # zero is a filler where none came
        listed = [role in self._places for role in ("status", "status2")]
        if rt_rt and self._receiver_is_first(statuses, known):
            statuses.reverse()
            listed.reverse()
        due = [True, not first.broadcast] if rt_rt else [not first.broadcast, False]
        one, two = (
            [word] if word is not None else unlisted_status(is_due and not is_listed, errors)
            for word, is_due, is_listed in zip(statuses, due, listed, strict=True)
        )
        opening, closing = (one, two) if rt_rt else (one, []) if first.tr else ([], one)
        if (rt_rt or first.tr) and data and not opening and not known[-1].broadcast:
            if "no_response" in errors and (listed[0] or not rt_rt):
                data = []
                self.left_out += 1
            else:
                opening = [None]
        return in_bus_order(commands, opening, data, closing)

    def _is_buffer(self, data: Words, asked: int) -> bool:
        fills_columns = len(data) == len(self._places.get("data", ())) > 1
        return len(data) == MAX_DATA_WORDS or (fills_columns and not any(data[asked:]))

    @staticmethod
    def _receiver_is_first(statuses: Words, commands: list[Command]) -> bool:
        receivers, senders = ({each.rt for each in commands if each.tr == tr} for tr in (0, 1))
        first, second = (None if word is None else RT.of(word) for word in statuses)
        return receivers != senders and (first in receivers or (first is None and second in senders))
