"""Text that other programs print about a capture: the dumps of `idmp1553`, and the CSV of any `analyser`.

Both read their times with `stamps`, and put each row's words into the order of the bus with `bus_order`.
"""

from mil1553.io.formats.tables import CSV
from mil1553.io.registry.declaration import TICK, Certainty, Clue, FileFormat, Lazy, Option

_MAPPING = Option("mapping", "FILE", "Which column of an analyser's CSV export is what.", is_path=True)

FORMATS = (
    FileFormat(
        "idmp1553",
        "idmp1553 dump",
        read=Lazy(f"{__name__}.idmp1553", "read"),
        recognise=Lazy(f"{__name__}.idmp1553", "recognise"),
        is_text=True,
        applies_year=True,
    ),
    FileFormat(
        "export",
        "an analyser's CSV export",
        read=Lazy(f"{__name__}.analyser.reader", "read"),
        read_options=(_MAPPING, TICK),
        recognise=Lazy(f"{__name__}.analyser", "recognise"),
        certainty=Certainty.HEADINGS,
        other_clues=(
            Clue(
                Certainty.OPTION_AND_NAME,
                options=(_MAPPING,),
                endings=(*CSV.extensions, ".txt", "standard input"),
            ),
            Clue(Certainty.LAST_RESORT, endings=CSV.extensions),  # the reader's error proposes a mapping
        ),
        is_text=True,
        may_be_unordered=True,
        applies_year=True,
    ),
)
