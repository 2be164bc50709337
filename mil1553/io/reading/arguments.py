"""Reading options as the command line spells them, to pass on to another command."""

from collections.abc import Sequence


def icd_arguments(
    icd: str | None, buses: Sequence[str], columns: Sequence[str], sheets: Sequence[str]
) -> tuple[str, ...]:
    """The options that name an ICD, and say how to read it."""
    given = {
        "--icd": [icd] if icd else [],
        "--icd-bus": buses,
        "--icd-column": columns,
        "--icd-sheet": sheets,
    }
    return tuple(each for option, values in given.items() for value in values for each in (option, value))
