"""What the user says of how a trace was recorded, and the limits that follow from that."""

from typing import NamedTuple

from mil1553.protocol.electrical import BIT_RATE_PERCENT, TRANSFORMER, Coupling, Limit

STUB, LOAD = "stub", "load"
VOLTS, NANOSECONDS, PERCENT = "V", "ns", "%"


class Quantity(NamedTuple):
    """Something that is measured."""

    name: str
    title: str
    unit: str


AMPLITUDE = Quantity("amplitude", "amplitude", VOLTS)
RISE = Quantity("rise_time", "rise time", NANOSECONDS)
FALL = Quantity("fall_time", "fall time", NANOSECONDS)
CROSSING = Quantity("zero_crossing", "zero crossing", NANOSECONDS)
DISTORTION = Quantity("distortion", "distortion", VOLTS)
TAIL_OFF = Quantity("tail_off", "tail-off", VOLTS)
BIT_RATE = Quantity("bit_rate", "bit rate", PERCENT)
NOISE = Quantity("idle_noise", "idle noise", VOLTS)
OF_TRANSMITTER = (AMPLITUDE, RISE, FALL, CROSSING, DISTORTION, TAIL_OFF, BIT_RATE)


class Setup(NamedTuple):
    """Where the probe was, and what is known of the instrument."""

    probe: str = STUB
    coupling: Coupling = TRANSFORMER
    scale: float | None = None  # volts for each unit of the samples
    instrument_noise_volts: float | None = None  # RMS

    @property
    def title(self) -> str:
        if self.probe == STUB:
            return f"at a {self.coupling.name}-coupled stub"
        return f"a {self.coupling.name}-coupled output into {self.coupling.test_load_ohms:g} ohms"

    def limit(self, quantity: Quantity) -> Limit | None:
        """Output limits hold only into the test load (handbook, 40.4.6). A stub has its own, and a receiver's."""
        coupling = self.coupling
        if self.probe == STUB:
            return {
                AMPLITUDE: coupling.stub_volts,
                CROSSING: coupling.input_crossing_ns,
                BIT_RATE: BIT_RATE_PERCENT,
                NOISE: coupling.input_noise_rms_volts,
            }.get(quantity)
        return {
            AMPLITUDE: coupling.output_volts,
            RISE: coupling.edge_ns,
            FALL: coupling.edge_ns,
            CROSSING: coupling.output_crossing_ns,
            DISTORTION: coupling.distortion_peak_volts,
            TAIL_OFF: coupling.tail_off_peak_volts,
            BIT_RATE: BIT_RATE_PERCENT,
            NOISE: coupling.noise_rms_volts,
        }[quantity]
