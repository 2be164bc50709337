"""A solved layout as one HTML page, with no script and nothing to fetch.

`drawing`, `heat_maps` and `waveforms` work out what is shown and where, and `page.html` draws it in SVG.
Names reach the page only through the template, which escapes them.
"""

from pathlib import Path

from mil1553.network.margins import CROSSING_NS
from mil1553.network.page.drawing import drawing_of
from mil1553.network.page.heat_maps import heat_maps_of
from mil1553.network.page.waveforms import waveforms_of
from mil1553.network.result import Result
from mil1553.network.units import length_text
from mil1553.util.pages import template_at

_MOST_ROWS = 20


def page(result: Result) -> str:
    """The verdict, a drawing of the layout, its findings, its margins and its worst waveforms."""
    layout = result.layout
    template = template_at(
        "network/page/page.html", length=lambda feet: length_text(feet, layout.unit), px="{:.1f}".format
    )
    return template.render(
        # A file's name may hold bytes that are no text.
        name=Path(layout.file).name.encode(errors="replace").decode(),
        layout=layout,
        result=result,
        rows=result.rows[:_MOST_ROWS],
        drawing=drawing_of(layout),
        heat_maps=heat_maps_of(result),
        waveforms=waveforms_of(result),
        crossing_limit=CROSSING_NS,
    )
