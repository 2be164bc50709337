"""What a user says of an HDL design: its sources, its simulator and its pins."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from mil1553.errors import ReadError
from mil1553.sim.devices import hooks
from mil1553.util import times, yamlfile
from mil1553.util.guard import guard
from mil1553.util.yamlfile import Node

VERILOG_SUFFIXES = (".v", ".sv")
VHDL_SUFFIXES = (".vhd", ".vhdl")
YAML_SUFFIXES = (".yaml", ".yml")
ICARUS = "icarus"
# Those that cocotb's runner knows, each with the kinds of waveform file that it writes there.
SIMULATORS: dict[str, tuple[str, ...]] = {
    ICARUS: (".vcd", ".fst"),
    "ghdl": (".ghw",),
    "nvc": (".fst",),
    "verilator": (".vcd",),
    **dict.fromkeys(("questa", "riviera", "activehdl", "xcelium", "vcs", "dsim"), ()),
}
ADDRESS_PARITY = "address_parity"
FLAG_HOOKS = (*hooks.STATUS_HOOKS, hooks.BABBLE)  # each has one pin, whose role is the hook's name
SETTINGS = (
    *("version", "sources", "top", "simulator", "clock", "pins", "ties", "echo", "reset_pulse"),
    *("power_up_time", "parameters", "defines", "includes", "build_arguments", "run_arguments", "waves"),
)
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_$]{0,199}")
_FREQUENCY = re.compile(r"([0-9]{1,10}(?:\.[0-9]{0,10})?) ?([kmg]?)hz", re.IGNORECASE)
_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_LEAST_HERTZ = 2e6  # a cycle for each half of a bit
_MOST_HERTZ = 1e9
_MOST_START_NS = times.SECOND


class Pin(NamedTuple):
    """A port of the top module."""

    name: str
    is_required: bool = True
    is_inverted: bool = False
    width: int = 1


_PAIRS = [(f"{way}_{bus}_p", f"{way}_{bus}_n") for bus in "ab" for way in ("rx", "tx")]
# By role. The optional ones have names that no signal inside a design is likely to have for another purpose.
CONVENTIONAL_PINS = {
    "clock": Pin("clk"),
    "reset": Pin("rst"),
    **{role: Pin(role) for pair in _PAIRS for role in pair},
    **{role: Pin(role, is_required=False) for role in ("tx_a_inhibit", "tx_b_inhibit", "clock_may_stop")},
    hooks.ADDRESS: Pin("rt_address", is_required=False, width=5),
    ADDRESS_PARITY: Pin("rt_address_parity", is_required=False),
    **{hook: Pin(f"hook_{hook}", is_required=False) for hook in FLAG_HOOKS},
}


@dataclass
class Design:
    """Its paths are absolute."""

    name: str  # for errors
    top: str
    sources: list[Path]
    simulator: str = ICARUS
    hertz: float | None = None  # None leaves it to the top module's parameter CLOCK_HZ
    pins: dict[str, Pin] = field(default_factory=CONVENTIONAL_PINS.copy)
    ties: dict[str, int] = field(default_factory=dict)
    has_echo: bool = False
    reset_ns: int = 5_000
    power_up_ns: int = 5_000
    parameters: dict[str, str] = field(default_factory=dict)
    defines: dict[str, str] = field(default_factory=dict)
    includes: list[Path] = field(default_factory=list)
    build_arguments: list[str] = field(default_factory=list)
    run_arguments: list[str] = field(default_factory=list)
    waves: Path | None = None


def names_a_design(spec: str, folder: Path) -> bool:
    """Whether a device's text names an HDL source or a design file, and is not a command that ends in such a name."""
    has_suffix = spec.lower().endswith(VERILOG_SUFFIXES + VHDL_SUFFIXES + YAML_SUFFIXES)
    return has_suffix and (" " not in spec or os.path.isfile(folder / spec))  # noqa: PTH113, which never raises


def read_design(path: Path) -> Design:
    """The design in a design file, which is YAML, or else in a Verilog file that follows the conventions."""
    if path.suffix.lower() in YAML_SUFFIXES:
        return _read_design_file(path)
    if path.suffix.lower() not in VERILOG_SUFFIXES:
        raise ReadError(
            f"{path}: a design is a Verilog file, or a YAML file that names its sources and simulator"
        )
    yamlfile.read_bytes(path)  # to say why it cannot be read
    folder = path.resolve().parent
    # Icarus looks there for each other module, in a file of that module's name.
    library = ["-y", str(folder), "-Y", ".sv"]
    return Design(str(path), path.stem, [folder / path.name], includes=[folder], build_arguments=library)


