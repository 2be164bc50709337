"""The dissector against the standard, the Python classifier and the real recordings."""

import gzip
import json
import random
from collections import defaultdict
from dataclasses import replace

import pytest

import mil1553
from mil1553.model.fields import FIELDS
from mil1553.model.message import layout_of, monitor_flags
from mil1553.protocol.flags import ERRORS
from mil1553.protocol.words import StatusWord
from tests.helpers import tshark
from tests.helpers.vectors import EDITION_A, VECTORS, broken_messages

AS_EDITION_A = ("-o", f"mil1553.edition_a:{EDITION_A}")
INFO = ["%i"]
OF_ONE_MESSAGE = [name for name, field in FIELDS.items() if field.part != "history"]


def words_as(role, message):
    return [word for word, its in zip(message.words, message.roles, strict=True) if its == role]


def transfer_values(message):
    commands = layout_of(message).commands
    transmit, receive = ([command for command in commands if command.tr == tr][:1] for tr in (1, 0))
    return {
        "tx.rt": [command.rt for command in transmit],
        "tx.sa": [command.sa for command in transmit],
        "rx.rt": [command.rt for command in receive],
        "rx.sa": [command.sa for command in receive],
        "format": [message.format],
        "silent_rt": [message.silent_rt],
        "broadcast": [True for command in commands[:1] if command.broadcast],
        "cmd": message.commands,
        "status": message.statuses,
        "data": message.data,
        "stray": words_as(None, message),
        "rt": [command.rt for command in commands],
        "tr": [command.tr for command in commands],
        "sa": [command.sa for command in commands],
        "mode": [command.mode for command in commands],
        "wc": [command.data_words for command in commands if command.mode is None],
    }


def all_values(message):
    values = defaultdict(list, transfer_values(message))
    for name in "source channel bus stamp time_basis counter_ns precision_ns gap_precision_ns".split():  # noqa: SIM905
        values[name] = [getattr(message, name)]
    values |= {
        "version": [1],
        "flags": [monitor_flags(message)],
        "marks": [sum(FIELDS[f"mark.{name}"].mask for name in message.marks)],
        "rt_rt": [message.rt_rt or None],
        "error": [bool(message.errors) or None],
        "word_count": [len(message.words)],
        "response_time": [gap / 1000 for gap in message.gaps_ns if gap is not None],
        "word": message.words,
        "word.unknown": [True] * message.words.count(None),
        "tag": [kind for kind, _ in message.tags],
    }
    values |= {f"error.{name}": [True] for name in message.errors}
    values |= {f"mark.{name}": [True] for name in message.marks}
    values |= {f"data.{number}": [word] for number, word in enumerate(message.data, 1)}
    for word in message.statuses:
        for name, value in ({} if word is None else StatusWord.parse(word.to_bytes(2, "big"))).items():
            values[f"status.{name}"].append(value)
    for detail in message.details:
        for name in ("sync", "bus", "manchester_bit", "gap_ns"):
            values[f"word.{name}"].append(getattr(detail, name))
        values["word.extra_bits"].append(detail.extra_bits or None)
        values["fault"].append(bool(detail.faults) or None)
        for name in detail.faults:
            values[f"fault.{name}"].append(True)
    return {name: values[name] for name in OF_ONE_MESSAGE}


def known(values):
    return {name: [value for value in some if value is not None] for name, some in values.items()}


def parsed(packet):
    kinds = {"string": str, "double": float}
    return {
        name: [kinds.get(FIELDS[name].type, lambda text: int(text, 0))(text) for text in texts]
        for name, texts in packet.items()
    }


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    path = tmp_path_factory.mktemp("generated") / "broken.pcapng"
    mil1553.write(path, broken_messages(5000))
    return path, list(mil1553.read(path, edition_a=EDITION_A))


def test_vectors(tmp_path):
    path = tmp_path / "vectors.pcapng"
    mil1553.write(path, [vector.message for vector in VECTORS])
    roles = {"cmd": "C", "status": "S", "data": "D", "stray": "-"}
    packets = tshark.fields(path, ["format", "silent_rt", *roles], *AS_EDITION_A)
    for vector, packet in zip(VECTORS, packets, strict=True):
        pairs = list(zip(vector.message.words, vector.roles, strict=True))
        expected = {name: [word for word, its in pairs if its == letter] for name, letter in roles.items()}
        assert parsed(packet) == known(
            expected | {"format": [vector.format], "silent_rt": [vector.silent_rt]}
        )
    assert tshark.columns(path, INFO, *AS_EDITION_A) == [[vector.info] for vector in VECTORS]
    to_5, from_5, to_all = ["BC", "RT 5"], ["RT 5", "BC"], ["BC", "Broadcast"]
    assert tshark.columns(path, ["%s", "%d"])[:10] == [
        *(to_5, from_5, ["RT 6", "RT 5"], to_5, from_5, to_5),
        *(to_all, ["RT 6", "Broadcast"], to_all, to_all),
    ]


