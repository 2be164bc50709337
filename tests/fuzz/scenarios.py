"""Scenario files, descriptions of terminals and of HDL designs, the text of faults, and scapy's dissection."""

import re
import shutil
from contextlib import suppress
from unittest import mock

import mil1553
from mil1553.model import codec
from mil1553.scapy import MIL1553, BusSocket, Foreign
from mil1553.sim import Fault, replay, simulate
from mil1553.sim.devices.hdl.design import read_design
from mil1553.sim.faults import KINDS
from mil1553.sim.scenario import terminals
from mil1553.validation import validate
from mil1553.validation.description import read_description
from mil1553.validation.summary import summary
from tests.fuzz.mutate import mutated
from tests.fuzz.target import Target
from tests.helpers.command import SAMPLES
from tests.helpers.scenarios import VERSION_1
from tests.helpers.vectors import VECTORS, broken_messages

_TIMES = ("0", "1ns", "2us", "14us", "19us", "100us", "3ms", "1s", "2562047h")
_VALUE = re.compile(rb"(?<=[ =\[])(?:0x)?[0-9][0-9A-F.]*([a-z]*)(?=[]}, \n])")
_SETTINGS = {
    "too_": [f"amount={amount}" for amount in (1, 16, 256)],
    "babble": ["amount=1", "amount=256"],
    "gap|_response|duplicate": [f"duration={time}" for time in _TIMES[2:-1]],
    "stub|power": ["rt=5", "rt=6"],
    "cut_bus": ["beyond=5", "beyond=5-8"],
    "bit_errors": ["rate=1e-3", "rate=0.1", "rate=1"],
    "cut|power|failure": ["start=30us", "start=1ms until=1.05ms", "until=50us"],
    "wrong_data": ["word=command mask=0xF800", "word=command value=0xFC01"],
    "manchester": ["bit=1", "bit=20"],
    "address": [f"address={rt}" for rt in (1, 5, 6, 8, 31)],
    "status_bit": ["flag=message_error", "flag=service_request"],
    "parity|sync|bits|gap": ["word=command", "word=command.2", "word=data.2"],
    ".": ["word=status", "word=status.2", "rt=5", "rt=3:6", "bus=A", "tr=R", "every=2", "probability=0.5"],
}


def _fault(random):
    """One that is accepted."""
    kind = random.choice(KINDS)
    choices = [random.choice(settings) for kinds, settings in _SETTINGS.items() if re.search(kinds, kind)]
    with suppress(mil1553.Error):
        return str(Fault(" ".join([kind, *(each for each in choices if random.random() < 0.7)])))
    return "wrong_data" if kind in ("cut_stub", "no_power", "bit_errors") else kind  # these need a setting


def _mutate_scenario(data, random):
    """Most random damage is a syntax error, so two cases in three only get other values and more faults."""
    if random.random() < 1 / 3:
        return mutated(data, random)
    data = _with_other_values(data, random)
    return data + "".join(f"  - {_fault(random)}\n" for _ in range(random.randrange(8))).encode()


def _with_other_values(data, random):
    for _ in range(random.randrange(4)):
        value = random.choice(list(_VALUE.finditer(data)))
        other = random.choice(_TIMES if value[1] else (0, 1, 2, 5, 6, 8, 16, 30, 31, 32, 0.001, 2261))
        data = data[: value.start()] + str(other).encode() + data[value.end() :]
    return data


def _ignore(_):
    pass


def _keep(capture, path):
    """Lists it, writes it and reads it back."""
    messages = list(capture)
    assert all(map(str, messages))
    mil1553.write(out := path.with_name("out.pcapng"), messages, force=True)
    assert [m.words for m in mil1553.read(out)] == [m.words for m in messages]


def _run_scenario(path):
    with mock.patch.object(terminals, "load_model", side_effect=mil1553.Error("a model is code")):
        _keep(simulate(path, duration_ns=30_000_000, on_notice=_ignore), path)


_SIGNALS = b"""\
icd: icd.yaml
controller: {retries: 1}
terminals: [{rt: 5, data: {3: [0, 0, 0, {step: 1}]}}]
signals:
  nav:
    altitude: {ramp: {from: 12000, to: 12500, over: 8ms, start: 1ms, repeat: true}}
    heading: {sine: {mean: 90, amplitude: 5, period: 4ms, phase: 30}}
    airspeed: 200
  display.altitude: {steps: {0s: 12000, 5ms: 0x10}}
  sync.frame: 7
schedule:
  - {message: nav, rate: 500, to: {rt: 8, sa: 1}, wc: 5}
  - {message: display, rate: 250, data: [1, 2, 3]}
  - {message: sync, at: 3ms}
faults:
"""


def _run_signals(path):
    shutil.copy(SAMPLES / "flight.icd.yaml", path.with_name("icd.yaml"))
    _run_scenario(path)


