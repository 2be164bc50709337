"""The mapping file, in which a user says what an export does not."""

import json
from dataclasses import dataclass, field

from mil1553.io.formats.exports.analyser.columns import ROLES, SEVERAL, UNITS, Places
from mil1553.util import yamlfile

BASES = ("hex", "decimal")
GROUPS = {  # the roles that share a base
    "command": ("command", "command2"),
    "status": ("status", "status2"),
    "data": ("data", "words"),
    "fields": ("rt", "sa", "wc", "mode", "rt2", "sa2"),
}
CHOICES = {"time_unit": UNITS, "response_unit": UNITS, "date_order": ("dmy", "mdy")}
_RANGE = " .. "
_MOST_LISTED = 60  # headings in an error


@dataclass
class Mapping:
    """The contents of a mapping file. The empty one stands for none."""

    columns: dict[str, yamlfile.Node] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)  # by the keys of CHOICES and of GROUPS
    buses: dict[str, str] = field(default_factory=dict)  # A or B, by the cell in lower case

    def names(self) -> set[str]:
        """The headings that the mapping names, in plain form."""
        entries = (entry.text() for node in self.columns.values() for entry in node.entries())
        return {plain(name) for entry in entries for name in entry.split(_RANGE, 1)}

    def places(self, headings: list[str]) -> Places:
        """The columns of each role, in an export with these headings."""
        known = [plain(heading) for heading in headings]

        def find(name: str, node: yamlfile.Node) -> int:
            if plain(name) not in known:
                advice = yamlfile.suggestion(name[:40], [heading[:40] for heading in headings[:_MOST_LISTED]])
                raise node.error(f"the export has no column {name[:40]!r}; {advice}")
            if known.count(plain(name)) > 1:
                raise node.error(f"the export has more than one column {name[:40]!r}; rename one")
            return known.index(plain(name))

        places: Places = {}
        taken: set[int] = set()
        for role, node in self.columns.items():
            for entry in node.entries():
                ends = [find(name, entry) for name in entry.text().split(_RANGE, 1)]
                step = 1 if ends[0] <= ends[-1] else -1
                span = range(ends[0], ends[-1] + step, step)
                if taken.intersection(span):
                    raise entry.error(f"the column {entry.text()[:40]!r} is used twice")
                taken.update(span)
                places.setdefault(role, []).extend(span)
            if role not in SEVERAL and len(places.get(role, ())) > 1:
                raise node.error(f"{role} must be one column")
        return places


def plain(heading: str) -> str:
    """A heading in the form in which it is compared: in lower case, with single spaces."""
    return " ".join(heading.casefold().split())


def load(path: str) -> Mapping:
    keys = ("version", "columns", "base", "bus_values", *CHOICES)
    given = yamlfile.load(path, "a mapping").settings(keys, ("version",))
    if given["version"].integer(1, 999) != 1:
        raise given["version"].error("this mil1553 reads only version 1 of the mapping")
    settings = {key: given[key].choice(choices) for key, choices in CHOICES.items() if key in given}
    if base := given.get("base"):
        if base.is_mapping:
            each = base.settings(GROUPS)
        else:
            each = dict.fromkeys(("command", "status", "data"), base)
        settings |= {group: node.choice(BASES) for group, node in each.items()}
    pairs = given["bus_values"].items() if "bus_values" in given else []
    buses = {cell.text().lower(): bus.choice(("A", "B")) for cell, bus in pairs}
    columns = given["columns"].settings(ROLES) if "columns" in given else {}
    return Mapping(columns, settings, buses)


def proposal(headings: list[str], places: Places, settings: dict[str, str], unsettled: list[str]) -> str:
    """A mapping for the user to complete. Unknowns are left blank, so that saving it as it is guesses nothing."""
    lines = ["version: 1", "columns:"]
    wanted = {"time"}
    if not places.keys() & {"rt", "words"}:
        wanted |= {"command", "status", "data"}
    for role in ROLES:
        found = places.get(role, [])
        names = [headings[place] for place in found]
        if len(found) > 2 and found == list(range(found[0], found[-1] + 1)):
            names = [names[0] + _RANGE + names[-1]]
        quoted = json.dumps(names[0] if len(names) == 1 else names, ensure_ascii=False)
        if len(found) == 1 or (found and role in SEVERAL):
            lines.append(f"  {role}: {quoted}")
        elif found:
            lines.append(f"  {role}:  # one of {quoted}")
        elif role in wanted:
            lines.append(f"  {role}:  # its heading")
    used = {place for found in places.values() for place in found}
    spare = [
        heading[:40] for place, heading in enumerate(headings[:_MOST_LISTED]) if place not in used and heading
    ]
    if spare:
        lines.append(f"  # not used: {json.dumps(spare, ensure_ascii=False)}")

    def setting(key: str, choices: tuple[str, ...]) -> str:
        return f"{key}: {settings.get(key, ' # ' + ' or '.join(choices))}"

    shown = {*settings, *unsettled}
    if groups := [group for group in GROUPS if group in shown]:
        lines += ["base:", *("  " + setting(group, BASES) for group in groups)]
    lines += [setting(key, choices) for key, choices in CHOICES.items() if key in shown]
    return "Complete this mapping, save it, and give it with --mapping:\n\n" + "\n".join(lines)
