"""The result for people: a summary, the most telling finds of each kind, and on request every word."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain, groupby, zip_longest
from typing import Any

from mil1553.analysis.words.series import LEAST_TRANSFERS
from mil1553.analysis.words.text import described, numbers_text
from mil1553.analysis.words.verdicts import Entry, Verdict
from mil1553.errors import counted
from mil1553.icd.names import shown
from mil1553.traffic.history.names import MAX_MESSAGES

_RELAYS_SHOWN, _RECEIVERS_SHOWN, _FINDS_SHOWN = 4, 3, 3
_Find = tuple[Entry, Verdict]
_HEADINGS = {"checksum": "Checksums", "counter": "Counters", "smooth": "Smooth values", "flags": "Flags"}


def lines(found: dict[str, Any], show_all: bool) -> Iterator[str]:
    entries = found["messages"]
    if not entries:
        yield "No message has valid data words."
        return
    yield from _summary(found)
    if show_all:
        for entry in entries:
            yield from _message_lines(entry)
        return
    yield from _relay_lines(entries)
    yield from _shared_run_lines(entries)
    for kind, heading in _HEADINGS.items():
        yield from _find_lines(entries, kind, heading)
    yield "\n--all lists every word, and -Y chooses messages. Bit 0 is the least significant."


def _summary(found: dict[str, Any]) -> Iterator[str]:
    entries, counts = found["messages"], found["counts"]
    transfers = sum(entry["transfers"] for entry in entries)
    yield (
        f"{counted(sum(counts.values()), 'data word')} in {counted(len(entries), 'recurring message')}, "
        f"inferred from {counted(transfers, 'valid transfer')}"
    )
    text = ", ".join(f"{count:,} {kind}" for kind, count in counts.items())
    if rare := sum(len(entry["words"]) for entry in entries if entry["transfers"] < LEAST_TRANSFERS):
        text += f" ({rare:,} with under {LEAST_TRANSFERS} transfers)"
    yield text
    if not found["schedule_is_complete"]:
        yield f"Only the first {MAX_MESSAGES:,} recurring messages were followed."


def _message_lines(entry: Entry) -> Iterator[str]:
    channel = f" ({shown(entry['channel_name'])})" if entry["channel_name"] else ""
    yield f"\n{entry['message']}{channel}  {entry['label']}  {counted(entry['transfers'], 'valid transfer')}"
    for text, alike in groupby(entry["words"], described):
        yield f"  {numbers_text([verdict['word'] for verdict in alike]):>5}  {text}"


def _in_turn(groups: list[list[Any]]) -> list[Any]:
    """The first of each group, then the second of each, and so on."""
    return [item for item in chain.from_iterable(zip_longest(*groups)) if item is not None]


def _place(entry: Entry) -> str:
    source = f"source {entry['source']} " if entry["source"] else ""
    return f"{source}channel {entry['channel']}"


def _ends(entry: Entry) -> tuple[str, str]:
    """The sender and the receiver of a message, by their names if they have any."""
    sender, _, receiver = entry["label"].partition("  ")[0].partition(" → ")
    return sender, receiver


def _by_sender(entries: list[Entry], key: str) -> dict[tuple[str, str], list[_Find]]:
    """The words whose `key` names another message, by the place and the sender of that message."""
    by_name = {entry["message"]: entry for entry in entries}
    found = defaultdict(list)
    for entry in entries:
        for verdict in entry["words"]:
            if key in verdict:
                origin = by_name[verdict[key]]
                found[_place(origin), _ends(origin)[0]].append((entry, verdict))
    return found


def _relay_lines(entries: list[Entry]) -> Iterator[str]:
    """Whose data goes on to whom, with an example. Data that another passes on says more than data sent twice."""
    relays = []
    for (place, sender), copies in _by_sender(entries, "origin").items():
        passed_on = [copy for copy in copies if (_place(copy[0]), _ends(copy[0])[0]) != (place, sender)]
        relays.append((len(passed_on), place, sender, passed_on or copies))
    if not relays:
        return
    relays.sort(key=lambda relay: (relay[2] == "BC", -relay[0]))
    yield f"\nCopies, by who sent the data first{_some_of(_RELAYS_SHOWN, len(relays))}"
    for _, place, sender, copies in relays[:_RELAYS_SHOWN]:
        yield f"  {sender} on {place}: {counted(len(copies), 'word')} in {_routes(copies, place)}"
        entry, verdict = max(copies, key=lambda copy: copy[1]["changes"])
        yield f"    {entry['message']} word {verdict['word']} is a {described(verdict)}"


def _shared_run_lines(entries: list[Entry]) -> Iterator[str]:
    """The terminals whose constants the controller also sends, those that reach the most others first."""
    shared = _by_sender(entries, "same_as")
    if not shared:
        return
    ranked = sorted(shared, key=lambda key: -len({entry["message"] for entry, _ in shared[key]}))
    yield f"\nRuns of constants from a terminal that the controller sends to others{_some_of(_RELAYS_SHOWN, len(ranked))}"
    for place, sender in ranked[:_RELAYS_SHOWN]:
        words = shared[place, sender]
        yield f"  {sender} on {place}: {counted(len(words), 'word')} in {_routes(words, place)}"
        entry, first = max(words, key=lambda word: word[0]["transfers"])
        run = [verdict for verdict in entry["words"] if verdict.get("same_as") == first["same_as"]]
        own, theirs = (numbers_text([verdict[key] for verdict in run]) for key in ("word", "same_as_word"))
        yield f"    {entry['message']} words {own} equal {first['same_as']} words {theirs}"


def _routes(finds: list[_Find], origin_place: str) -> str:
    """Who sends these words, and to whom, as in 'BC → RT 1, RT 2'."""
    routes = Counter((_place(entry), *_ends(entry)) for entry, _ in finds)
    receivers = defaultdict(list)
    for (place, sender, receiver), _ in routes.most_common(_RECEIVERS_SHOWN):
        receivers[place, sender].append(receiver)
    text = "; ".join(
        f"{sender} → {', '.join(names)}" + ("" if place == origin_place else f" on {place}")
        for (place, sender), names in receivers.items()
    )
    others = len(routes) - _RECEIVERS_SHOWN
    return f"{text}; {counted(others, 'more route')}" if others > 0 else text


def _interest(find: _Find) -> tuple[int, ...]:
    """A key that is greatest for a wrong checksum, a whole cycle of a counter, or a value that rises and falls."""
    _, verdict = find
    is_exact_cycle = verdict.get("exact_step") and verdict["wrap"] and not verdict["other_bits"]
    is_measurement = verdict["kind"] == "smooth" and not verdict.get("trend")
    return verdict.get("wrong", 0), bool(is_exact_cycle or is_measurement), verdict["changes"]


def _some_of(most: int, total: int) -> str:
    return f" ({most} of {total:,})" if total > most else ""


def _find_lines(entries: list[Entry], kind: str, heading: str) -> Iterator[str]:
    """The finds of one kind that have the most evidence, from each channel in turn."""
    finds = [
        (entry, verdict)
        for entry in entries
        for verdict in entry["words"]
        if verdict["kind"] == kind and verdict["word"] != verdict.get("low_word")
    ]
    if not finds:
        return
    by_channel, seen = defaultdict(list), set()
    for entry, verdict in sorted(finds, key=_interest, reverse=True):
        on_any_channel = entry["message"].rpartition(":")[2], verdict["word"]
        if on_any_channel not in seen:
            seen.add(on_any_channel)
            by_channel[_place(entry)].append((entry, verdict))
    rows = []
    for entry, verdict in _in_turn(list(by_channel.values()))[:_FINDS_SHOWN]:
        numbers = sorted({verdict["word"], verdict.get("low_word", verdict["word"])})
        rows.append((entry["message"], entry["label"], f"word {numbers_text(numbers)}", described(verdict)))
    yield f"\n{heading}{_some_of(len(rows), len(finds))}"
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "  ".join(map(str.ljust, row, widths)).rstrip()
