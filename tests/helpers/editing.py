"""Applies edits as `convert` does, without starting a process."""

import mil1553
from mil1553.icd import load_icd
from mil1553.io.editing import Edits
from mil1553.io.reading.open import Input
from mil1553.io.writing.output import Output


def convert(source, output, *, zero=(), settings=(), no_tmats=False, icd=None, **reading):
    """Returns the notices as one text. `source` is a path, or messages."""
    if isinstance(source, list):
        mil1553.write(output.with_name("in.pcapng"), source, force=True)
        source = output.with_name("in.pcapng")
    notices, writing = [], Output(force=True)
    edits = Edits((zero,) if isinstance(zero, str) else tuple(zero), tuple(settings), no_tmats)
    history = writing.file_format(output).needs_history
    asked = Input(icd=icd and load_icd(icd), edits=edits, history=history, **reading)
    writing.write(output, asked.open([source], notices.append), notices.append)
    return "\n".join(notice.text for notice in notices)
