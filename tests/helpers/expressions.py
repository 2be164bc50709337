"""Random display filters that Wireshark 4.0 and 4.4 both accept, and agree on."""

import random

from mil1553.model.fields import FIELDS

_ORDERINGS = ["<", "<=", ">", ">=", "lt", "le", "gt", "ge"]
_EQUALITIES = ["==", "==", "!=", "===", "!==", "eq", "ne", "any_ne", "all_eq"]
_COMMON = ["rt", "sa", "wc", "mode", "cmd", "status", "status.rt", "data", "data.1", "data.2", "silent_rt"]
_COMMON += ["format", "bus", "channel", "response_time", "error", "error.no_response"]
_WORDS = ["rt", "sa", "wc", "cmd", "status", "status.rt", "data", "data.1", "data.3", "word", "word_count"]


class Expressions:
    def __init__(self, seen, seed, common=_COMMON):
        """`seen` has some values of each field, as tshark prints them. Most relations are on `common` fields."""
        self.seen, self.rng, self.common = seen, random.Random(seed), common

    def value(self, field):
        rng = self.rng
        if field.type == "string":
            return f'"{rng.choice(self.seen[field.name] or field.values)}"'
        if field.type == "bool":
            return rng.choice(["0", "1", "True", "False"])
        text = rng.choice(self.seen[field.name] or ["1"])
        if field.type == "double" or text.startswith("-"):
            return text
        return rng.choice(["{}", "{}", "0x{:x}", "0x{:04X}", "0{:o}"]).format(int(text, 0))

    def member(self, field):
        ends = [self.value(field), self.value(field)]
        if field.type == "string" or self.rng.random() < 0.5:
            return ends[0]
        return " .. ".join(sorted(ends, key=_number))

    def relation(self, name=None):
        rng = self.rng
        field = FIELDS[name or rng.choice(rng.choice([self.common, self.common, list(FIELDS)]))]
        full, quantifier = f"mil1553.{field.name}", rng.choice(["", "", "", "any ", "all "])
        operator = rng.choice(_EQUALITIES + _ORDERINGS * (field.type != "bool"))
        forms = [full, *[f"{quantifier}{full} {operator} {self.value(field)}"] * 3]
        forms.append(f"count({full}) {rng.choice(['==', '>', '>='])} {rng.choice([1, 2, 3])}")
        if field.type != "bool":
            members = ", ".join(self.member(field) for _ in range(rng.randint(1, 3)))
            quantified = full if "," in members else quantifier + full  # 4.0 tries "all" on each member alone
            forms += [f"{quantified} in {{{members}}}", f"({full} and {full} not in {{{members}}})"]
        if field.type == "string":
            part = rng.choice([" T ", " / ", ":05 R"] if field.name == "message" else ["rt", "A", "a"])
            forms += [f'{full} contains "{part}"', f'{full} matches "^[b-d1-3]"']
        if field.type == "uint16":
            mask = rng.choice([0x0400, 0xFF00, 0x001F, 1, 6])
            masked = _number(self.value(field)) & mask
            forms += [f"{full} & {mask:#x}", f"{full} & {mask:#x} {operator} {masked}"]
        if field.name in _WORDS:
            forms += [f"{quantifier}{full} {operator} mil1553.{rng.choice(_WORDS)}"] * 2
        return rng.choice(forms)

    def expression(self, depth=2):
        rng = self.rng
        text = ""
        for index in range(rng.choice([1, 2, 2, 3])):
            term = f"({self.expression(depth - 1)})" if depth and rng.random() < 0.25 else self.relation()
            text += rng.choice([" and ", " && ", " or ", " || "]) * bool(index)
            text += rng.choice(["", "", "", "not ", "!"]) + term
        return text


def _number(text):
    if "." in text or "e-" in text:
        return float(text)
    return int(text, 8) if text.startswith("0") and text.isdigit() else int(text, 0)