def _read_design_file(path: Path) -> Design:
    root = yamlfile.load(path, "an HDL design")
    root.check_version(1)
    settings = root.settings(SETTINGS, required=("sources", "top"))
    folder = path.resolve().parent
    design = Design(str(path), _name(settings["top"]), _sources(settings["sources"], folder))
    if "simulator" in settings:
        design.simulator = settings["simulator"].choice(SIMULATORS)
    for name, node in settings.items():
        match name:
            case "clock":
                design.hertz = _hertz(node)
            case "pins":
                design.pins = _pins(node)
            case "ties":
                design.ties = {_name(key): value.integer(0, 2**64 - 1) for key, value in node.items()}
            case "echo":
                design.has_echo = node.boolean()
            case "reset_pulse":
                design.reset_ns = _duration_ns(node)
            case "power_up_time":
                design.power_up_ns = _duration_ns(node)
            case "parameters":
                design.parameters = _texts_by_name(node)
            case "defines":
                design.defines = _texts_by_name(node)
            case "includes":
                design.includes = [_folder(entry, folder) for entry in node.entries()]
            case "build_arguments":
                design.build_arguments = [entry.text() for entry in node.entries()]
            case "run_arguments":
                design.run_arguments = [entry.text() for entry in node.entries()]
            case "waves":
                design.waves = _waves(node, folder, design.simulator)
    return design


def _name(node: Node, text: str | None = None) -> str:
    text = node.text() if text is None else text
    if not _NAME.fullmatch(text):
        raise node.error(f"{text[:40]!r} is not a name in an HDL")
    return text


def _texts_by_name(node: Node) -> dict[str, str]:
    return {_name(key): value.text() for key, value in node.items()}


def _path(node: Node, folder: Path) -> Path:
    text = node.text()
    if not text.isprintable() or len(text) > 250:
        raise node.error(f"{text[:40]!r} is not the name of a file")
    return folder / text.replace("\\", "/")


def _sources(node: Node, folder: Path) -> list[Path]:
    """The files in their given order. The last part of a name may have wildcards."""
    sources: list[Path] = []
    for entry in node.entries():
        pattern = _path(entry, folder)
        if pattern.suffix not in VERILOG_SUFFIXES + VHDL_SUFFIXES:
            raise entry.error(f"a source ends in {', '.join(VERILOG_SUFFIXES + VHDL_SUFFIXES)}")
        if "**" in pattern.name:
            raise entry.error("a wildcard is one *, and stands for part of a file's name")
        found = [pattern] if pattern.is_file() else sorted(pattern.parent.glob(pattern.name))
        if not found:
            raise entry.error(f"there is no file {entry.text()}")
        sources += found
    if not sources:
        raise node.error("sources must name at least one file")
    for source in sources:
        guard(source)
    return list(dict.fromkeys(sources))


def _folder(node: Node, folder: Path) -> Path:
    path = _path(node, folder)
    if not path.is_dir():
        raise node.error(f"there is no folder {node.text()}")
    return path


def _hertz(node: Node) -> float:
    if found := _FREQUENCY.fullmatch(node.text()):
        hertz = float(found[1]) * _PREFIXES[found[2].lower()]
        if _LEAST_HERTZ <= hertz <= _MOST_HERTZ:
            return hertz
    raise node.error(f"clock must be a frequency from 2MHz to 1GHz, not {node.text()[:40]!r}")


def _duration_ns(node: Node) -> int:
    duration_ns = node.duration_ns()
    if not 0 < duration_ns <= _MOST_START_NS:
        raise node.error(
            f"{node.name} must be more than 0, and at most {times.duration_text(_MOST_START_NS)}"
        )
    return duration_ns


def _pins(node: Node) -> dict[str, Pin]:
    pins = CONVENTIONAL_PINS.copy()
    for role, entry in node.settings(CONVENTIONAL_PINS).items():
        text = entry.text()
        if text.lower() == "none":
            del pins[role]
            continue
        is_inverted = text.startswith("~")
        if is_inverted and role == "clock":
            raise entry.error("the clock cannot be inverted")
        pins[role] = Pin(_name(entry, text.removeprefix("~").strip()), True, is_inverted, pins[role].width)
    for positive, negative in _PAIRS:
        if (positive in pins) != (negative in pins):
            raise node.error(f"{positive} and {negative} are a pair: if one is none, both must be")
    return pins


def _waves(node: Node, folder: Path, simulator: str) -> Path:
    path = _path(node, folder)
    suffixes = SIMULATORS[simulator]
    if not suffixes:
        raise node.error(f"waves cannot be kept from {simulator}; use its own run_arguments")
    if path.suffix.lower() not in suffixes:
        raise node.error(f"with {simulator}, waves must end in {' or '.join(suffixes)}")
    if not path.parent.is_dir():
        raise node.error(f"there is no folder {path.parent} for the waves")
    return path
