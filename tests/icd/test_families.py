"""Large ICDs, whose signals are decoded a family at a time."""

import csv
import io
import json
import random

import pytest

from mil1553 import decode
from mil1553.analysis.decode import decoder
from mil1553.icd.values import Family
from tests.helpers.command import records, run
from tests.helpers.large_icds import icd_of, transfer
from tests.helpers.worked_signals import WORKED, icd_text, message


def _random_signal(chance):
    """A signal's settings, and a function that works out its value from a message's words."""
    word, low = chance.randint(1, 4), chance.randrange(15)
    width = chance.randint(2, 16 - low)
    labels = {chance.randrange(4): f"state {chance.randrange(99)}" for _ in range(2)}
    factor, top = chance.choice([3, 7, 25]), 2 ** (width - 1)
    settings, formula = chance.choice(
        [
            ({}, int),
            ({"type": "boolean"}, bool),
            ({"type": "signed"}, lambda u: u - 2 * top if u >= top else u),
            ({"type": "sign_magnitude"}, lambda u: top - u if u >= top else u),
            ({"type": "bcd"}, lambda u: int(f"{u:x}") if f"{u:x}".isdigit() else None),
            ({"scale": f"{factor}/1000"}, lambda u: u * factor / 1000),
            ({"values": labels}, lambda u: labels.get(u, u)),
        ]
    )

    def value(words):
        return formula(words[word - 1] >> low & 2**width - 1) if word <= len(words) else None

    return {"word": word, "bits": f"{low + width - 1}..{low}", **settings}, value


@pytest.fixture
def flight(saved):
    """A capture, an ICD of 40 messages, and the message and the values of each row of their table."""
    chance = random.Random(1)
    signals = [{f"s{n}": _random_signal(chance) for n in range(chance.randint(1, 9))} for _ in range(40)]
    messages = {f"m{n}": {name: pair[0] for name, pair in each.items()} for n, each in enumerate(signals)}
    transfers, rows = [], []
    for _ in range(400):
        number = chance.randrange(1, 45)  # one message never occurs, and some transfers match none
        words = [chance.getrandbits(chance.choice([2, 16])) for _ in range(chance.randint(1, 4))]
        transfers.append(transfer(number, words))
        if number < len(signals):
            values = {f"m{number}.{name}": value(words) for name, (_, value) in signals[number].items()}
            if any(value is not None for value in values.values()):
                rows.append((f"m{number}", values))
    return saved(transfers), saved(icd_of(messages)), rows


def test_json_lines(flight):
    capture, icd, rows = flight
    found = [dict(list(record.items())[4:]) for record in records("decode", capture, "--icd", icd)]
    assert found == [{"message": name, **values} for name, values in rows]


def test_csv(flight):
    capture, icd, rows = flight
    lines = list(csv.DictReader(io.StringIO(run("decode", capture, "--icd", icd).out), restval="short"))
    for line, (name, values) in zip(lines, rows, strict=True):
        filled = {key: cell for key, cell in list(line.items())[5:] if cell}
        read = {key: cell if cell.startswith("state") else json.loads(cell) for key, cell in filled.items()}
        assert (line["message"], read) == (name, {k: v for k, v in values.items() if v is not None})


def test_long_lines(flight):
    capture, icd, rows = flight
    found = [
        (f"{record['message']}.{record['signal']}", record["text"] or record["value"])
        for record in records("decode", capture, "--icd", icd, "--long")
    ]
    assert found == [pair for _, values in rows for pair in values.items() if pair[1] is not None]


@pytest.mark.parametrize("piece_bytes", [10_000, 2**23])
def test_arrow(flight, monkeypatch, piece_bytes):
    monkeypatch.setattr(decoder, "_PIECE_BYTES", piece_bytes)
    capture, icd, rows = flight
    table = decode(capture, icd).drop_columns(["time", "source", "channel", "bus"])
    for row, (name, values) in zip(table.to_pylist(), rows, strict=True):
        expected = {key: str(value) for key, value in values.items() if value is not None}
        assert row.pop("message") == name
        assert {key: str(value) for key, value in row.items() if value is not None} == expected


def test_worked_values_side_by_side(saved):
    head = "bit_numbering: msb1\nmessages:\n"
    lines = (
        f"  m{n}: {{rt: {n // 30}, sa: {n % 30 + 1}, direction: T, signals: {{s: {signal}}}}}\n"
        for n, (signal, _, _) in enumerate(WORKED)
    )
    capture = saved([transfer(n, words) for n, (_, words, _) in enumerate(WORKED)])
    table = decode(capture, saved(head + "".join(lines)))
    for n, (_, _, value) in enumerate(WORKED):
        assert table[f"m{n}.s"].drop_null().to_pylist() == ([] if value is None else [value])


@pytest.mark.parametrize(("encoding", "number"), [("unsigned", 2**64 - 1), ("signed", -1)])
def test_labels_of_64_bits(saved, encoding, number):
    icd = saved(icd_text(f"{{word: 1..4, type: {encoding}, values: {{{number}: ones, 0: none}}}}"))
    capture = saved([message([0xFFFF] * 4), message([0] * 4), message([0, 0, 0, 9])])
    assert decode(capture, icd)["m.s"].to_pylist() == ["ones", "none", "9"]


def test_the_steps_do_not_grow_with_the_icd(saved, monkeypatch):
    signals = {f"s{n}": {"word": n % 4 + 1, "scale": f"{n + 1}/64"} for n in range(10)}
    icd = saved(icd_of({f"m{n}": signals for n in range(100)}))
    calls, values = [], Family.values
    monkeypatch.setattr(Family, "values", lambda *arguments: calls.append(1) or values(*arguments))
    assert len(decode([transfer(n % 100, [1, 2, 3, 4]) for n in range(1000)], icd)) == 1000
    assert len(calls) == 1
