"""The small languages: filters, ICDs and bus maps."""

import re
import tempfile
from functools import cache
from pathlib import Path

import mil1553
from mil1553.analysis.report import choose
from mil1553.filter import compile_filter
from mil1553.icd import load_icd, signals
from mil1553.icd.bus_map import load_bus_map
from mil1553.icd.model import ENCODINGS
from mil1553.io.base.metadata import Metadata
from mil1553.io.editing.setting import Setter
from mil1553.model.batch import Batch
from mil1553.model.fields import FIELDS
from mil1553.wireshark.script import script
from tests.fuzz.mutate import mutated
from tests.fuzz.target import Target
from tests.fuzz.using import command
from tests.helpers.command import SAMPLES
from tests.helpers.expressions import Expressions
from tests.helpers.vectors import broken_messages
from tests.helpers.workbooks import (
    DATE,
    HEAD,
    RAISED,
    Formula,
    Merged,
    Runs,
    Styled,
    parts_of,
    struck,
    workbook,
    zipped,
)
from tests.helpers.worked_signals import WORKED, icd_text, message

_FOLDER = tempfile.TemporaryDirectory()
_FILTERS = (
    'time >= "Aug 16, 2018 17:26:23.5" or time < 2018-08-16T17:26:23+02:00 xor time_epoch > 1534440383.5',
    "time in {343:16:47:12.35..001:00:00:01} or time in {16:47..16:48:30} or time in {500ms..2min}",
    'format matches r"^(rt|bc)_\\w{2,3}$" && icd.m.text ~ "[a-z?]+" and !(icd.m.text contains \'K\')',
    "icd.m.s0 > icd.m.s1 or icd.m.wide in {1, 3..0xffffffffffffffff} or icd.m.wide & 0b101 != counter_ns",
    "all rt != status.rt and (data.1 & 0xff00) == 0x1200 or count(icd.m.s2) > frame.number or mil1553",
)
_NAMES = "time time_epoch time_relative number icd.m.text icd.m.wide icd.m.s0"
_SIGNS = "== !== <= ~ contains & and xor not all in { } .. , ( ) count() (error) -1 1e999"
_FILTER_WORDS = [*FIELDS, *_NAMES.split(), *_SIGNS.split()]
_SETTING = re.compile(rf"\b(?:{'|'.join(ENCODINGS)}|(\d+))\b".encode())
_XML_VALUE = re.compile(rb'(?<=>)[^<]+|(?<==")[^"]{1,8}(?=")')
_MESSAGES = """\
version: 1
bit_numbering: lsb0
word_order: low_first
terminals: {5: {name: INU, receive: [1, 4-7]}, 0:6: Radar}
messages:
  tick: {rt: 5, mode: 1, direction: T, rate: 20ms}
  nav: &nav
    {rt: 5, sa: 3, direction: T, channels: [0, 1], description: Navigation, signals: {
      state: &state {word: 1, bits: 1..0, values: {0: off, 0b01: on}, unit: V},
      copy: {<<: *state, word: 2, type: signed}}}
  again: {<<: [*nav], direction: receive}
  sync: {rt: broadcast, mode: 17, direction: receive, signals: {frame: {word: 1, bit: 7, type: boolean}}}
  paged:
    {rt: 5, sa: 3, direction: T, checksum: {word: last, type: xor}, when: {page: [0, 1, high]}, valid_if: ok, signals: {
      page: {word: 1, bits: 15..14, values: {3: high}},
      ok: {word: 1, bit: 0, type: boolean},
      count: {word: 1..4, no_value: [0, 0xFFFF], min: 1, max: 64},
      level: {word: 2, type: ieee32, values: {-1: none}, min: -1, max: 16, valid_if: {count: [2, 4]}}}}
"""
_SHEETS = {
    "ranges.csv": """\
Navigation bus,,,,,,,,,,,,,
Message,RT,SA,Mode,Channel,T/R,Signal,Word,Bits (lsb0),Type,Scale,Unit,Values,Remarks,Rate (Hz)
nav,RT 05,3,,"0, 1",T,altitude,1..2,,BNR,180/2^15,ft,,x,50
,,,,,,heading,2,15..8,uint8,,deg,,"two
lines",
,,,,,,state,4,1..0,enum,,,0=off; 1=aligning; 2=ready,,
sync,31,,17,all,rx,frame,1,,int16,-,,,,async
""",
    "places.txt": """\
sep=;
Msg;RT;SA;Dir;Parameter;Word;Words;Start bit;Bit length;Bit numbering;Type;MSB weight;Offset;Word order
nav;5;3;tx;speed;1;1;4;8;msb0;2c;0,5;-40;
;;;;name;1;3;;;;text;;;LSW first
;;;;angle;2;;;;;float32;;1,5e3;MSW
""",
    "ends.tsv": "Message\tRT\tSA\tT/R\tSignal\tWord\tMSB bit (msb1)\tLSB\tResolution\n"
    "m\t5\t3\t1\ts\t1\t3\t9\t1/64\n",
}
_WORKBOOKS = {
    "table.xlsx": {
        "Cover": [["Bit 0 is the MSB"], ["Issued", Styled(45_000, DATE)]],
        "Signals": [
            [*HEAD[:4], "Channel", *HEAD[4:], "Bit", "Type", "Scale", "Range", "Validity", "Page", "Values"],
            [Merged("nav", 4), 5, "03", "T", 0, "good", 1, 0, "flag"],
            [*[None] * 5, "page", 1, "1..3", None, None, None, None, None, "1=fuel; 2=oil"],
            [*[None] * 5, "mass", 2, None, "BNR", Formula("=1/64", 1 / 64), "±90", "good", "page = fuel"],
            [*[None] * 5, "sum", 3, None, "Checksum xor"],
            struck(["old", 5, 4, "R", 0, "gone", 1]),
        ],
    },
    "blocks.xlsx": {
        "nav": [
            ["RT: 5", "Subaddress", 3, "Direction", "Transmit", "Bus", "AV1"],
            ["Word", "Signal", "Type", "Scale", "Min"],
            [1, "speed", "int16", Runs(["2", Styled("-4", RAISED)]), -10],
            [2, "Spare"],
        ],
    },
}
_DTS = """\
translatable_message_definitions:
  NAV:
    msg_data: {command: [11366, 0], lru_addr: [5, 0], lru_subaddr: [3, 0], bus: AV1, desc: Navigation}
    word_elem:
      east: {offset: 0, cnt: 2, schema: SIGNED32, msbval: 90.0, uom: deg}
      speed: {off: 1, cnt: 3, schema: CAPS}
    bit_elem:
      valid: {offset: 0, cnt: 1, schema: UNSIGNEDBITS, msbval: 1.0, msb: 1, lsb: 1}
      heat: {offset: 1, cnt: 2, schema: SIGNEDBITS, msbval: 32.0, msb: 5, lsb: 12}
  RELAY:
    msg_data: {lru_addr: [6, 5], lru_subaddr: [3, 3], lru_name: [HUD, INS], rate: 50.0, bus: AV2}
    word_elem: {raw: {offset: 0, cnt: 1, schema: UNSIGNED16, msbval: 0}}
    bit_elem:
  BIT:
    msg_data: {command: [12275, 0], lru_addr: [5, 0], lru_subaddr: [31, 0], bus: AV2, wrdcnt: 1, mode_code: true}
    word_elem: {raw: {offset: 0, cnt: 1, schema: SIGNED16, msbval: 0.1}}
supplemental_bus_map_command_words:
  AV1: [[11266, 0]]
"""
_BUS_MAP = """\
version: 1
profile: notice2
terminals:
  5: Inertial unit
  "3:*": {name: Stores, edition: 1553A}
  1:6, 7:6: {edition: 1553C, absent: yes}
  6: {receive: [1, 4-7], transmit: {2: [16]}, mode_codes: [2, 4, 18], wrap_around: false}
messages:
  nav: {channel: 0, rt: 5, direction: T, sa: 3, rate: 50Hz}
absent: &spare [6:8, 1:0]
accept:
  - service_request
  - {rule: late_response, terminals: *spare, reason: waiver 14}
"""


