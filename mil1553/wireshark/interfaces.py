"""The capture interfaces that we offer Wireshark, and their options. Listing them imports nothing heavy."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from mil1553.errors import Error
from mil1553.util import times
from mil1553.wireshark.files import SAMPLES

if TYPE_CHECKING:
    from mil1553.io.reading.capture import Capture

Settings = Mapping[str, str]  # by option name


class Option(NamedTuple):
    """A field in an interface's dialog."""

    name: str
    title: str
    help: str
    default: str = ""
    type: str = "string"  # as extcap names them
    validation: str = ""  # a regular expression, for Wireshark's dialog


class Interface(NamedTuple):
    """An entry in Wireshark's list of interfaces. `open` starts a capture, given the value of each option."""

    title: str
    options: tuple[Option, ...]
    open: Callable[[Settings], "Capture"]


def _simulation_arguments(settings: Settings) -> dict[str, Any]:
    """The keyword arguments that `simulate` and `replay` share."""
    try:
        speed = float(settings["speed"].replace(",", "."))
    except ValueError:
        raise Error(f"the speed must be a number, not {settings['speed']!r}") from None
    return {
        "speed": speed,
        "silence": settings["silence"] or (),
        "faults": [fault for fault in settings["fault"].split(";") if fault.strip()],
        "on_notice": lambda _: None,  # Wireshark would show it as an error
    }


def _file(settings: Settings, sample: str) -> Path:
    """The file that the user chose, or else this one of our samples."""
    return Path(settings["file"]).expanduser().absolute() if settings["file"] else SAMPLES / sample


def _duration_ns(settings: Settings) -> float | None:
    """How long to simulate, or None for as long as the user's scenario says. The sample runs for ever."""
    duration = settings["duration"].lower()
    if not duration:
        return None if settings["file"] else math.inf
    if duration == "forever":
        return math.inf
    try:
        return times.parse_duration(duration)
    except ValueError as error:
        raise Error(str(error)) from None


def _simulate(settings: Settings) -> "Capture":
    from mil1553.sim.scenario.api import simulate

    scenario = _file(settings, "handbook.yaml")
    return simulate(scenario, duration_ns=_duration_ns(settings), **_simulation_arguments(settings))


def _replay(settings: Settings) -> "Capture":
    from mil1553.sim.replaying.api import replay

    return replay(_file(settings, "flight.c10"), **_simulation_arguments(settings))


def _listen(settings: Settings) -> "Capture":
    from mil1553.io.reading.capture import read

    if not settings["address"]:
        raise Error(
            "give the address and port to listen on in this interface's options, such as 0.0.0.0:4400"
        )
    return read(f"udp://{settings['address'].removeprefix('udp://')}", on_notice=lambda _: None)


_DURATION = r"^\s*(|forever|[\d.]+\s*[^\d\s.]+)\s*$"
_SIMULATION_OPTIONS = (
    Option("speed", "Speed", "1 is real time", "1"),
    Option("silence", "Silent terminals", "Such as 5, or 2:5 for RT 5 of channel 2 only"),
    Option("fault", "Faults", "Such as parity rt=5 every=10; separate several with semicolons"),
)

INTERFACES = {
    "mil1553-simulate": Interface(
        "MIL-STD-1553 simulated bus",
        (
            Option(
                "file",
                "Scenario",
                "YAML. If empty, a sample with RT 2 to 5 and a few faults",
                type="fileselect",
            ),
            Option(
                "duration",
                "Duration, such as 10s",
                "Or forever. Replaces the scenario's",
                validation=_DURATION,
            ),
            *_SIMULATION_OPTIONS,
        ),
        _simulate,
    ),
    "mil1553-replay": Interface(
        "MIL-STD-1553 replay",
        (
            Option("file", "Capture", "In any supported format. If empty, a sample", type="fileselect"),
            *_SIMULATION_OPTIONS,
        ),
        _replay,
    ),
    "mil1553-udp": Interface(
        "MIL-STD-1553 in Chapter 10 over UDP",
        (Option("address", "Listen on", "ADDRESS:PORT. 0.0.0.0 is all of this machine's addresses"),),
        _listen,
    ),
}
