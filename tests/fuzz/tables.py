import gzip
import io
import json
from random import Random

from mil1553.io.reading.open import Input
from mil1553.io.reading.order import Order
from tests.fuzz.mutate import mutated
from tests.fuzz.target import Target
from tests.fuzz.use import read_and_write
from tests.helpers import texts
from tests.helpers.exports import random_export
from tests.helpers.tables import read_both_ways, with_changed_lines

_SOME = texts.MESSAGES[::3]
_STRANGE = (
    None,
    True,
    -1,
    0.5,
    2**64,
    1e308,
    "",
    "A",
    "\ud800",
    [],
    [[]],
    [None],
    [{}],
    {},
    {"type": 1},
    ["\ud800"],
)
_MAPPING = b"""version: 1
columns: {time: Zeit, command: Befehl, status: [Antwort], bus: Bus, response_time: Pause, data: W1 .. W3}
base: {command: hex, status: hex, data: decimal, fields: decimal}
time_unit: us
response_unit: us
date_order: dmy
bus_values: {1: A, 2: B}
"""
_WITH_TOTALS = texts.EXPORTS["months and runs"] + b"Total,16,,,\nEnd of log\n"
_MAPPED = (
    b"Bench 2\n\nZeit;Bus;Befehl;Antwort;Pause;W1;W2;W3\n"
    + b"7;1;0C82;0800;6,2;1234;77\n9;2;2821;2800;;5;;\n" * 3
)


def _with_strange_value(value, random):
    """Somewhere inside it."""
    if not value or not isinstance(value, list | dict) or random.random() < 0.1:
        return random.choice(_STRANGE)
    key = random.choice(list(value) if isinstance(value, dict) else range(len(value)))
    value[key] = _with_strange_value(value[key], random)
    return value


def _mutated_json(data, random):
    if random.random() < 0.5 or b"\0" in data:
        return mutated(data, random)
    lines = (_with_strange_value(json.loads(line), random) for line in data.splitlines())
    return "".join(json.dumps(line) + "\n" for line in lines).encode()


def _text(format):
    data = texts.written(format, _SOME)
    return {f"a.{format}": data, f"b.{format}": data, f"wide.{format}": data.decode().encode("utf-16")}


def _in_bulk(path):
    """The bulk path must also read what the careful path reads."""
    read_both_ways(path.read_bytes(), path.suffix[1:])


def _mutated_lines(data, random):
    if random.random() < 0.3:
        return mutated(data, random)
    return with_changed_lines(data.decode(), random, share=0.3)


def _resaved(table, **options):
    import pyarrow.parquet as pq

    pq.write_table(table, file := io.BytesIO(), **options)
    return file.getvalue()


def _parquet():
    """Checksums and compression would turn most damage away, so some have neither."""
    import pyarrow.parquet as pq

    ours = texts.written("parquet", _SOME)
    table = pq.read_table(io.BytesIO(ours), use_threads=False)
    few = table.select(["time", "words", "bus", "errors", "gaps_ns", "comments", "details", "tags"])
    return {
        "ours.parquet": ours,
        "plain.parquet": _resaved(few, compression="none", store_schema=False, write_statistics=False),
        "groups.parquet": _resaved(few, row_group_size=9, data_page_version="2.0", use_dictionary=False),
    }


def _mutated_parquet(data, random):
    import pyarrow as pa
    import pyarrow.parquet as pq

    if random.random() < 0.7:  # in place, since the index gives every offset
        changed = bytearray(data)
        for _ in range(random.choice((1, 1, 3))):
            changed[random.randrange(len(data))] = random.choice((0, 1, 0x7F, 0xFF, random.randrange(256)))
        return mutated(data, random) if random.random() < 0.2 else bytes(changed)
    table = pq.read_table(io.BytesIO(data), use_threads=False)
    nulls = pa.nulls(len(table), random.choice((pa.null(), pa.string(), pa.list_(pa.null()), pa.date32())))
    values = random.choice((b"\xff", "A", 0.5, -1, True, [1.5], [[1]], ["x"], [{"type": "x"}], {"a": 1}))
    column = random.choice((random.choice(table.columns), nulls, pa.array([values] * len(table))))
    place = random.randrange(table.num_columns)
    return _resaved(table.set_column(place, table.column_names[place], column))


def _in_time_order(path):
    list(Input(order=Order.TIME).open([path], lambda _: None))


def _run_mapped(path):
    (mapping := path.with_name("mapping.yaml")).write_bytes(_MAPPING)
    read_and_write(path, mapping=mapping)


def _run_mapping(path):
    (table := path.with_name("table.csv")).write_bytes(_MAPPED)
    read_and_write(table, mapping=path)


def _zipped():
    formats = ("jsonl", "csv", "parquet", "pcapng", "chapter10")
    return {f"{name}.gz": gzip.compress(texts.written(name, _SOME), mtime=0) for name in formats}


def _packed():
    import pyarrow as pa

    return {
        f"{name}.{suffix}": pa.compress(texts.written(name, _SOME), codec, asbytes=True)
        for name in ("csv", "pcapng", "chapter10")
        for suffix, codec in (("lz4", "lz4"), ("zst", "zstd"))
    }


def _random_exports():
    # The other seeds give exports that need a mapping or --tick.
    readable = (0, 2, 3, 4, 5, 7, 8, 11, 12, 13, 15, 16)
    return {f"{seed}.csv": random_export(Random(seed), 20)[0].encode() for seed in readable}


def _named(files, extension):
    return lambda: {f"{name}.{extension}": data for name, data in files.items()}


TARGETS = {
    "jsonl": Target(lambda: _text("jsonl"), read_and_write, 40, _mutated_json),
    "csv": Target(lambda: _text("csv"), read_and_write, 40),
    "text_in_bulk": Target(
        lambda: {f"a.{format}": texts.written(format, _SOME) for format in ("csv", "jsonl")},
        _in_bulk,
        40,
        _mutated_lines,
    ),
    "parquet": Target(_parquet, read_and_write, 60, _mutated_parquet),
    "parquet_in_order": Target(_parquet, _in_time_order, 30, _mutated_parquet),
    "export": Target(_named(texts.EXPORTS | {"totals": _WITH_TOTALS}, "csv"), read_and_write, 60),
    "random_export": Target(_random_exports, read_and_write, 40),
    "mapped_export": Target(lambda: {"a.csv": _MAPPED}, _run_mapped, 30),
    "mapping": Target(lambda: {"a.yaml": _MAPPING}, _run_mapping, 60),
    "idmp1553": Target(_named(texts.DUMPS, "txt"), read_and_write, 40),
    "gzip": Target(_zipped, read_and_write, 30),
    "lz4_and_zstd": Target(_packed, read_and_write, 60),
}
