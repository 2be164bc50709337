"""A format plug-in whose reader stops half way for as long as a test wants, so that no test has to outrun a worker.

A file names its hold, which is another file, and how many messages it has.
"""

import json
import os
import time
from pathlib import Path

from mil1553 import Message

EXTENSIONS = (".held",)
WORDS = (0x2C61, 0x2800, 0x1234)  # RT 5 transmits one word from subaddress 3


def read(file, notify):
    content = json.load(file)
    hold = Path(content["hold"])
    yield Message(0, WORDS)
    hold.with_suffix(f".{os.getpid()}").touch()
    while hold.exists():
        time.sleep(0.01)
    for number in range(1, content["messages"]):
        yield Message(number * 1_000_000, WORDS)
