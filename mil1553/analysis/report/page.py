"""Fills the template, with less and less detail until the page is small enough."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from importlib.util import find_spec
from pathlib import Path, PureWindowsPath
from typing import Any

import jinja2

from mil1553.analysis.check import BusMap, paragraphs, when, who
from mil1553.analysis.report.timeline import Timeline
from mil1553.analysis.report.traces import BINS, Trace
from mil1553.analysis.report.verdict import place, verdict
from mil1553.analysis.stats.terminals import HISTOGRAM_STEP_NS
from mil1553.errors import Error, Notice, counted
from mil1553.protocol.editions import EDITION_A, EDITION_B
from mil1553.protocol.rules import ERROR, NOTE
from mil1553.util.times import duration_text

MAX_BYTES = 5_000_000
_NAME_LENGTH, _TEXT_LENGTH = 60, 600
# At full detail. Each is halved until the page fits.
_CHANNELS_DRAWN, _CHANNELS_LISTED, _RATES, _FINDINGS_PER_RULE = 64, 1024, 512, 256


@dataclass
class Content:
    file: str
    where: str | None
    began: str  # the time of the first message
    notices: Sequence[Notice]
    check: dict[str, Any]
    stats: dict[str, Any]
    bus_map: BusMap
    timeline: Timeline
    traces: Sequence[Trace]
    unplotted: int


def render(content: Content) -> bytes:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"n": "{:,}".format, "time": duration_text, "counted": counted, "clip": _clip}
    template = environment.from_string(_own("page.html"))
    findings = [finding | {"rt_name": _clip(finding["rt_name"])} for finding in content.check["findings"]]
    fixed = vars(content) | {
        "file": PureWindowsPath(content.file).name,  # which splits at either slash
        "parties": verdict(findings),
        "who": who,
        "when": when,
        "paragraphs": paragraphs,
        "place": place,
        "style": _own("page.css"),
        "scripts": [*_bokeh(), _own("page.js")],
    }
    for halvings in range(BINS.bit_length()):
        page = template.render(fixed | _detail(content, findings, halvings)).encode("utf-8", "replace")
        if len(page) < MAX_BYTES:
            return page
    raise Error(f"{content.file}: the report does not fit in {MAX_BYTES:,} bytes; choose fewer signals")


def _own(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def _bokeh() -> list[str]:
    """BokehJS, found without the time that importing Bokeh takes."""
    spec = find_spec("bokeh")
    if not spec or not spec.origin:
        raise Error("the report needs the package bokeh; install mil1553 again with its dependencies")
    folder = Path(spec.origin).parent / "server" / "static" / "js"
    return [(folder / name).read_text("utf-8") for name in ("bokeh.min.js", "bokeh-api.min.js")]


def _clip(text: str | None, length: int = _NAME_LENGTH) -> str:
    return text[: length - 1] + "…" if text and len(text) > length else text or ""


def _detail(content: Content, findings: list[dict[str, Any]], halvings: int) -> dict[str, Any]:
    def most(at_full_detail: int) -> int:
        return max(at_full_detail >> halvings, 1)

    channels, errors = content.stats["channels"], defaultdict[tuple[int, int], int](int)
    rules = defaultdict(list)
    for finding in findings:
        is_open = finding["accepted"] is None
        rules[finding["rule"], is_open].append(finding)
        if is_open and finding["severity"] != NOTE:
            errors[finding["source"], finding["channel"]] += 1 if finding["severity"] != ERROR else 2**20
    ranked = sorted(
        channels, key=lambda c: (-errors[c["source"], c["channel"]], -c["errors"], -c["messages"])
    )
    drawn, listed = (
        sorted(ranked[: most(limit)], key=lambda c: (c["source"], c["channel"]))
        for limit in (_CHANNELS_DRAWN, _CHANNELS_LISTED)
    )
    plots = [_plots(channel, content) for channel in drawn]
    signals = [trace.plot(most(BINS)) for trace in content.traces]
    for signal in signals:
        signal["labels"] = {value: _clip(text) for value, text in signal["labels"].items()}
    data = {
        "channels": plots,
        "signals": signals,
        "bin_ns": content.stats["load_bin_ns"],
        "duration_ns": content.stats["duration_ns"],
        "step_ns": HISTOGRAM_STEP_NS,
        "limits_ns": (EDITION_A if content.check["profile"] == EDITION_A.name else EDITION_B).response_ns,
    }
    return {
        "drawn": [c | {"plots": p, "is_worst": c is ranked[0]} for c, p in zip(drawn, plots, strict=True)],
        "listed": listed,
        "signals": signals,
        "limits_ns": data["limits_ns"],
        "most_rates": most(_RATES),
        "text_length": _TEXT_LENGTH,
        "rules": [
            (sorted(group, key=lambda finding: -finding["count"])[: most(_FINDINGS_PER_RULE)], len(group))
            for group in rules.values()
        ],
        # With no "<" in it, nothing can end the script element or open a comment.
        "data": json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    }


def _plots(channel: dict[str, Any], content: Content) -> dict[str, Any]:
    return {
        "load": channel["load"],
        "timeline": content.timeline.plot(channel),
        "terminals": [
            {
                "rt": terminal["rt"],
                "name": _clip(content.bus_map.name_of(channel["channel"], terminal["rt"])),
                "cells": [[e["sa"], e["tr"], e["messages"], e["errors"]] for e in terminal["subaddresses"]],
                "responses": terminal["response_time_ns"]["histogram"]
                if terminal["response_time_ns"]
                else [],
            }
            for terminal in channel["terminals"]
        ],
    }
