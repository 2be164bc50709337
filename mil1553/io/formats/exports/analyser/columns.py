"""Finds the role of each column from the headings that analysers use."""

import re

Places = dict[str, list[int]]  # the columns of each role

_RESULT = "(msg|message|transfer)?(result|outcome|verdict)s?"
_NAMES = {
    "time": "(irig|elapsed|rel|relative|abs|absolute|msg|message|utc|date)?time(stamp|tag|ofday|utc)?"
    "|irig|elapsed|ttag|seconds",
    "date": "date|day|doy|dayofyear",
    "channel": "ch|chan|channel(id|no|number)?",
    "bus": "bus(id|ab|side)?|ab",
    "format": "(msg|message|transfer)?(type|format)|rtrt|rttort",
    "command": "(rx|receive)?(cmd|command|cw)(word|wd)?1?",
    "command2": "(cmd|command|cw)(word|wd)?2|(tx|transmit|second)(cmd|command)(word)?",
    "rt": "(rt|rta|terminal|remoteterminal)(addr|address)?1?|addr|address",
    "tr": "(tr|txrx|rxtx|dir|direction)(bit)?1?",
    "sa": "(sa|subaddr|subaddress)1?",
    "wc": "(wc|wordcount|wordcnt|wcnt|count)(mc|mode|modecode)?1?",
    "mode": "mc|modecode",
    "rt2": "rt2|txrt",
    "sa2": "sa2|txsa",
    "status": "(tx)?(stat|status|sts|sw)(word|wd)?1?",
    "status2": "(stat|status|sts|sw)(word|wd)?2|(rx|second)(stat|status)(word)?",
    "response_time": "(resp|response)(time)?1?",
    "response_time2": "(resp|response)(time)?2",
    "errors": "(err|error)(s|code|flags?|type|status)?|faults?|" + _RESULT,
    "data": r"(data(words?)?|dw|payload)\d{0,2}|(d|w|wd|word)\d\d?",
    "words": "(raw|bus|all)?words",
}
ROLES = tuple(_NAMES)
SEVERAL = ("data", "words", "errors")  # the roles that may have more than one column
RESPONSE_TIMES = ("response_time", "response_time2")
_MOST_COLUMNS = 500  # that are known by their headings
UNITS = ("s", "ms", "us", "ns")
_SPELLINGS = {"sec": "s", "secs": "s", "seconds": "s", "msec": "ms", "milliseconds": "ms", "usec": "us"}
_SPELLINGS |= {
    "microseconds": "us",
    "nsec": "ns",
    "nanoseconds": "ns",
    "hexadecimal": "hex",
    "dec": "decimal",
}
_SPELLINGS |= {name: name for name in (*UNITS, "hex", "decimal")}
_ROLE = re.compile("|".join(f"(?P<{role}>{names})" for role, names in _NAMES.items()))


def _parts(heading: str) -> list[str]:
    return re.findall("[a-z0-9]+", re.sub("[µμ]", "u", heading[:80].lower()))


def qualifier(heading: str, among: tuple[str, ...]) -> str | None:
    """The unit or base that ends a heading, as in 'Time (us)' or 'cmd_hex'."""
    found = _SPELLINGS.get("".join(_parts(heading)[-1:]))
    return found if found in among else None


def _key(heading: str) -> str:
    """A heading's letters and digits, without a unit or base at its end."""
    parts = _parts(heading)
    return "".join(parts[:-1] if len(parts) > 1 and parts[-1] in _SPELLINGS else parts)


def is_result(heading: str) -> bool:
    """Whether a heading such as 'Result' names a column of errors without saying so."""
    return bool(re.fullmatch(_RESULT, _key(heading)))


def usual(headings: list[str]) -> Places:
    """The columns of each role, as far as their headings are known."""
    places: Places = {}
    keys = [_key(heading) for heading in headings[:_MOST_COLUMNS]]
    for place, key in enumerate(keys):
        if match := _ROLE.fullmatch(key):
            places.setdefault(str(match.lastgroup), []).append(place)
    if "rt" in places and "sa" not in places and "msg" in keys:
        places["sa"] = [keys.index("msg")]  # DDC's, with cells such as 11R
    data = places.get("data", [])
    data.sort(key=lambda place: int(re.sub(r"\D", "", keys[place]) or 0))
    if places.keys() & {"command", "rt"}:
        if "words" in places and not data:
            places["data"] = places["words"]
        places.pop("words", None)
    elif data and keys[data[0]].startswith("w"):
        places["words"] = places.pop("data")
    return places


def ignored(headings: list[str], places: Places) -> dict[int, str]:
    """The headings of the columns that have no role, by place."""
    used = {place for found in places.values() for place in found}
    return {place: heading for place, heading in enumerate(headings) if heading and place not in used}


def missing(places: Places) -> str:
    """The first thing that a message needs and no column gives, in words; empty if there is none."""
    if "time" not in places:
        return "the time"
    if places.keys() & {"command", "words"}:
        return ""
    if {"rt", "sa"} <= places.keys() and places.keys() & {"wc", "data"}:
        return ""
    return "the command (as a word, or as rt, tr, sa and wc)"


def is_header(cells: list[str]) -> bool:
    return len(cells) > 1 and not missing(usual(cells))
