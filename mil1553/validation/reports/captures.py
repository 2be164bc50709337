"""A pcapng of each failure: its sequence as a monitor recorded it, with the steps as packet comments."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

from mil1553.io.writing.output import write
from mil1553.validation.results import Failure, Paragraph, Validation

# A failure is known by its paragraph's number and its index there.
CaptureFiles = dict[tuple[str, int], Path]
_NAME = re.compile(r"5\.2(\.[0-9]+)+-[AB]-[0-9]+\.pcapng")


def capture_files(run: Validation, folder: Path) -> CaptureFiles:
    """The file for each failure that has messages, named as 5.2.1.6-A-1.pcapng is for the first on bus A."""
    files = {}
    for paragraph in run.paragraphs:
        counts: Counter[str] = Counter()
        for index, failure in enumerate(paragraph.failures):
            counts[failure.bus] += 1
            if failure.messages:
                name = f"{paragraph.number}-{failure.bus}-{counts[failure.bus]}.pcapng"
                files[paragraph.number, index] = folder / name
    return files


def captures_in(folder: Path) -> list[Path]:
    """The files in a folder that have such names."""
    return sorted(path for path in folder.iterdir() if _NAME.fullmatch(path.name))


def write_capture(path: Path, paragraph: Paragraph, failure: Failure, force: bool) -> None:
    """Write a failure's messages. The first also says what they are, since the file may be passed on alone."""
    first, *others = failure.messages
    heading = f"RT Validation Test Plan {paragraph.number}, {paragraph.title}: {failure.where}."
    write(path, [replace(first, comments=(heading, *first.comments)), *others], force=force)
