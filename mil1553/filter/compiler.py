"""The tree of a filter as a function from columns to a mask."""

import re
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
from lark import Token, Tree

from mil1553.filter import moments
from mil1553.filter.columns import Columns, Found
from mil1553.filter.literals import check_possible, text_of, value_of
from mil1553.filter.operands import Names, Operand, Signal
from mil1553.filter.relations import COMPARE, between, holds, present, rows_of
from mil1553.filter.syntax import Mistake, Node, nearest, quoted
from mil1553.model.fields import LINKS, PROTOCOL
from mil1553.util.ragged import Array

Test = Callable[[Columns], Array]

_JOINS = {"any_of": np.logical_or, "odd_of": np.logical_xor, "all_of": np.logical_and}
_SPELLINGS = {"==": "eq", "!=": "all_ne", "ne": "all_ne", "===": "all_eq", "!==": "any_ne", "~": "matches"}
_SPELLINGS |= {"<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
_MIRRORED = {"eq": "eq", "ne": "ne", "lt": "gt", "le": "ge", "gt": "lt", "ge": "le"}
_LONGEST_PATTERN, _MOST_PATTERNS = 1000, 32
_CYCLIC = [scale.__name__ for scale in moments.CYCLIC]


class Compiler:
    """Turns the nodes of one filter into tests. It raises Mistake for whatever parses but makes no sense."""

    def __init__(self, signals: Mapping[str, Signal]) -> None:
        self._names = Names(signals)
        self._patterns = 0
        self.named: set[str] = set()  # the fields that the tests so far read

    def test(self, node: Node) -> Test:
        if isinstance(node, Tree):
            if node.data in _JOINS:
                join, tests = _JOINS[node.data], [self.test(child) for child in node.children]
                return lambda columns: reduce(join, (test(columns) for test in tests))
            if node.data == "negated":
                return _negated(self.test(node.children[-1]))
            if node.data == "comparison":
                return self._comparison(*node.children)
            if node.data == "membership":
                return self._membership(*node.children)
            return _test_occurrences(self._operand(node), lambda values: values != 0, False)
        read = self._operand(node).read
        return lambda columns: present(read(columns), len(columns))

    def _operand(self, node: Node) -> Operand:
        if isinstance(node, Token):
            if operand := self._names.find(node):
                self.named.add(operand.name)
                return operand
            name = node.removeprefix(f"{PROTOCOL}.")
            if name.removeprefix("_ws.").partition(".")[0] == "expert":
                raise Mistake(
                    "expert fields work only in Wireshark; `mil1553 check` applies the same rules", node
                )
            if name in LINKS:
                raise Mistake("links to other packets work only in Wireshark", node)
            hint = nearest(name, self._names.all()) or "; `mil1553 fields` lists them"
            raise Mistake(f"{quoted(node)} is not a field{hint}", node)
        if node.data == "call":
            return self._count(*node.children)
        if node.data != "masked":
            raise Mistake("a field should be here, not a condition", node)
        first, *masks = sorted(node.children, key=self._is_value)
        operand = self._operand(first)
        if not operand.is_integer:
            raise Mistake(f"{operand.name} is not a whole number, so it takes no bit mask", first)
        mask = reduce(lambda a, b: a & b, (value_of(_token(each), operand)[1] for each in masks))
        return _mapped(operand, lambda found, _: Found(found.rows, found.values & mask))

    def _count(self, function: Node, argument: Node) -> Operand:
        if function != "count":
            raise Mistake("the only function is count()", function)
        operand = self._operand(argument)
        counted = _mapped(
            operand, lambda found, size: Found(None, np.bincount(rows_of(found), minlength=size))
        )
        return Operand(f"count({operand.name})", "uint32", counted.read)

    def _comparable(self, node: Node) -> Operand:
        operand = self._operand(node)
        if operand.type == "protocol":
            raise Mistake(f"{PROTOCOL} has no value; name one of its fields", node)
        return operand

    def _is_value(self, node: Node) -> bool:
        """Whether the node is a literal value, as any word is that names no field."""
        return isinstance(node, Token) and not self._names.find(node)

    def _comparison(self, quantifier: Node | None, left: Node, operator: Node, right: Node) -> Test:
        spelling = str(operator).lower()
        implied, _, relation = _SPELLINGS.get(spelling, spelling).rpartition("_")
        every = str(quantifier or implied).lower() == "all"
        if relation == "matches":
            self._patterns += 1
        if self._patterns > _MOST_PATTERNS:
            raise Mistake(f"there are more than the limit of {_MOST_PATTERNS} regular expressions", right)
        if relation not in COMPARE:
            return _search(self._comparable(left), relation, _token(right), every)
        # `5 < rt` is turned round. A word on the left is more likely a misspelt field, and is reported as one.
        if self._is_value(left) and not self._is_value(right) and not re.match("[a-z_]{2}", str(left), re.I):
            left, relation, right = right, _MIRRORED[relation], left
        operand = self._comparable(left)
        if not self._is_value(right):
            other = self._comparable(right)
            # In `word.sync == data`, the bare word is a value.
            if operand.type != "string" or other.type == "string" or not isinstance(right, Token):
                return _field_against_field(operand, relation, other, every, right)
        token = _token(right)
        if relation in ("eq", "ne"):
            check_possible(token, operand)
        try:
            operand, value = value_of(token, operand)
        except Mistake as mistake:
            hint = nearest(token, self._names.all()) if token[0].isalpha() and len(token) > 4 else ""
            raise Mistake(f"{mistake}{hint}", token) from None
        return _test_occurrences(operand, lambda values: COMPARE[relation](values, value), every)

    def _membership(self, quantifier: Node | None, left: Node, excluded: Node | None, *members: Any) -> Test:
        operand = scaled = self._comparable(left)
        singles, ranges = [], []
        for index, member in enumerate(members):
            ends = [value_of(token, operand) for token in member.children if token is not None]
            if index == 0:
                scaled = ends[0][0]  # for a time, the first member's spelling chooses the scale
            if any(end.name != scaled.name for end, _ in ends):
                raise Mistake("write all the times of a set in the same way", member)
            low, high = ends[0][1], ends[-1][1]
            if len(ends) == 1:
                check_possible(member.children[0], operand)
                singles.append(low)
            elif low <= high:
                ranges.append((low, high))
            elif scaled.name in _CYCLIC:  # the range passes midnight, or the new year
                ranges += [(low, np.iinfo(np.int64).max), (0, high)]
            else:
                raise Mistake("this range is empty: it ends before it begins", member)

        def inside(values: Array) -> Array:
            true: Array = np.isin(values, singles) if singles else np.zeros(len(values), bool)
            for low, high in ranges:
                true |= (values >= low) & (values <= high)
            return true

        test = _test_occurrences(scaled, inside, str(quantifier).lower() == "all")
        return test if excluded is None else _negated(test)


def _token(node: Node) -> Token:
    if not isinstance(node, Token):
        raise Mistake("a value should be here", node)
    return node


def _negated(test: Test) -> Test:
    return lambda columns: ~test(columns)


def _mapped(operand: Operand, change: Callable[[Found, int], Found]) -> Operand:
    """The operand with `change` applied to its occurrences and the number of rows."""
    return operand._replace(read=lambda columns: change(operand.read(columns), len(columns)))


def _test_occurrences(operand: Operand, check: Callable[[Array], Array], every: bool) -> Test:
    """A test that a row passes if any occurrence of the operand passes `check`, or with `every` if all do."""
    verdicts = check(np.array(operand.values)) if operand.values else None

    def test(columns: Columns) -> Array:
        found = operand.read(columns)
        by_index = verdicts if found.spelled is None else check(found.spelled)
        true = check(found.values) if by_index is None else by_index.take(found.values)
        return holds(found, true, every, len(columns))

    return test


def _search(operand: Operand, relation: str, token: Token, every: bool) -> Test:
    """The test for `contains` or `matches`."""
    if operand.type != "string":
        raise Mistake(f"{operand.name} is not a string, so '{relation}' does not apply", token)
    text = text_of(token)
    search = _matcher(token) if relation == "matches" else lambda values: [text in value for value in values]

    def check(values: Array) -> Array:
        distinct, indices = np.unique(values, return_inverse=True)
        return np.array(search(distinct.tolist()), bool).take(indices)

    return _test_occurrences(operand, check, every)


def _matcher(token: Token) -> Callable[[list[str]], list[bool]]:
    """A search with Arrow's RE2, which takes linear time. Python's `re` can take years on 64 characters."""
    import pyarrow as pa
    import pyarrow.compute as pc

    pattern = text_of(token).encode(errors="replace")
    if len(pattern) > _LONGEST_PATTERN:
        raise Mistake(f"a regular expression has at most {_LONGEST_PATTERN:,} characters", token)

    def search(values: list[str]) -> list[bool]:
        texts = pa.array(values, pa.string())
        return list(pc.match_substring_regex(texts, pattern, ignore_case=True).to_pylist())

    try:
        search([""])
    except pa.ArrowInvalid as error:
        raise Mistake(
            f"this is not a regular expression: {str(error).partition(': ')[2][:80]}", token
        ) from None
    return search


def _comparable_type(operand: Operand) -> str:
    return "number" if operand.is_integer or operand.type == "double" else operand.type


def _field_against_field(left: Operand, relation: str, right: Operand, every: bool, place: Node) -> Test:
    if _comparable_type(left) != _comparable_type(right):
        raise Mistake(f"{left.name} ({left.type}) cannot be compared with {right.name} ({right.type})", place)

    def read(side: Operand, columns: Columns) -> Found:
        found = side.read(columns)
        spelled = np.array(side.values) if side.values else found.spelled
        return found if spelled is None else Found(found.rows, spelled.take(found.values))

    return lambda columns: between(read(left, columns), relation, read(right, columns), every, len(columns))
