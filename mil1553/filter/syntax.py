"""The text of a filter as a tree, and how a mistake in it is shown."""

from collections.abc import Iterable
from difflib import get_close_matches
from functools import cache

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken

from mil1553.errors import Error

MAX_LENGTH = 100_000
MAX_DEPTH = 50
_SHOWN = 48  # characters on each side of a mistake

Node = Tree[Token] | Token

# An operand may be any bracketed expression here; the compiler says which make no sense.
_GRAMMAR = r"""
?any_of: odd_of (_or odd_of)*
?odd_of: all_of (_xor all_of)*
?all_of: negation (_and negation)*
?negation: _not negation -> negated
    | relation
?relation: masked
    | [quantifier] masked operator masked -> comparison
    | [quantifier] masked [excluded] "in"i "{" member (","? member)* "}" -> membership
?masked: atom (_mask atom)*
?atom: WORD | STRING | call | "(" any_of ")"
call: WORD "(" WORD ")"
member: _value [".." _value]
_value: WORD | STRING
excluded: _not
_or: "or"i | "||"
_xor: "xor"i | "^^"
_and: "and"i | "&&"
_not: NOT | BANG
_mask: "&" | "bitand"i | "bitwise_and"i
!?quantifier: "any"i | "all"i
!?operator: "==" | "!=" | "===" | "!==" | "<" | "<=" | ">" | ">=" | "~"
    | "eq"i | "ne"i | "lt"i | "le"i | "gt"i | "ge"i
    | "any_eq"i | "all_eq"i | "any_ne"i | "all_ne"i | "contains"i | "matches"i
NOT: "not"i
BANG: "!"
WORD: /(\d{4}-\d\d-\d\d (?=\d\d?:))?([\w:+\/-]|\.(?!\.))+/i
STRING.2: /r?"([^"\\]|\\.)*"/ | /'[^']*'/
%ignore /\s+/
"""
_HINTS = {
    "=": "write == to compare",
    "|": "write || or 'or'",
    '"': "this quotation mark is never closed",
    "'": "this quotation mark is never closed",
    "[": "slices are not supported; the nth data word is data.1 to data.32",
}


class Mistake(Error):
    """An error in a filter, with the place in its text: a node, or the index of a character."""

    def __init__(self, cause: str, place: Node | int) -> None:
        super().__init__(cause)
        if isinstance(place, int):
            self.start, self.end = place, place + 1
        else:
            tokens = [place] if isinstance(place, Token) else list(place.scan_values(bool))
            self.start, self.end = tokens[0].start_pos or 0, tokens[-1].end_pos or 0

    def shown_in(self, text: str) -> str:
        """The error's message, followed by that part of the filter's text with the place underlined."""
        first, end = max(self.start - _SHOWN, 0), min(self.end, self.start + _SHOWN)
        before = text[first : self.start]
        if first > 0:
            before = "..." + before
        line = before + text[self.start : end + _SHOWN]
        if end + _SHOWN < len(text):
            line += "..."
        line = "".join(character if character.isprintable() else " " for character in line)
        underline = " " * len(before) + "^".ljust(end - self.start, "~")
        return f"in the filter, {self}\n  {line}\n  {underline}"


def quoted(text: str) -> str:
    return repr(str(text) if len(text) <= _SHOWN else text[:_SHOWN] + "...")


def nearest(word: str, names: Iterable[str]) -> str:
    """A hint at the name most like this word, as in '; did you mean rt?'. Empty if none is close."""
    known = {name.lower(): name for name in names}
    word = word[: 2 * _SHOWN].lower()
    endings = [name for name in known if name.endswith(f".{word}")]
    close = [word] if word in known else endings or get_close_matches(word, known, 1, 0.5)
    return f"; did you mean {known[close[0]]}?" if close else ""


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="any_of", parser="lalr", lexer="basic")


def parse(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise Error(f"the filter is too long: {len(text):,} characters, and the limit is {MAX_LENGTH:,}")
    if not text.strip():
        raise Error("the filter is empty")
    parser = _parser().parse_interactive(text)
    opened: list[tuple[Token, int]] = []  # each open bracket, and the depth inside it
    negations = 0
    try:
        for token in parser.iter_parse():
            is_negation = token.type in ("NOT", "BANG")
            if is_negation:
                negations += 1
            depth = (opened[-1][1] if opened else 0) + negations
            if token == "(":
                depth += 1
            if depth > MAX_DEPTH:
                raise Mistake(f"brackets and negations are nested more than {MAX_DEPTH} deep", token)
            if token == "(":
                opened.append((token, depth))
            elif token == ")" and opened:
                opened.pop()
            if not is_negation:
                negations = 0
        tree: Node = parser.feed_eof()  # type: ignore[no-untyped-call,unused-ignore]
    except UnexpectedCharacters as error:
        cause = _HINTS.get(error.char, f"{error.char!r} is not expected here")
        raise Mistake(cause, error.pos_in_stream or 0) from None
    except UnexpectedToken as error:
        wanted = "; a field or a value should be" if error.expected >= {"WORD", "LPAR"} else ""
        if error.token.type != "$END":
            raise Mistake(f"{quoted(error.token)} is not expected here{wanted}", error.token) from None
        if opened and "RPAR" in error.expected:
            raise Mistake("this bracket is never closed", opened[-1][0]) from None
        raise Mistake("something is missing at the end", len(text.rstrip())) from None
    return tree
