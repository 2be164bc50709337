"""Whom a message addresses, as `Message` and the columns of a table give it."""

from mil1553.protocol.roles import ABSENT, Layout

ADDRESSING = ("rt", "tr", "sa", "wc", "mode", "tx_rt", "tx_sa", "silent_rt")


def addressing(layout: Layout) -> tuple[int, ...]:
    """The value of each name in ADDRESSING, or ABSENT."""
    if not layout.commands:
        return (ABSENT,) * len(ADDRESSING)
    first, last = layout.commands[0], layout.commands[-1]
    count_and_mode = (first.data_words, ABSENT) if first.mode is None else (ABSENT, first.mode)
    transmitter = (last.rt, last.sa) if len(layout.commands) == 2 else (ABSENT, ABSENT)
    return (first.rt, first.tr, first.sa, *count_and_mode, *transmitter, layout.silent_rt)
