"""Fills the template, with less and less detail until the page is small enough."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import resources
from importlib.util import find_spec
from operator import itemgetter
from pathlib import Path, PureWindowsPath
from typing import Any

from mil1553.analysis.check import paragraphs, what, when, who
from mil1553.analysis.report.timeline import ChannelTimelines
from mil1553.analysis.report.traces import BINS, Trace
from mil1553.analysis.report.verdict import channel_label, verdict
from mil1553.analysis.stats.terminals import HISTOGRAM_STEP_NS
from mil1553.errors import Error, Notice
from mil1553.protocol.editions import EDITION_A, EDITION_B
from mil1553.protocol.rules import ERROR, WARNING
from mil1553.util.pages import template_at

MAX_BYTES = 5_000_000
_NAME_LENGTH = 60
_TEXT_LENGTH = 600
# At full detail. Each is halved until the page fits.
_CHANNELS_DRAWN = 64
_CHANNELS_LISTED = 1024
_SCHEDULE_ROWS = 512
_FINDINGS_PER_RULE = 256


@dataclass
class Content:
    """All that the page can show. The template sees each field by its name."""

    file: str
    where: str | None  # the filter
    began: str  # the time of the first message
    notices: Sequence[Notice]
    check: dict[str, Any]
    stats: dict[str, Any]
    timelines: ChannelTimelines
    lapses_of: Callable[
        [dict[str, Any], int], list[dict[str, Any]]
    ]  # the marks of a channel, over this duration
    traces: Sequence[Trace]
    unplotted: int


def render(content: Content) -> bytes:
    """The page, in as much detail as fits in MAX_BYTES."""
    template = template_at("analysis/report/page.html", clip=_clip)
    findings = [
        finding | {key: _clip(finding[key]) for key in ("rt_name", "message_name")}
        for finding in content.check["findings"]
    ]
    fixed = vars(content) | {
        "file": PureWindowsPath(content.file).name,  # which splits at either slash
        "parties": verdict(findings),
        "who": who,
        "what": what,
        "when": when,
        "paragraphs": paragraphs,
        "channel_label": channel_label,
        "scripts": [*_bokeh(), resources.files(__package__).joinpath("page.js").read_text("utf-8")],
    }
    for halvings in range(BINS.bit_length()):
        page = template.render(fixed | _detail(content, findings, halvings)).encode("utf-8", "replace")
        if len(page) < MAX_BYTES:
            return page
    raise Error(f"{content.file}: the report does not fit in {MAX_BYTES:,} bytes; choose fewer signals")


def _bokeh() -> list[str]:
    """BokehJS, found without the time that importing Bokeh takes."""
    spec = find_spec("bokeh")
    if not spec or not spec.origin:
        raise Error("the report needs the package bokeh; install mil1553 again with its dependencies")
    folder = Path(spec.origin).parent / "server" / "static" / "js"
    return [(folder / name).read_text("utf-8") for name in ("bokeh.min.js", "bokeh-api.min.js")]


def _clip(text: str | None, length: int = _NAME_LENGTH) -> str:
    """A user's text, cut to this length."""
    if text is None:
        return ""
    return text if len(text) <= length else text[: length - 1] + "…"


def _worst_first(channels: list[dict[str, Any]], findings: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The channels by their open errors, then their open warnings, their flagged messages and their traffic."""
    counts = Counter(
        (finding["source"], finding["channel"], finding["severity"])
        for finding in findings
        if finding["accepted"] is None
    )

    def badness(channel: dict[str, Any]) -> tuple[int, int, int, int]:
        errors, warnings = (counts[channel["source"], channel["channel"], name] for name in (ERROR, WARNING))
        return errors, warnings, channel["errors"], channel["messages"]

    return sorted(channels, key=badness, reverse=True)


def _by_rule(findings: list[dict[str, Any]], most: int) -> list[tuple[list[dict[str, Any]], int]]:
    """Each rule's most frequent findings, and how many it has in all. Accepted ones are a group of their own."""
    groups = defaultdict(list)
    for finding in findings:
        groups[finding["rule"], finding["severity"], finding["accepted"] is None].append(finding)
    return [
        (sorted(group, key=lambda finding: -finding["count"])[:most], len(group)) for group in groups.values()
    ]


def _detail(content: Content, findings: list[dict[str, Any]], halvings: int) -> dict[str, Any]:
    """The template's values that depend on the level of detail."""

    def most(at_full_detail: int) -> int:
        return max(at_full_detail >> halvings, 1)

    ranked = _worst_first(content.stats["channels"], findings)
    in_order = itemgetter("source", "channel")
    drawn = sorted(ranked[: most(_CHANNELS_DRAWN)], key=in_order)
    listed = sorted(ranked[: most(_CHANNELS_LISTED)], key=in_order)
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
        "drawn": [
            channel | {"plots": its_plots, "is_worst": channel is ranked[0]}
            for channel, its_plots in zip(drawn, plots, strict=True)
        ],
        "listed": listed,
        "signals": signals,
        "limits_ns": data["limits_ns"],
        "most_rates": most(_SCHEDULE_ROWS),
        "text_length": _TEXT_LENGTH,
        "rules": _by_rule(findings, most(_FINDINGS_PER_RULE)),
        # With no "<" in it, nothing can end the script element or open a comment.
        "data": json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    }


def _plots(channel: dict[str, Any], content: Content) -> dict[str, Any]:
    """What page.js needs to draw one channel."""
    terminals = []
    for terminal in channel["terminals"]:
        response_times = terminal["response_time_ns"]
        terminals.append(
            {
                "rt": terminal["rt"],
                "name": _clip(terminal.get("rt_name")),
                "cells": list(map(itemgetter("sa", "tr", "messages", "errors"), terminal["subaddresses"])),
                "responses": response_times["histogram"] if response_times else [],
            }
        )
    lapses = [
        mark | {"lane": _clip(mark["lane"])}
        for mark in content.lapses_of(channel, content.stats["duration_ns"])
    ]
    return {
        "load": channel["load"],
        "lapses": lapses,
        "timeline": content.timelines.plot(channel),
        "terminals": terminals,
    }
