"""A solved layout as one HTML page, with no script and nothing to fetch.

`drawing`, `heat_maps` and `waveforms` work out what is shown and where, and `page.html` draws it in SVG.
Names reach the page only through the template, which escapes them.
"""

from importlib import resources
from pathlib import Path

import jinja2

from mil1553.errors import counted
from mil1553.network.margins import CROSSING_NS
from mil1553.network.page.drawing import drawing_of
from mil1553.network.page.heat_maps import heat_maps_of
from mil1553.network.page.waveforms import waveforms_of
from mil1553.network.result import Result
from mil1553.network.units import length_text

# The look is that of `mil1553 report`, with a few rules more.
_STYLES = ("analysis/report/page.css", "network/page/page.css")
_TEMPLATE = "network/page/page.html"
_MOST_ROWS = 20


def page(result: Result) -> str:
    """The verdict, a drawing of the layout, its findings, its margins and its worst waveforms."""
    layout = result.layout
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "counted": counted,
        "length": lambda feet: length_text(feet, layout.unit),
        "px": lambda pixels: f"{pixels:.1f}",
    }
    return environment.from_string(_resource(_TEMPLATE)).render(
        # A file's name may hold bytes that are no text.
        name=Path(layout.file).name.encode(errors="replace").decode(),
        layout=layout,
        result=result,
        rows=result.rows[:_MOST_ROWS],
        drawing=drawing_of(layout),
        heat_maps=heat_maps_of(result),
        waveforms=waveforms_of(result),
        crossing_limit=CROSSING_NS,
        style="".join(map(_resource, _STYLES)),
    )


def _resource(path: str) -> str:
    return resources.files("mil1553").joinpath(path).read_text("utf-8")
