"""A user's format: the line "KEPT", and then a command word on each line."""

from mil1553 import Message

EXTENSIONS = (".kept",)
OPTIONS = {"channel": "The channel number."}


def recognise(head):
    return head.startswith(b"KEPT")


def read(file, notify, channel="0"):
    for number, line in enumerate(file.read().split()[1:]):
        if line == b"?":
            notify("a word was lost", damage=True)
        else:
            yield Message(number * 100_000, [int(line, 16)], channel=int(channel))