def every_encoding():
    """An ICD with a signal of each kind, in the messages of `tests.icd.worked`."""
    kinds = dict.fromkeys(signal for signal, _, _ in WORKED)
    listed = "".join(f",\n    s{number}: {signal}" for number, signal in enumerate(kinds))
    return icd_text(f"{{word: 1}}, text: {{word: 1..3, type: ascii}}, wide: {{word: 1..4}}{listed}")


@cache
def _capture():
    path = Path(_FOLDER.name, "capture.pcapng")
    mil1553.write(path, [*(message(words) for _, words, _ in WORKED), *broken_messages(100)], force=True)
    return path


@cache
def _batch():
    return Batch.from_messages(list(mil1553.read(_capture())))


@cache
def _signals():
    (path := Path(_FOLDER.name, "icd.yaml")).write_text(every_encoding())
    return signals(load_icd(path))


def _filters():
    expressions = Expressions({name: [] for name in FIELDS}, seed=1)
    texts = [*_FILTERS, *(expressions.expression(1) for _ in range(8))]
    return {f"{number}.txt": text.encode() for number, text in enumerate(texts)}


def _mutated_filter(data, random):
    if random.random() < 0.5:
        return mutated(data, random)
    words = data.split()
    for _ in range(random.choice((1, 1, 2))):
        at = random.randrange(len(words))
        words[at : at + (random.random() < 0.8)] = [random.choice(_FILTER_WORDS).encode()]
    return b" ".join(words)