_BACKUP = b"""\
controller: {rt: 1, retries: 1, retries_other_bus: 1}
backup:
  rt: 6
  takes_over_after: 3ms
  delay: 14us
  schedule: [{rate: 500, from: {rt: 5, sa: 1}, wc: 2}, {rate: 100, rt: 1, mode: 0}]
terminals: [5, 6, 8]
schedule:
  - {rate: 500, from: {rt: 5, sa: 1}, to: {rt: 8, sa: 1}, wc: 5}
  - {rate: 250, rt: 6, mode: 0}
faults:
  - controller_failure start=11ms until=19ms
"""

_DESCRIPTION = b"""\
notice: 1
mode_subaddresses: [0, 31]
receive: {1: [1, 2, 5], 2: [16]}
transmit: [1, 3-5]
wrap_around: 30
mode_codes: [2, 4, 5, 8, 18, 20, 21]
detects_illegal: true
transmitters: [0, 1]
power_up_time: 1ms
response_time: 8us
"""


def _mutate_description(data, random):
    if random.random() < 0.5:
        return mutated(data, random)
    return _with_other_values(data, random)


def _run_description(path):
    terminal = read_description(path, 5).terminal
    assert summary(validate(terminal, path, quick=True, paragraphs=["5.2.1.4", "5.2.2.1.5", "5.2.2.3"]))


_DESIGN = b"""\
version: 1
sources: [rtl/*.v, rtl/unit.v]
top: unit
simulator: icarus
clock: 16MHz
pins: {clock: CLK, reset: ~RESET_N, address: ADDRESS, rx_b_p: none, rx_b_n: none}
ties: {MODE: 2}
echo: true
reset_pulse: 2us
power_up_time: 30us
parameters: {DEPTH: 32}
defines: {SIMULATION: 1}
includes: [rtl]
build_arguments: [-Wall]
run_arguments: [-v]
waves: run.vcd
"""


def _read_design(path):
    (path.parent / "rtl").mkdir(exist_ok=True)
    (path.parent / "rtl" / "unit.v").touch()
    assert read_design(path).sources


def _faults():
    texts = [
        "manchester channel=3 rt=5 sa=1 tr=T bus=A word=data.2 bit=7 start=1ms until=16ms count=3",
        "status_address rt=3:6, address=9, skip=1, every=1, probability=0.9\nstatus_bit flag=busy",
        "babble amount=50 word=status\nlate_response duration=20us\ntoo_few_bits amount=2",
    ]
    return {f"faults-{number}.txt": f"{text}\n".encode() for number, text in enumerate(texts)}


def _mutate_faults(data, random):
    if random.random() < 0.7:
        return mutated(data, random)
    return "\n".join(_fault(random) for _ in range(random.randrange(1, 12))).encode()


def _run_faults(path):
    faults = [Fault(line) for line in path.read_text("utf-8", "replace").splitlines()]
    assert [Fault(str(fault)) for fault in faults] == faults
    _keep(simulate(VERSION_1, faults=faults, on_notice=_ignore), path)
    _keep(replay(simulate(VERSION_1, on_notice=_ignore), faults=faults, on_notice=_ignore), path)


def _packets():
    messages = [vector.message for vector in VECTORS] + broken_messages(60)
    return {f"packet-{number}.bin": codec.encode(message) for number, message in enumerate(messages)}


def _run_packet(path):
    raw = path.read_bytes()
    try:
        packet = MIL1553(raw)
        assert packet.summary() and packet.show(dump=True) and packet.show2(dump=True) and repr(packet)
        copy = packet.copy()
        copy.clear_cache()
        assert bytes(packet) == bytes(copy) == raw
    except mil1553.Error as error:
        raise AssertionError("no packet may be refused") from error
    if not isinstance(packet, Foreign):
        assert codec.encode(packet.to_message()) == codec.encode(codec.decode(0, raw))
        with suppress(mil1553.Error):  # it may have no word to send
            BusSocket([5, 6]).sr1(packet).to_message()


TARGETS = {
    "scenario": Target(
        lambda: {path.name: path.read_bytes() for path in (VERSION_1, SAMPLES / "handbook.yaml")},
        _run_scenario,
        mutate=_mutate_scenario,
    ),
    "backup": Target(lambda: {"backup.yaml": _BACKUP}, _run_scenario, quick=60, mutate=_mutate_scenario),
    "signals": Target(lambda: {"signals.yaml": _SIGNALS}, _run_signals, mutate=_mutate_scenario),
    "description": Target(
        lambda: {"terminal.yaml": _DESCRIPTION}, _run_description, quick=60, mutate=_mutate_description
    ),
    "hdl_design": Target(lambda: {"design.yaml": _DESIGN}, _read_design),
    "fault": Target(_faults, _run_faults, mutate=_mutate_faults),
    "scapy": Target(_packets, _run_packet, quick=200),
}
