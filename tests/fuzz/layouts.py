"""Cable layouts, from the file to the page."""

import re
import warnings

import numpy as np

from mil1553.network import settings
from mil1553.network.findings import findings_of
from mil1553.network.page import page
from mil1553.network.paths import AS_LAID_OUT, Solver
from mil1553.network.reader import read_layout
from mil1553.network.result import result_of
from tests.fuzz.target import Target
from tests.helpers.released import VERSION_1_LAYOUTS

_PARTS = {"cable": settings.CABLE, "coupler": settings.COUPLER, "transceiver": settings.TRANSCEIVER}


def _originals():
    return {path.name: path.read_bytes() for path in sorted(VERSION_1_LAYOUTS.glob("*.yaml"))}


def _read(path):
    assert all(finding.text for finding in findings_of(read_layout(path)))


def _at_the_limits(_, random):
    """A layout that is accepted, with some of its values at the ends of their ranges."""

    def extreme(quantity):
        return random.choice([quantity.least, quantity.most] + ["none"] * (quantity.absent is not None))

    length = random.choice(["0", "1mm", "100ft", settings.BUS_LENGTH.most])
    lines = [f"length: {length}"]
    if random.random() < 0.5:
        lines.append(f"terminators: [{extreme(settings.TERMINATOR)}, {extreme(settings.TERMINATOR)}]")
    for part, quantities in _PARTS.items():
        chosen = [f"{name}: {extreme(each)}" for name, each in quantities.items() if random.random() < 0.4]
        lines.append(f"{part}: {{{', '.join(chosen)}}}")
    lines.append("terminals:")
    coupling = random.choice(["transformer", "direct"])
    for name, fault in zip(
        "ABC", ["none", "none", random.choice(["open", "short", "shorted_cable"])], strict=True
    ):
        isolation = extreme(settings.ISOLATION) if random.random() < 0.3 else ""
        lines.append(
            f"- {{name: {name}, at: {random.choice(['0', length])}, stub: {extreme(settings.STUB_LENGTH)}, "
            f"coupling: {coupling}, fault: {fault}, isolation: {isolation}}}"
        )
    return "\n".join(lines).encode()


def _solve(path):
    layout = read_layout(path)
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # numpy's, which a user would see
        paths = Solver(layout).paths([AS_LAID_OUT])
        text = page(result_of(layout, paths))
    assert not np.isnan(paths.figures).any()
    assert not re.search(r"\b(nan|inf)\b", text)


TARGETS = {
    "layout": Target(_originals, _read),
    "solved_layout": Target(_originals, _solve, quick=8, mutate=_at_the_limits),
}