def _mutated_icd(data, random):
    """Half the time it stays well formed, with a number or a type changed."""
    if random.random() < 0.5 or not (found := list(_SETTING.finditer(data))):
        return mutated(data, random)
    start, end = (old := random.choice(found)).span()
    numbers = (0, 1, 2, 4, 7, 8, 15, 16, 17, 31, 32, 63, 64, -1, "1e308", "1e-320")
    return data[:start] + str(random.choice(numbers if old[1] else ENCODINGS)).encode() + data[end:]


def _mutated_workbook(data, random):
    """Mostly one part of the archive is changed, since its checksums would turn other damage away."""
    if random.random() < 0.1:
        return mutated(data, random)
    parts = parts_of(data)
    with_cells = [name for name in parts if "worksheets/" in name or "Strings" in name]
    name = random.choice(with_cells if random.random() < 0.7 else list(parts))
    if random.random() < 0.4 or not (values := list(_XML_VALUE.finditer(parts[name]))):
        return zipped(parts | {name: mutated(parts[name], random)})
    value = random.choice(values)
    changed = parts[name][: value.start()] + mutated(value[0], random) + parts[name][value.end() :]
    return zipped(parts | {name: changed})


def _workbooks():
    return {name: workbook(sheets) for name, sheets in _WORKBOOKS.items()}


def _filter(path):
    text = path.read_bytes().decode(errors="surrogateescape")  # as from a command line
    assert compile_filter(text, _signals()).mask(_batch()).shape == (len(_batch()),)


def _icd(path):
    icd = load_icd(path)
    script(icd, {(0, 0): "AV1"}).encode()
    for options in (["--to=csv"], ["--to=jsonl", "--long", "--include-invalid"], ["--to=parquet"]):
        command("decode", _capture(), "--icd", path, *options)
    with tempfile.TemporaryDirectory() as folder:
        command("decode", _capture(), "--icd", path, "--split=message", "-o", Path(folder, "out.csv"))
    command("check", _capture(), "--all", "--icd", path)
    command("show", _capture(), "--icd", path)
    for trace in choose(icd, (), Metadata())[0]:
        trace.add(_batch(), _batch().time_ns)
        trace.plot(16)


@cache
def _settable_icd():
    (path := Path(_FOLDER.name, "settable.yaml")).write_text(
        every_encoding().replace(
            "signals: {", "checksum: {word: last, type: sum}, signals: {named: {word: 1, values: {1: on}}, "
        )
    )
    return load_icd(path)


def _settings():
    texts = [f"m.{signal.name}=0" for signal in _settable_icd().messages[0].signals]
    texts += ["m.text=OK", "icd.m.named = on", "m.s=0b101", "m.s=0x1F", "m.s=1.5e3", "m.s=2^15"]
    return {f"{number}.txt": text.encode() for number, text in enumerate(texts)}


def _mutated_setting(data, random):
    """Mostly the name stays, so that the value is read."""
    name, equals, value = data.partition(b"=")
    return (
        name + equals + mutated(value, random) if value and random.random() < 0.8 else mutated(data, random)
    )


def _set(path):
    setter = Setter(_settable_icd(), [path.read_bytes().decode(errors="surrogateescape")], None)
    assert (setter.apply(_batch()).word_count == _batch().word_count).all()
    assert list(setter.notices())


def _bus_map(path):
    command("check", _capture(), "--all", "--bus-map", path)
    command("show", _capture(), "--bus-map", path)
    script(bus_map=load_bus_map(path)).encode()


def _encoded(texts):
    return lambda: {name: text.encode() for name, text in texts.items()}


def _own():
    texts = {"merged.yaml": _MESSAGES.encode(), "encodings.yaml": every_encoding().encode()}
    return texts | {"flight.yaml": (SAMPLES / "flight.icd.yaml").read_text("utf-8").encode("utf-16")}


TARGETS = {
    "filter": Target(_filters, _filter, 500, _mutated_filter),
    "icd_yaml": Target(_own, _icd, 40, _mutated_icd),
    "icd_sheet": Target(_encoded(_SHEETS), _icd, 60, _mutated_icd),
    "icd_workbook": Target(_workbooks, _icd, 40, _mutated_workbook),
    "icd_dts": Target(_encoded({"dts.yaml": _DTS}), _icd, 60, _mutated_icd),
    "set": Target(_settings, _set, 300, _mutated_setting),
    "channels": Target(
        lambda: {"plain.txt": b"0,0", "sources.txt": b"0:3, 1:7"},
        lambda path: command("diff", "--summary", _capture(), "--channels", path.read_text("latin-1")),
    ),
    "bus_map": Target(_encoded({"map.yaml": _BUS_MAP}), _bus_map),
}
