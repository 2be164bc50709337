"""Adds the user's names to the finished statistics."""

from typing import Any

from mil1553.icd.names import Names
from mil1553.protocol.editions import Terminals, edition_of, read_command


def add_names(statistics: dict[str, Any], names: Names, edition_a: Terminals) -> None:
    """Give each terminal its `rt_name`, and each message its `message_name` and `label`, if anything is named."""
    if not names:
        return
    for totals in statistics["channels"]:
        source, channel = totals["source"], totals["channel"]
        for terminal in totals["terminals"]:
            terminal["rt_name"] = names.terminal(source, channel, terminal["rt"])
        for entry in totals["schedule"]:
            commands = [
                read_command(word, edition_of(channel, word, edition_a)) for word in entry["commands"]
            ]
            entry["message_name"] = names.message(source, channel, commands)
            entry["label"] = names.label(source, channel, commands, entry["format"])


def message_text(entry: dict[str, Any]) -> str:
    """A message of the schedule for people: its commands, and then any names."""
    summary: str = entry["summary"]
    return f"{summary}  {entry['label']}" if "label" in entry else summary
