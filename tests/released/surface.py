"""Lists all that a program may rely on, one promise to a line: `python -m tests.released.surface`."""

import inspect
import io
import json
import re
import subprocess
import tempfile
from functools import cached_property
from importlib import import_module
from itertools import filterfalse
from pathlib import Path
from xml.etree import ElementTree

import click
from scapy.packet import Packet
from scapy.supersocket import SuperSocket

import mil1553
from mil1553.icd import checksums, headings, own, qualifiers
from mil1553.icd.model import ENCODINGS
from mil1553.icd.sheet import columns
from mil1553.icd.terminals import LEGAL_COMMAND_SETTINGS
from mil1553.io import registry
from mil1553.io.registry import plug_ins
from mil1553.model import linktype
from mil1553.network import settings as layout_settings
from mil1553.network.findings import RULES as LAYOUT_RULES
from mil1553.network.layout import FAULTS as STUB_FAULTS
from mil1553.protocol.electrical import COUPLINGS
from mil1553.protocol.flags import ERRORS
from mil1553.protocol.formats import FORMAT_NAMES
from mil1553.protocol.rules import PROFILES, RULES, SEVERITIES
from mil1553.scapy.fields import _MODES_BY_NAME
from mil1553.sim import Terminal, faults, simulate
from mil1553.sim.devices import hooks, lines, process
from mil1553.sim.devices.hdl import design
from mil1553.sim.scenario import messages, named, reader, signals, terminals
from mil1553.validation import description, plan, validate
from mil1553.wireshark.interfaces import INTERFACES
from mil1553_cli.main import commands
from tests.helpers import analogue, tshark
from tests.helpers.command import SAMPLES, run
from tests.helpers.known_payloads import rarer_verdicts
from tests.helpers.released import VERSION_1
from tests.helpers.scenarios import saved

MODULES = ("mil1553", "mil1553.sim", "mil1553.validation", "mil1553.scapy", "mil1553.pyshark")
_FLIGHT, _ERRORS, _ICD = SAMPLES / "flight.c10", SAMPLES / "errors.pcapng", SAMPLES / "flight.icd.yaml"
_SCAPY_HOOKS = {"aliastypes", "fields_desc", "dispatch_hook", "desc"}
_CHOICES = ("verdict", "culprit", "kind", "what")  # keys whose values are names too
_PROTOCOLS = ("__enter__", "__next__", "__arrow_c_stream__")
_STEADY = """
duration: 4s
terminals: [1, 2, 3, 4, 5, 6, 7, 8]
schedule:
  - {rate: 50, from: {rt: 1, sa: 1}, wc: 1}
  - {rate: 50, from: {rt: 2, sa: 1}, wc: 1}
  - {rate: 50, from: {rt: 3, sa: 1}, wc: 1}
  - {rate: 50, from: {rt: 4, sa: 1}, wc: 1}
  - {rate: 50, from: {rt: 5, sa: 1}, wc: 1}
  - {rate: 50, from: {rt: 6, sa: 1}, wc: 1}
  - {rate: 50, from: {rt: 7, sa: 1}, wc: 1}
  - {rate: 50, from: {rt: 8, sa: 1}, wc: 1}
  - {at: [11ms, 111ms, 211ms, 751ms, 1311ms, 1351ms, 1991ms, 2511ms, 2631ms, 3331ms, 3711ms, 3951ms], rt: 1, mode: 1}
"""
# Each terminal differs from the steady flight. `_is_lost` stops RT 7, and thins out RT 8.
_TROUBLED = """
duration: 4s
controller: {retries: 1}
terminals: [1, 2, {rt: 4, response_time: 13us}, 5, {rt: 6, status: [busy]}, 7, 8]
schedule:
  - {rate: 25, from: {rt: 1, sa: 1}, wc: 1}
  - {rate: 50, from: {rt: 2, sa: 1}, wc: 2}
  - {rate: 50, from: {rt: 4, sa: 1}, wc: 1}
  - {rate: 50, from: {rt: 5, sa: 1}, wc: 1}
  - {rate: 50, from: {rt: 6, sa: 1}, wc: 1}
  - {rate: 50, from: {rt: 7, sa: 1}, wc: 1}
  - {rate: 50, from: {rt: 8, sa: 1}, wc: 1}
  - {at: [1011ms, 3011ms], rt: 1, mode: 1}
faults: [parity rt=5 every=3, late_response rt=8 every=20]
"""


