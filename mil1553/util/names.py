"""Respells users' names where only some characters are allowed, and keeps them distinct."""

import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence

_LABEL_BYTES = 80  # in UTF-8. A file's whole name may have 255.


def distinct_names(
    names: Sequence[str], spell: Callable[[str], str], fold: Callable[[str], str] = str
) -> list[str]:
    """Each name as `spell` gives it, with _2, _3 and so on after those that `fold` would make the same as another.

    A name that needs no change is the first to keep its spelling.
    """
    spelled = [spell(name) for name in names]
    taken, used, counts = set(map(fold, spelled)), set(), Counter[str]()
    for index in sorted(range(len(names)), key=lambda index: spelled[index] != names[index]):
        spelling, folded = spelled[index], fold(spelled[index])
        if folded in used:
            while fold(spelled[index]) in taken:
                counts[folded] += 1
                spelled[index] = f"{spelling}_{counts[folded] + 1}"
            taken.add(fold(spelled[index]))
        used.add(folded)
    return spelled


def file_labels(names: Sequence[str]) -> list[str]:
    """A text for each name that can end the stem of a file's name, and that no file system confuses with another.

    A label must follow some other text: alone, it could be a name that Windows reserves, such as CON.
    """
    return distinct_names(names, _file_label, _as_file_systems_compare)


def _file_label(name: str) -> str:
    """The name's letters, digits and hyphens, with _ for the rest. Even a point goes, since .gz means something."""
    encoding = sys.getfilesystemencoding()
    storable = unicodedata.normalize("NFC", name).encode(encoding, "replace").decode(encoding)
    # Many scripts write their vowels as marks, which are not letters to a regular expression.
    words = "".join(c if c in "-_" or unicodedata.category(c)[0] in "LMN" else " " for c in storable)
    label = re.sub(" +", "_", words.strip())
    return label.encode()[:_LABEL_BYTES].decode(errors="ignore") or "unnamed"


def _as_file_systems_compare(label: str) -> str:
    """Windows compares names in upper case, and macOS with their case folded and their accents apart."""
    return unicodedata.normalize("NFKD", label).upper().casefold()
