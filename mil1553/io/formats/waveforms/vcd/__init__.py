"""Value change dumps (IEEE 1364, clause 18), from an HDL simulator or for one.

`header` reads the declarations and `dump` the changes of value, which `reader` hands on as edges. `writer` draws
messages as such a file.
"""

import re

from mil1553.io.base.text import beginning

_DECLARATION = re.compile(r"^\s*\$(date|version|timescale|comment|scope|var)\s", re.MULTILINE)


def recognise(head: bytes) -> bool:
    return b"$" in head[:512] and bool(_DECLARATION.search(beginning(head[:1024])))