def test_every_field_of_broken_messages(generated):
    path, messages = generated
    packets = tshark.fields(path, OF_ONE_MESSAGE, *AS_EDITION_A)
    for message, packet in zip(messages, packets, strict=True):
        assert parsed(packet) == known(all_values(message)), message
    assert all(any(packet[name] for packet in packets) for name in OF_ONE_MESSAGE)
    assert tshark.columns(path, INFO, *AS_EDITION_A) == [[str(message)] for message in messages]


@pytest.mark.parametrize("passes", [(), ("-2",)])
@pytest.mark.parametrize(
    "name", ["error", "silent_rt", "wc", "status.busy", "data.3", "stray", "fault", "tag"]
)
def test_a_field_is_there_with_no_tree_shown(generated, name, passes):
    path, messages = generated
    values = (known(all_values(message))[name] for message in messages[:500])
    expected = [number for number, some in enumerate(values, 1) if some]
    assert expected
    assert tshark.numbers(path, f"mil1553.{name}", "-c", 500, *passes, *AS_EDITION_A) == expected


@pytest.mark.parametrize(
    "names",
    [
        ["cmd", "wc", "status", "data", "data.2", "stray", "silent_rt", "bus", "stamp", "word.sync"],
        ["response_time", "tx.rt", "tx.sa", "rx.rt", "rx.sa"],
        ["counter_ns", "precision_ns"],
    ],
)
def test_a_message_takes_nothing_from_an_earlier_one_like_it(generated, tmp_path, names):
    rng, path = random.Random(2), tmp_path / "alike.pcapng"

    def alike(message):
        words = [rng.choice([word] * 4 + [0x2800, rng.getrandbits(16)]) for word in message.words]
        gaps, counter, precision = (rng.choice([None, 4500, 8500]), None), *rng.choices([None, 7], k=2)
        return replace(message, words=words, gaps_ns=gaps, counter_ns=counter, precision_ns=precision)

    mil1553.write(path, [alike(message) for message in generated[1][:200] for _ in range(5)])
    rows = tshark.columns(path, [*INFO, *(f"%Cus:mil1553.{name}" for name in names)], *AS_EDITION_A)
    for message, (info, *cells) in zip(mil1553.read(path, edition_a=EDITION_A), rows, strict=True):
        shown = {name: cell.split(",") if cell else [] for name, cell in zip(names, cells, strict=True)}
        values = known(all_values(message))
        assert (info, parsed(shown)) == (str(message), {name: values[name] for name in names})


@pytest.mark.parametrize("name", ["clean-dated", "errors-8ch", "mixed-no-year", "damaged"])
def test_real_recordings(recordings, tmp_path, name):
    path = tmp_path / "real.pcapng"
    mil1553.write(path, mil1553.read(recordings / f"{name}.c10"))
    messages = list(mil1553.read(path))
    transfer = list(transfer_values(messages[0]))
    observed = ["frame.time_epoch", "channel", "bus", "rt_rt", "word", *(f"error.{e}" for e in ERRORS)]
    packets = tshark.fields(path, transfer + observed)
    for message, packet in zip(messages, packets, strict=True):
        assert parsed({name: packet[name] for name in transfer}) == known(transfer_values(message))
    assert tshark.columns(path, INFO) == [[str(message)] for message in messages]

    with gzip.open(recordings / "expected" / f"{name}.jsonl.gz") as lines:
        expected = sorted(map(json.loads, lines), key=lambda row: row["channel"])
    packets.sort(key=lambda packet: int(packet["channel"][0]))
    for row, packet in zip(expected, packets, strict=True):
        assert (packet["channel"], packet["bus"]) == ([str(row["channel"])], [row["bus"]])
        assert [int(word, 16) for word in packet["word"]] == row["words"]
        assert bool(packet["rt_rt"]) == row["rt_rt"]
        assert {error for error in ERRORS if packet[f"error.{error}"]} == set(row["errors"])
        time_ns = int(packet["frame.time_epoch"][0].replace(".", ""))
        assert abs(time_ns % (86_400 * 10**9) - row["time_of_day_ns"]) <= 5000
