"""Each path's least margin in any case, as a table of senders by receivers."""

import math
from typing import NamedTuple

import numpy as np

from mil1553.network.page.axes import label_of
from mil1553.network.result import Result
from mil1553.util.ragged import Array

_SHADES = 5  # of the margins that are met; page.css has a class for each


class Cell(NamedTuple):
    shade: str  # its class in page.css
    text: str


class HeatMap(NamedTuple):
    id: str
    title: str
    unit: str
    names: list[str]  # of the working terminals, along the bus
    labels: list[str]
    cells: list[list[Cell | None]]  # a row for each sender; None where it is the receiver too
    legend: list[Cell]


def heat_maps_of(result: Result) -> list[HeatMap]:
    layout, paths, margins = result.layout, result.paths, result.margins
    order = sorted(layout.working, key=lambda index: layout.stubs[index].at_ft)
    names = [layout.stubs[index].name for index in order]
    heat_maps = []
    for identifier, title, unit, decimals, margin in (
        ("amplitude", "Amplitude margin", "V", 2, margins.amplitude_volts),
        ("crossing", "Zero-crossing margin", "ns", 0, margins.crossing_ns),
    ):
        least = np.full((len(layout.stubs),) * 2, np.inf)
        np.minimum.at(least, (paths.sender, paths.receiver), margin)
        cells, legend = _shaded(least[np.ix_(order, order)], decimals)
        heat_maps.append(HeatMap(identifier, title, unit, names, list(map(label_of, names)), cells, legend))
    return heat_maps


def _shaded(margins: Array, decimals: int) -> tuple[list[list[Cell | None]], list[Cell]]:
    """The cells and their legend. The shades span the margins that are met, so that their pattern shows."""
    met = margins[np.isfinite(margins) & (margins >= 0)]
    legend = [Cell("beyond", "below 0")] if (margins < 0).any() else []
    starts = np.zeros(0)  # the least margin of each shade, as it is shown
    if len(met):
        scale = 10**decimals
        even_steps = np.linspace(met.min(), met.max(), _SHADES, endpoint=False)
        starts = np.unique(np.floor(even_steps * scale)) / scale
    # With fewer steps than shades, the margins hardly differ, and get the lightest.
    shades = [f"shade{shade}" for shade in range(_SHADES - len(starts), _SHADES)]
    legend += [Cell(shade, f"from {start:.{decimals}f}") for shade, start in zip(shades, starts, strict=True)]

    def cell(margin: float) -> Cell | None:
        if margin == math.inf:
            return None
        text = "lost" if margin == -math.inf else f"{margin:.{decimals}f}"
        if margin < 0:
            return Cell("beyond", text)
        step = int(starts.searchsorted(margin, "right")) - 1
        return Cell(shades[max(step, 0)], text)

    return [[cell(margin) for margin in row] for row in margins.tolist()], legend
