"""Holds what was measured against the limits. Only a limit outside the bounds of an estimate settles a verdict."""

import math
from typing import NamedTuple

from mil1553.analysis.measure.instrument import COARSEST_FOR_RINGING_NS, misses_ringing
from mil1553.analysis.measure.meter import Meter
from mil1553.analysis.measure.readings import HIDDEN, Series
from mil1553.analysis.measure.setup import (
    AMPLITUDE,
    BIT_RATE,
    CROSSING,
    DISTORTION,
    FALL,
    NOISE,
    RISE,
    TAIL_OFF,
    VOLTS,
    Quantity,
    Setup,
)
from mil1553.analysis.measure.tally import Estimate, Tally
from mil1553.errors import counted
from mil1553.protocol.electrical import Limit

PASS, FAIL, CANNOT_TELL, NO_LIMIT = "pass", "fail", "cannot tell", "no limit"
SEVERITY = (NO_LIMIT, PASS, CANNOT_TELL, FAIL)
_SIDES = {
    AMPLITUDE: (Series.LEAST_AMPLITUDE, Series.MOST_AMPLITUDE),
    RISE: (Series.LEAST_RISE, Series.MOST_RISE),
    FALL: (Series.LEAST_FALL, Series.MOST_FALL),
}
_NO_EDGE = "no edge reaches both the 10 and the 90 % points"
_UNSEEN = {TAIL_OFF: "the bus is never idle for long enough after its words", RISE: _NO_EDGE, FALL: _NO_EDGE}
_MAY_BE_THE_INSTRUMENTS = (
    "it may be the instrument's own. To settle it, measure a trace with the probe shorted, "
    "and give its idle noise as --instrument-noise (0 for a simulation)"
)
_NO_VOLTS = "the samples are not volts; --scale gives the volts of one unit"


class Figure(NamedTuple):
    """One quantity, judged."""

    quantity: Quantity
    limit: Limit | None
    verdict: str
    worst: Estimate | None = None
    uncertainty: float | None = None  # from the value to the bound that decides
    reason: str | None = None
    seen: tuple[float, float] | None = None  # the least and the most, where both matter

    @property
    def share(self) -> float:
        """How near the value is to its nearer limit: 1 is on it, and more is beyond."""
        if self.limit is None or self.worst is None:
            return 0
        share = abs(self.worst.value) / self.limit.high
        if self.limit.low > 0:
            share = max(share, self.limit.low / max(self.worst.value, 1e-9))
        return share

    @property
    def rank(self) -> tuple[int, float]:
        """Sorts the worse figure last."""
        return SEVERITY.index(self.verdict), self.share

    def unsettled(self, reason: str) -> "Figure":
        """The same figure with no verdict, if it has a limit."""
        return self._replace(verdict=CANNOT_TELL, reason=reason) if self.limit else self


def _judged(quantity: Quantity, worst: Estimate, limit: Limit | None, side: Limit | None = None) -> Figure:
    """The figure of one estimate. `side` is the end of the limit that it is held against, if not both."""
    down, up = worst.value - worst.low, worst.high - worst.value
    if limit is None:
        return Figure(quantity, None, NO_LIMIT, worst, max(down, up))
    side = side or limit
    if worst.low > side.high:
        return Figure(quantity, limit, FAIL, worst, down)
    if worst.high < side.low:
        return Figure(quantity, limit, FAIL, worst, up)
    if side.low <= worst.low and worst.high <= side.high:
        is_nearer_to_most = side.high - worst.high < worst.low - side.low or side.least is None
        return Figure(quantity, limit, PASS, worst, up if is_nearer_to_most else down)
    if quantity is BIT_RATE:
        reason = "its transmissions are too short to settle it, with the scatter of their crossings"
    elif 2 * HIDDEN * worst.noise > min(down, up):
        reason = "the limit is within the noise of the trace"
    else:
        reason = "the limit is within what the sample rate and the quantisation can resolve"
    return Figure(quantity, limit, CANNOT_TELL, worst, max(down, up), reason)


def _of_both_sides(quantity: Quantity, tally: Tally, limit: Limit | None) -> Figure | None:
    """The figure of the least or of the most value, whichever is worse."""
    least, most = tally.least(_SIDES[quantity][0]), tally.most(_SIDES[quantity][1])
    if least is None or most is None:
        return None
    figure = _judged(quantity, most, limit, limit and limit._replace(least=None))
    if limit:
        lower = _judged(quantity, least, limit, limit._replace(most=None))
        # Each is ranked only by its own end of the limit.
        if (lower.rank[0], limit.low / max(least.value, 1e-9)) > (figure.rank[0], most.value / limit.high):
            figure = lower
    return figure._replace(seen=(min(least.value, most.value), max(least.value, most.value)))


