"""The figures of a trace, bus by bus, with allowance for transmitters to which the probe's limits do not apply."""

import math
from dataclasses import dataclass, field

from mil1553.analysis.measure.meter import Meter
from mil1553.analysis.measure.setup import LOAD, OF_TRANSMITTER, Setup
from mil1553.analysis.measure.tally import Tally
from mil1553.analysis.measure.verdicts import (
    CANNOT_TELL,
    FAIL,
    NO_LIMIT,
    PASS,
    SEVERITY,
    Figure,
    figure_of,
    idle_noise,
)
from mil1553.bus.waveform.senders import BY_CONTROLLER, BY_UNKNOWN

_LOADING = 0.1  # a stub is not quite the test load, so an output into it may be this much beyond its limits
_LOUDER = 2  # than the others, which arrive at about a quarter (handbook, 40.6.2.1)


@dataclass
class Transmitter:
    """The figures of the controller, of a terminal, or of the words whose sender is not known."""

    sender: int
    tally: Tally
    figures: list[Figure]  # the amplitude first
    is_on_this_stub: bool = False

    @property
    def name(self) -> str:
        return {BY_CONTROLLER: "controller", BY_UNKNOWN: "unknown sender"}.get(
            self.sender, f"RT {self.sender}"
        )

    @property
    def volts(self) -> tuple[float, float]:
        """Its least and most amplitude, which are NaN if unknown."""
        return self.figures[0].seen or (math.nan, math.nan)


@dataclass
class Bus:
    """The figures of one bus."""

    letter: str
    transmitters: list[Transmitter]
    noise: Figure
    undecoded_ns: float
    step_ns: float
    has_volts: bool
    notes: list[str] = field(default_factory=list)

    @classmethod
    def judged(cls, letter: str, meter: Meter, tallies: dict[int, Tally], setup: Setup) -> "Bus":
        transmitters = [
            Transmitter(sender, tally, [figure_of(each, tally, meter, setup) for each in OF_TRANSMITTER])
            for sender, tally in sorted(tallies.items(), key=lambda each: (each[0] == BY_UNKNOWN, each[0]))
        ]
        noise = idle_noise(meter, setup)
        bus = cls(
            letter, transmitters, noise, meter.idle.undecoded_ns, meter.coarsest_step_ns, meter.has_volts
        )
        if setup.probe == LOAD:
            bus._allow_for_test_set(setup)
        else:
            bus._allow_for_own_terminal(setup)
        if bus.undecoded_ns:
            size = f", of up to {meter.idle.undecoded_swing:.2f} V peak to peak," if meter.has_volts else ""
            bus.notes.append(
                f"About {bus.undecoded_ns / 1e3:,.0f} us of signal{size} held no words, and was not measured. "
                "A transmitter may be too weak or too distorted to decode."
            )
        return bus

    @property
    def figures(self) -> list[Figure]:
        return [*(figure for each in self.transmitters for figure in each.figures), self.noise]

    def _allow_for_own_terminal(self, setup: Setup) -> None:
        """A stub's own terminal shows there at its full output, which the limit for a stub is not meant for."""
        output = setup.coupling.output_volts
        least, most = output.low * (1 - _LOADING), output.high * (1 + _LOADING)
        if least <= setup.coupling.stub_volts.high:
            return
        known = [each for each in self.transmitters if each.sender != BY_UNKNOWN and each.figures[0].seen]
        loud = [each for each in known if least <= each.volts[0] and each.volts[1] <= most]
        others = [each.volts[1] for each in known if each not in loud]
        if not loud or _LOUDER * max(others, default=0) > min(each.volts[0] for each in loud):
            return
        if not others:
            who = "Every transmitter" if len(loud) > 1 else "The only transmitter"
            self.notes.append(
                f"{who} is at its full output. If the probe was on a test load, use --probe load."
            )
            if len(loud) > 1:
                return
        is_sure = len(loud) == 1 and bool(others)
        strays = [
            each for each in self.transmitters if each.sender == BY_UNKNOWN and least <= each.volts[1] <= most
        ]
        for each in loud + strays:
            each.is_on_this_stub = True
            amplitude = each.figures[0]
            if is_sure:
                reason = "it is this stub's own terminal, whose output only --probe load can judge"
                each.figures[0] = amplitude._replace(limit=None, verdict=NO_LIMIT, reason=reason)
            else:
                each.figures[0] = amplitude.unsettled(
                    "it may be this stub's own terminal, at its full output"
                )

    def _allow_for_test_set(self, setup: Setup) -> None:
        """A terminal on its test load is commanded by a test set, which need only be heard."""
        weak = [
            each for each in self.transmitters if _LOUDER * each.volts[1] < setup.coupling.output_volts.low
        ]
        loudest = max((each.volts[0] for each in self.transmitters if each.figures[0].seen), default=0)
        if [each.sender for each in weak] == [BY_CONTROLLER] and loudest > _LOUDER * weak[0].volts[1]:
            reason = "it is far weaker than the terminals, as a test set would be"
            weak[0].figures = [
                each.unsettled(reason) if each.verdict == FAIL else each for each in weak[0].figures
            ]
        elif weak:
            self.notes.append(
                "Some transmitters are as weak as on a live bus. If the probe was at a stub, use --probe stub."
            )


@dataclass
class Result:
    """The figures of a trace."""

    file: str
    setup: Setup
    buses: list[Bus]

    @property
    def verdict(self) -> str:
        """The worst verdict of any figure. A trace passes only if it has words, and all its signal is words."""
        verdicts = [PASS, *(figure.verdict for bus in self.buses for figure in bus.figures)]
        if any(bus.undecoded_ns for bus in self.buses) or not any(bus.transmitters for bus in self.buses):
            verdicts.append(CANNOT_TELL)
        return max(verdicts, key=SEVERITY.index)
