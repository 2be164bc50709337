"""Gathers what the comparison of two channels finds."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from mil1553.analysis.diff.summary.sides import Recurring, Side
from mil1553.icd.names import shown
from mil1553.protocol.words import BROADCAST


class Change(NamedTuple):
    """One figure, in A and in B."""

    what: str
    a: float | None
    b: float | None


class Notes:
    """The differences between channels `a` and `b`, and the changes that were too rare to judge."""

    def __init__(self, a: Side, b: Side, evidence_needed: float) -> None:
        self.a, self.b = a, b
        self.evidence_needed = evidence_needed
        self.common = [(message, b.messages[key]) for key, message in a.messages.items() if key in b.messages]
        self.differences: list[dict[str, Any]] = []
        self.unjudged: list[dict[str, Any]] = []

    def add(
        self,
        kind: str,
        is_certain: bool,
        text: str,
        changes: Sequence[Change],
        *,
        message: Recurring | None = None,
        rt: int | None = None,
    ) -> None:
        """Note a change of a message, of a terminal, or else of the whole channel."""
        (self.differences if is_certain else self.unjudged).append(
            {
                "kind": kind,
                "source_a": self.a.channel["source"],
                "channel_a": self.a.channel["channel"],
                "source_b": self.b.channel["source"],
                "channel_b": self.b.channel["channel"],
                "rt": rt,
                "message": message.entry["message"] if message else None,
                "commands": message.entry["commands"] if message else None,
                "summary": message.entry["summary"] if message else None,
                "text": text,
                "changes": [change._asdict() for change in changes],
            }
        )

    def terminal_title(self, rt: int) -> str:
        name = self.a.terminals[rt].get("rt_name")
        if name:
            return f"RT {rt} ({shown(name)})"
        return "broadcasts" if rt == BROADCAST else f"RT {rt}"


def hertz_text(rate_hz: float) -> str:
    return f"{rate_hz:.4g} Hz"


def percent_text(share: float) -> str:
    return f"{100 * share:.3g} %" if share >= 1e-6 else "0 %"