def _worst_size(quantity: Quantity, tally: Tally, meter: Meter) -> Estimate | None:
    """The estimate of a quantity that has only one worst value."""
    if quantity is BIT_RATE:
        return tally.most(Series.BIT_RATE)
    series = {
        CROSSING: (Series.MOST_SKEW, Series.LEAST_SKEW),
        DISTORTION: (Series.DISTORTION,),
        TAIL_OFF: (Series.TAIL_OFF,),
    }[quantity]
    estimates = list(filter(None, map(tally.most, series)))
    if not estimates:
        return None
    worst = max(estimates, key=lambda each: each.value)
    low, high = max(0, *(each.low for each in estimates)), max(each.high for each in estimates)
    if quantity is DISTORTION and misses_ringing(meter.coarsest_step_ns):
        high = math.inf
    return worst._replace(value=max(worst.value, low), low=low, high=high)


def figure_of(quantity: Quantity, tally: Tally, meter: Meter, setup: Setup) -> Figure:
    """Judge one quantity of one transmitter."""
    limit = setup.limit(quantity)
    unknown = Figure(quantity, limit, NO_LIMIT)
    if quantity.unit == VOLTS and not meter.has_volts:
        return unknown.unsettled(_NO_VOLTS)
    if quantity in _SIDES:
        figure = _of_both_sides(quantity, tally, limit)
    else:
        worst = _worst_size(quantity, tally, meter)
        figure = _judged(quantity, worst, limit) if worst else None
    if figure is None:
        return unknown.unsettled(
            _UNSEEN[quantity] if tally.words and quantity in _UNSEEN else "no word is whole"
        )
    if figure.verdict == CANNOT_TELL and figure.uncertainty == math.inf:
        if tally.clipped:
            return figure.unsettled(f"the instrument clipped {counted(tally.clipped, 'word')}")
        rate = 1e3 / COARSEST_FOR_RINGING_NS
        return figure.unsettled(f"below {rate:g} million samples a second, ringing can hide between them")
    if quantity is CROSSING and figure.verdict == PASS and tally.left_out:
        return figure.unsettled(
            f"{counted(tally.left_out, 'word')} had crossings missing or too far off to time"
        )
    return figure


def idle_noise(meter: Meter, setup: Setup) -> Figure:
    """Judge a bus's noise. It includes the instrument's, so it can fail only if that is known."""
    limit = setup.limit(NOISE)
    unknown = Figure(NOISE, limit, NO_LIMIT)
    settled = meter.idle.noise.worst()
    block = settled if settled.windows else meter.idle.noise.in_gaps
    if not meter.has_volts:
        return unknown.unsettled(_NO_VOLTS)
    if not block.windows:
        return unknown.unsettled("the bus is never idle")
    own = setup.instrument_noise_volts
    assert limit

    def of_bus(rms: float) -> float:
        return math.sqrt(max(rms**2 - (own or 0) ** 2, 0))

    # Noise of under half a level may not show at all, and more may show as a whole level.
    hidden = meter.quantum / 2 if block.rms < meter.quantum / 2 else 0
    low = of_bus(max(block.rms * (1 - block.relative_error) - hidden, 0))
    most = max(block.rms, block.whole_rms) * (1 + block.relative_error) + hidden
    figure = _judged(NOISE, Estimate(of_bus(block.rms), low, of_bus(most), 0, block.packet), limit)
    if own is not None and own > most > limit.high:
        return figure.unsettled(
            "the trace has less noise than --instrument-noise says the instrument alone has"
        )
    if figure.verdict == PASS:
        return figure
    if not settled.windows:
        return figure.unsettled("the bus is never idle for long enough for its tails to die away")
    if own is None and figure.verdict == FAIL:
        return figure.unsettled(_MAY_BE_THE_INSTRUMENTS)
    if figure.verdict == FAIL or hidden:
        return figure
    if of_bus(block.rms * (1 + block.relative_error)) <= limit.high:
        return figure.unsettled(
            "the idle level moves, which may be noise, a long tail or the instrument's drift"
        )
    return figure.unsettled("the trace has too little idle time to settle it")
