"""From what the user asked for to the tasks of a folder run."""

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from mil1553.archive.inputs import Search, place, search
from mil1553.archive.naming import name_outputs
from mil1553.archive.records import Records, Stamp
from mil1553.archive.task import Task
from mil1553.io import registry
from mil1553.io.editing import Edits
from mil1553.io.reading.open import Input
from mil1553.io.reading.order import Order
from mil1553.io.writing.output import Output

_OPTIONS_SINCE_FIRST_RELEASE = ("start", "until", "join", "history", "edits")


class TaskList(NamedTuple):
    tasks: list[Task]  # largest first, so that no core is left alone with a large file at the end
    search: Search  # its `passed_over` includes the inputs that are outputs of other inputs


@contextmanager
def planned(paths: Sequence[str], directory: str, reading: Input, writing: Output) -> Iterator[TaskList]:
    """Give the tasks, which can run inside the block. Raises Error for a bad request, before anything is written."""
    reading.check()
    file_format = replace(writing, format=writing.format or registry.DEFAULT_OUTPUT).file_format(directory)
    asked = f".{writing.format}".lower()
    extension = asked if asked in file_format.extensions and not file_format.is_text else None
    writing = replace(writing, format=file_format.name)
    found = search(paths, reading.format, directory)
    records = Records(Path(os.path.realpath(directory)))
    recipe = _recipe(reading, writing)
    with records.scratch() as scratch:
        names = name_outputs(found.captures, records, extension or file_format.extensions[0])
        tasks = [
            Task(
                input=place(capture.path),
                directory=records.directory,
                name=name,
                scratch=scratch,
                reading=reading,
                writing=writing,
                recipe=recipe + _plug_in_version(reading, capture.path),
                size=(Stamp.of(capture.path) or Stamp(0, 0)).size,
                input_label=capture.path,
                output_label=str(Path(directory, name)),
            )
            for capture, name in names.items()
        ]
        tasks.sort(key=lambda task: (-task.size, task.name))
        used = {task.input for task in tasks}
        outputs = [capture.path for capture in found.captures if place(capture.path) not in used]
        yield TaskList(tasks, replace(found, passed_over=found.passed_over + outputs))


def _recipe(reading: Input, writing: Output) -> str:
    """A hash of all that decides an output's bytes, other than its input."""
    # An option that the first release lacked counts only where it is used, so that its records still hold.
    # Those with an ICD do not, rightly: that release's filters rounded scaled values.
    asked = {
        name: value
        for name, value in asdict(reading).items()
        if value or name not in _OPTIONS_SINCE_FIRST_RELEASE
    }
    if reading.edits == Edits():
        del asked["edits"]
    # The first release had a truth value in place of `order`, under another name.
    asked = {"needs_order" if name == "order" else name: value for name, value in asked.items()}
    asked["needs_order"] = reading.order != Order.FILE
    if reading.icd:
        # Terminals and rates decide nothing in a converted file.
        del asked["icd"]["terminals"]
        for message in asked["icd"]["messages"]:
            del message["rate_hz"]
    settings: list[object] = [version("mil1553"), asked, asdict(replace(writing, force=False))]
    settings += [Stamp.of(path) for path in registry.paths_among(reading.options)]
    return hashlib.sha256(json.dumps(settings, default=repr).encode()).hexdigest()[:32]


def _plug_in_version(reading: Input, path: str) -> str:
    """The package and version of the plug-in that --from or the extension chooses, so that an upgrade converts again."""
    file_format = registry.by_name(reading.format) if reading.format else registry.claimed_by(path)
    return f" {file_format.plug_in}" if file_format and file_format.plug_in else ""