def _parameters(name, function):
    yield name
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for place, each in enumerate(parameters):
        if each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL) or each.name.startswith("_"):
            continue
        is_plain = isinstance(each.default, int | float | str | tuple | None)
        default = "" if each.default is each.empty else f"={each.default!r}" if is_plain else "=..."
        yield f"{name}({'*' if each.kind is each.KEYWORD_ONLY else place}, {each.name}{default})"


def _class(name, cls):
    yield f"{name} is {cls.__mro__[1].__name__}" if issubclass(cls, Exception) else name
    ours = [base for base in cls.__mro__ if base.__module__.startswith("mil1553")]
    inherited = {member for base in cls.__mro__ if base not in ours for member in vars(base)}
    if issubclass(cls, Packet):
        yield from (f"{name}.{field.name}" for field in cls.fields_desc)
    elif not issubclass(cls, Exception) and cls is not mil1553.Capture:  # which only `read` makes
        yield from _parameters(name, cls)
    if cls is mil1553.Capture or issubclass(cls, SuperSocket):
        inherited -= {"sr", "sr1", "send", "recv", "sniff", "close"}
        yield from (f"{name}.{each}" for each in _PROTOCOLS if hasattr(cls, each))
    members = {member for base in ours for member in (*vars(base), *vars(base).get("__annotations__", ()))}
    for member in members - inherited - _SCAPY_HOOKS:
        if not member.startswith("_"):
            value = inspect.getattr_static(cls, member, None)
            is_method = inspect.isroutine(value) and not isinstance(value, cached_property)
            yield from (
                _parameters(f"{name}.{member}", getattr(cls, member)) if is_method else [f"{name}.{member}"]
            )


def _validation_result():
    """The attributes that the manual gives. The classes are not public, and their other attributes may change."""
    result = validate(Terminal(5, response_time_ns=13_000), quick=True, paragraphs="5.2.1.6")
    paragraph = result.paragraphs[0]
    for path, value, attributes in (
        ("", result, "passed required_not_run paragraphs error"),
        (".paragraphs[]", paragraph, "number title verdict reason notes failures"),
        (".paragraphs[].failures[]", paragraph.failures[0], "bus case step sent expected came messages"),
    ):
        present = [name for name in attributes.split() if hasattr(value, name)]
        yield from (f"mil1553.validation.validate(){path}.{name}" for name in present)


def python():
    yield from _validation_result()
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            yield from (_class if inspect.isclass(value) else _parameters)(f"{module.__name__}.{name}", value)
    yield from (f"mil1553.read(*, {name})" for name in registry.built_in_options(registry.READ_OPTIONS))
    yield from (f"mil1553.write(*, {name})" for name in registry.built_in_options(registry.WRITE_OPTIONS))


def command(name="mil1553", node=commands):
    for param in node.params:
        if isinstance(param, click.Option):
            yield from (f"{name} {param.opts[-1]} {choice}" for choice in getattr(param.type, "choices", ()))
            yield from (f"{name} {flag}{'' if param.is_flag else ' VALUE'}" for flag in param.opts)
        else:
            yield f"{name} {param.metavar.removesuffix('...')}"
            yield from [f"{name} {param.metavar}"] * (param.nargs < 0)
    if isinstance(node, click.Group):
        for child in node.list_commands(None):
            yield f"{name} {child}"
            yield from command(f"{name} {child}", node.get_command(None, child))


