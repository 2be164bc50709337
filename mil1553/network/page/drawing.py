"""Lays out the drawing of a bus: its stubs join it at their true places, and hang from it side by side."""

from statistics import fmean
from typing import NamedTuple

from mil1553.network.findings.standard import FAULT_TEXTS, matches_cable
from mil1553.network.layout import OPEN, CableLayout, Stub
from mil1553.network.page.axes import Axis, label_of, letters_wide
from mil1553.network.units import in_unit, length_text

# In pixels.
_WIDTH, _MARGIN = 1120, 66
_BUS_Y, _STUB_Y = 50, 96  # between the two, stubs that would overlap fan out
_LONGEST_STUB = 100
_LETTER, _LINE = 7, 16  # the width of a letter, and the height of a line
_MOST_UPRIGHT_PITCH = 22


class DrawnTerminator(NamedTuple):
    x: float
    value: str | None  # None if it is missing
    matches_cable: bool


class DrawnStub(NamedTuple):
    stub: Stub
    tap_x: float  # where it joins the bus
    x: float
    end_y: float
    label: str
    details: list[str]


class Drawing(NamedTuple):
    width: float
    height: float
    bus_y: float
    stub_y: float
    along: Axis  # both in the layout's unit
    down: Axis
    terminators: list[DrawnTerminator]
    stubs: list[DrawnStub]
    has_upright_labels: bool


def drawing_of(layout: CableLayout) -> Drawing:
    stubs = layout.along_bus
    unit = layout.unit
    # A length of 0 has no scale of its own.
    along = Axis(0, in_unit(max(layout.length_ft, 1), unit), _MARGIN, _WIDTH - _MARGIN)
    longest_ft = max(1, *(stub.length_ft for stub in stubs))
    down = Axis(0, in_unit(longest_ft, unit), _STUB_Y, _STUB_Y + _LONGEST_STUB)

    texts = [[label_of(stub.name), *_details(stub, unit)] for stub in stubs]
    pitch = _LETTER * (1 + max(letters_wide(line) for lines in texts for line in lines))
    first_x = max(_MARGIN, pitch / 2 + _MARGIN / 2)
    is_upright = pitch * (len(stubs) - 1) > _WIDTH - 2 * first_x
    label_height: float = _LINE * max(map(len, texts))
    if is_upright:
        first_x = _MARGIN
        pitch = min(_MOST_UPRIGHT_PITCH, (_WIDTH - 2 * _MARGIN) / (len(stubs) - 1))
        label_height = _LETTER * max(letters_wide(" · ".join(lines)) for lines in texts)

    taps = [along.pixel(in_unit(stub.at_ft, unit)) for stub in stubs]
    drawn = [
        DrawnStub(stub, tap_x, x, down.pixel(in_unit(stub.length_ft, unit)), lines[0], lines[1:])
        for stub, tap_x, x, lines in zip(
            stubs, taps, _spread(taps, pitch, first_x, _WIDTH - first_x), texts, strict=True
        )
    ]
    terminators = [
        DrawnTerminator(
            along.pixel(in_unit(at_ft, unit)),
            None if ohms == OPEN else f"{ohms:,.6g} Ω",
            matches_cable(layout, ohms),
        )
        for at_ft, ohms in zip((0, layout.length_ft), layout.terminators, strict=True)
    ]
    return Drawing(
        width=_WIDTH,
        height=down.end + 2 * _LINE + label_height,
        bus_y=_BUS_Y,
        stub_y=_STUB_Y,
        along=along,
        down=down,
        terminators=terminators,
        stubs=drawn,
        has_upright_labels=is_upright,
    )


def _details(stub: Stub, unit: str) -> list[str]:
    length = length_text(stub.length_ft, unit)
    return [length, FAULT_TEXTS[stub.fault]] if stub.fault else [length]


def _spread(places: list[float], pitch: float, low: float, high: float) -> list[float]:
    """Places as near to these rising ones as can be, but at least `pitch` apart and between the bounds."""
    # With each one's share of the pitch taken off, they need only rise: pool those that do not.
    pools: list[list[float]] = []
    for index, place in enumerate(places):
        pools.append([place - index * pitch])
        while len(pools) > 1 and fmean(pools[-2]) > fmean(pools[-1]):
            last = pools.pop()
            pools[-1] += last
    highest = high - (len(places) - 1) * pitch
    starts = [min(max(fmean(pool), low), highest) for pool in pools for _ in pool]
    return [start + index * pitch for index, start in enumerate(starts)]
