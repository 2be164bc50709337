"""The conformance check: what is wrong on a bus, who is at fault, and which paragraph says so.

`checker` takes each batch and works out its `evidence`: which messages can be checked, and what was wrong with
their words. Then it applies the rules, whose hits `tally` counts by channel, terminal and bus. At the end,
`findings` turns the counts into what a user reads, with the names and waivers of a bus map and with a display
filter from `filters`. It can keep to the `unit` under test. `api` runs all this, for Python and for the command.

Every rule has a row in `protocol/rules.py`, and a test in one of these places:

| a rule on                          | goes in                            | as                                     |
|------------------------------------|------------------------------------|----------------------------------------|
| the command words alone            | `broken_by` in `protocol/rules.py` | an `if`                                |
| one message                        | `messages.py`                      | a function that gives a mask of rows   |
| a message and the one before it    | `sequence.py`                      | the same                               |
| what a terminal was told earlier   | `history.py`                       | a function of its state and its reply  |
| the schedule, in hindsight         | `timing.py`                        | a `Lapse`                              |
| the data words, by an ICD          | `payloads.py`                      | the rows in which a field is wrong     |

For `history.py`, `tracker` follows each terminal through the messages, and keeps its `terminal_state`. It also times
each terminal's `recovery` from a reset or self test.
`illegal` holds commands against a bus map's lists.
"""

from mil1553.analysis.check.checker import Checker
from mil1553.analysis.check.findings import failing, paragraphs, points_to_wiring, result, what, when, who
from mil1553.icd.bus_map import BusMap, load_bus_map

__all__ = [
    "BusMap",
    "Checker",
    "failing",
    "load_bus_map",
    "paragraphs",
    "points_to_wiring",
    "result",
    "what",
    "when",
    "who",
]