def names():
    for entry in registry.built_in().values():
        yield from (f"format {entry.name} {each}" for each in ("reads", *entry.extensions))
    yield from (f"format {name} writes" for name in registry.writable())
    yield f"plug-in group {plug_ins.GROUP}"
    yield f"plug-in head of {plug_ins.HEAD_SIZE} bytes"
    yield from (f"plug-in attribute {name}" for name in plug_ins.ATTRIBUTES)
    listed = {
        "rule": RULES,
        "profile": PROFILES,
        "severity": SEVERITIES,
        "message format": FORMAT_NAMES,
        "error": ERRORS,
        "mark": linktype.MARKS,
        "stamp": linktype.STAMPS,
        "time basis": linktype.TIME_BASES,
        "fault": faults.KINDS,
        "fault setting": faults.SETTINGS,
        "hook": hooks.HOOKS,
        "program's request": lines.REQUESTS,
        "environment variable": (process.TIMEOUT_VARIABLE, process.TRACE_VARIABLE),
        "HDL design setting": design.SETTINGS,
        "HDL simulator": design.SIMULATORS,
        "HDL pin": [f"{role} is the port {pin.name}" for role, pin in design.CONVENTIONAL_PINS.items()],
        "description setting": description.SETTINGS,
        "layout setting": layout_settings.LAYOUT,
        "layout setting of a terminal": layout_settings.TERMINAL,
        "layout setting of a cable": layout_settings.CABLE,
        "layout setting of a coupler": layout_settings.COUPLER,
        "layout setting of a transceiver": layout_settings.TRANSCEIVER,
        "layout coupling": COUPLINGS,
        "layout fault": STUB_FAULTS,
        "layout rule": LAYOUT_RULES,
        "mode code": [f"{name} is {code}" for name, code in _MODES_BY_NAME.items()],
        # The settings inside these, and those of bus maps, are held by the kept files.
        "scenario setting": reader._SETTINGS,
        "scenario controller setting": reader._OF_EITHER_CONTROLLER,
        "scenario terminal setting": terminals._SETTINGS,
        "scenario message setting": (*messages.SETTINGS, *named.WHEN),
        "scenario signal": signals._KINDS,
        "ICD terminal setting": LEGAL_COMMAND_SETTINGS,
        "ICD message setting": (*own._DEFINITION_KEYS, *qualifiers.MESSAGE_KEYS),
        "ICD signal setting": own._SIGNAL_KEYS,
        "ICD signal type": ENCODINGS,
        "ICD bit numbering": headings.NUMBERINGS,
        "ICD checksum": checksums.KINDS,
        "ICD column": columns._CHOICES,
        "paragraph": [test.number for test in plan.TESTS],
    }
    yield from (f"{kind} {name}" for kind, values in listed.items() for name in values)


def _keys(path, value):
    if isinstance(value, list):
        for item in value:
            yield from _keys(f"{path}[]", item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}" + (f" {item}" if key in _CHOICES else "")
            yield from _keys(f"{path}.{key}", item)


def _is_lost(message):
    frame = message.time_ns // 20_000_000
    return (message.rt == 7 and frame >= 100) or (message.rt == 8 and frame % 6 == 3)


def _troubled_flights():
    """What `stats` and `diff --summary` say only of messages that stop, drop out or change."""
    with tempfile.TemporaryDirectory() as folder:
        steady, troubled = Path(folder, "steady.pcapng"), Path(folder, "troubled.pcapng")
        mil1553.write(steady, simulate(saved(Path(folder), _STEADY)))
        mil1553.write(troubled, filterfalse(_is_lost, simulate(saved(Path(folder), _TROUBLED))))
        yield from _keys("stats ", json.loads(run("stats", troubled, "--json").out))
        compared = run("diff", "--summary", steady, troubled, "--json", status=1)
        yield from _keys("diff --summary ", json.loads(compared.out))


def _ticks():
    for long in (False, True):
        ticks = mil1553.decode(_FLIGHT, _ICD, rate=1, long=long, include_invalid=True, signals="nav.altitude")
        yield from (f"decode --rate{' --long' * long} {field.name}: {field.type}" for field in ticks.schema)


def _validations():
    with tempfile.TemporaryDirectory() as folder:
        slow, junit = Path(folder, "slow.yaml"), Path(folder, "junit.xml")
        slow.write_text("response_time: 13us\nbroadcast: false")
        both = ("--paragraph", "5.2.1.6", "--paragraph", "5.2.2.2.2")
        for more, status in (
            (both, 0),
            ((*both, "--description", slow, "--junit", junit), 1),
            (("--paragraph", "5.2.2.2.2", "--description", slow), 1),
        ):
            done = run("validate", "--rt", 5, "--quick", *more, "--json", status=status)
            yield from _keys("validate ", json.loads(done.out))
        suite = ElementTree.parse(junit)
    yield from (f"validate --junit property {each.get('name')}" for each in suite.iter("property"))
    yield from (f"validate --junit class {each.get('classname')}" for each in suite.iter("testcase"))


def _measured():
    """The keys of `measure`, from a trace with a faulty terminal, a stray word and a noisy instrument."""
    sent = [*analogue.message({"volts": 0.9}, volts=4), analogue.Sent((0xF861, 0)), analogue.Sent((0x2810,))]
    trace = analogue.csv(analogue.trace(sent, 20e6, noise=0.02), rate=20e6).encode()
    for probe in ("stub", "load"):
        found = json.loads(run("measure", "-", "--probe", probe, "--json", input=trace, status=1).out)
        # Which figure has which verdict is chance.
        yield from (re.sub(r" \S+\.verdict ", " verdict ", key) for key in _keys("measure ", found))


