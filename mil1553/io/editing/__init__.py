"""Changes to a capture on its way out: --zero, --set and --no-tmats. docs/reference/editing.md describes them.

`Edits` is what the user asked for, and `stage` applies it around the filter:

    every message ──▶ both filters ──▶ `blanking` ──▶ history ──▶ selection ──▶ `survivors` ──▶ `setting`

Both filters see the data as recorded. Blanking comes before the selection, so that history does not describe blanked
data, and so that a copy is found even if its original is left out. `continuations` adds the records that hold the rest
of a matching message, and `framing` says which words are surely no data. `survivors` finds the copies that remain,
with the help of `recall`. `report` words the notices about blanking.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Edits:
    """The edits as the user wrote them. It is plain data, so that it can be sent to another process."""

    zero: tuple[str, ...] = ()  # filters: the messages that match any are blanked
    settings: tuple[str, ...] = ()  # each MESSAGE.SIGNAL=VALUE
    no_tmats: bool = False
