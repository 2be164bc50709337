"""A solved layout as one HTML page, with no script and nothing to fetch.

`drawing`, `heat_maps` and `waveforms` work out what is shown and where, and `page.html` draws it in SVG.
Names reach the page only through the template, which escapes them.
"""

from collections.abc import Sequence
from importlib import resources
from pathlib import Path

import jinja2

from mil1553.errors import counted
from mil1553.network.findings import Finding
from mil1553.network.layout import CableLayout
from mil1553.network.margins import CROSSING_NS, margins_of
from mil1553.network.page.drawing import drawing_of
from mil1553.network.page.heat_maps import heat_maps_of
from mil1553.network.page.waveforms import waveforms_of
from mil1553.network.paths import Paths
from mil1553.network.units import length_text
from mil1553.network.worst import extremes_of, worst_rows_of
from mil1553.protocol.rules import ERROR, WARNING

# The look is that of `mil1553 report`, with a few rules more.
_STYLES = ("analysis/report/page.css", "network/page/page.css")
_TEMPLATE = "network/page/page.html"
_MOST_ROWS = 20


def page(layout: CableLayout, findings: Sequence[Finding], paths: Paths) -> str:
    """The verdict, a drawing of the layout, its findings, its margins and its worst waveforms."""
    margins = margins_of(layout, paths)
    rows = worst_rows_of(layout, paths, margins)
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
        findings=findings,
        errors=[each for each in findings if each.severity == ERROR],
        warnings=[each for each in findings if each.severity == WARNING],
        path_count=len(rows),
        case_count=len(set(paths.case.tolist())),
        failed_count=sum(not row.passed for row in rows),
        rows=rows[:_MOST_ROWS],
        extremes=extremes_of(layout, paths, margins),
        drawing=drawing_of(layout),
        heat_maps=heat_maps_of(layout, paths, margins),
        waveforms=waveforms_of(layout, paths, margins),
        crossing_limit=CROSSING_NS,
        style="".join(map(_resource, _STYLES)),
    )


def _resource(path: str) -> str:
    return resources.files("mil1553").joinpath(path).read_text("utf-8")