def output():
    yield from _troubled_flights()
    yield from _ticks()
    yield from _validations()
    yield from _keys("info --tmats ", json.loads(run("info", _FLIGHT, "--tmats", "--json").out))
    for name in ("info", "stats", "check"):
        for capture in (_FLIGHT, _ERRORS, VERSION_1 / "merged.pcapng"):
            fails = name == "check" and capture.parent == SAMPLES
            yield from _keys(f"{name} ", json.loads(run(name, capture, "--json", status=int(fails)).out))
    yield from _keys("words ", json.loads(run("words", _FLIGHT, "--json").out))
    rarer = io.BytesIO()
    mil1553.write(rarer, rarer_verdicts(), format="pcapng")
    yield from _keys("words ", json.loads(run("words", "-", "--json", input=rarer.getvalue()).out))
    named = run("stats", _FLIGHT, "--icd", _ICD, "--json")
    yield from _keys("stats ", json.loads(named.out))
    replayed = run("replay", _FLIGHT, "--silence", 5, "-Y", "frame.number > 1", "-o", "-").stdout
    yield from _keys("diff ", json.loads(run("diff", _FLIGHT, "-", "--json", input=replayed, status=1).out))
    yield from _keys(
        "jsonl ",
        list(map(json.loads, run("convert", VERSION_1 / "capture.pcapng", "--to", "jsonl").out.splitlines())),
    )
    shifted = run("diff", _FLIGHT, _FLIGHT, "--offset", "3us", "--json", status=1)
    yield from _keys("diff ", json.loads(shifted.out))
    for pair in ((_FLIGHT, _ERRORS), (_FLIGHT, "-")):
        flights = run("diff", "--summary", *pair, "--json", input=replayed, status=1)
        yield from _keys("diff --summary ", json.loads(flights.out))
    with tempfile.TemporaryDirectory() as folder:
        unterminated = Path(folder, "bus.yaml")
        unterminated.write_text((SAMPLES / "network.yaml").read_text().replace("[78, 78]", "[open, open]"))
        for layout, status in ((SAMPLES / "network.yaml", 0), (unterminated, 1)):
            solved = json.loads(run("network", layout, "--json", status=status).out)
            yield from _keys("network ", solved)
            yield from (f"network .paths[].case {path['case']}" for path in solved["paths"])
    yield from _measured()
    header = run("convert", _ERRORS, "--to", "csv").stdout.decode("utf-8-sig").splitlines()[0]
    yield from (f"csv {column}" for column in header.split(","))
    yield from (f"arrow {field.name}: {field.type}" for field in mil1553.read(_ERRORS).to_arrow().schema)
    for long in (False, True):
        schema = mil1553.decode(_FLIGHT, _ICD, long=long, include_invalid=True, signals="nav.altitude").schema
        yield from (f"decode{' --long' * long} {field.name}: {field.type}" for field in schema)


def _glossary(name, home):
    return subprocess.run(
        [tshark.TSHARK, "-G", name], env=tshark.environment(home), capture_output=True, text=True, check=True
    ).stdout


def wireshark():
    """As the real tshark reports them. It takes scripts for its glossaries only from a plugin folder."""
    with tempfile.TemporaryDirectory() as home:
        run("wireshark", "install", "--icd", VERSION_1 / "icd.csv", env=tshark.environment(home))
        fields, preferences = (_glossary(name, home) for name in ("fields", "defaultprefs"))
    for row in (line.split("\t") for line in fields.splitlines()):
        if row[0] == "P" and row[2] == "mil1553":
            yield f"protocol {row[2]}"
        if row[0] == "F" and row[2].startswith("mil1553."):
            yield f"field {row[2]}: {re.sub(r'FT_U?INT.*', 'integer', row[3])}"
    yield from (f"preference {name}" for name in re.findall(r"^#(mil1553\.\w+):", preferences, re.MULTILINE))
    yield from (
        f"interface {name} {each.name}" for name, entry in INTERFACES.items() for each in entry.options
    )


PARTS = {part.__name__: part for part in (python, command, names, output, wireshark)}

if __name__ == "__main__":
    print(*(f"{name}: {line}" for name, part in PARTS.items() for line in sorted(set(part()))), sep="\n")
