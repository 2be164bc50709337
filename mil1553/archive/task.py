"""A folder run's unit of work: one input converted to one output. A task may be killed, or run twice at once."""

import filecmp
import os
import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

from mil1553.archive.naming import from_folder
from mil1553.archive.records import Record, Records, Stamp
from mil1553.errors import Error, Notice, ReadError, WriteError, cause, internal_error
from mil1553.io.reading.open import Input
from mil1553.io.writing.output import Output
from mil1553.model.batch import Batch
from mil1553.util import system
from mil1553.util.guard import is_guarded
from mil1553.util.prefetch import prefetch

PULSE_SECONDS = 0.2
Pulse = Callable[[int], None]  # hears the bytes read so far, and may raise to stop the task


class Outcome(NamedTuple):
    """How a task ended. `problem` says why it failed."""

    state: Literal["converted", "skipped", "failed"]
    messages: int = 0
    notices: Sequence[Notice] = ()
    problem: str = ""
    is_our_fault: bool = False


# A runner's news: a task's index, with the bytes that it has read or with its outcome.
Event = tuple[int, int | Outcome]


@dataclass(frozen=True)
class Task:
    """The conversion of one file. It is plain data, so that it can be sent to another process."""

    input: str  # paths are absolute: a worker has another working folder
    directory: Path
    name: str  # of the output, below the directory
    scratch: Path
    reading: Input
    writing: Output
    recipe: str
    size: int
    input_label: str  # as the user spelled them
    output_label: str

    @property
    def output(self) -> Path:
        return self.directory / self.name

    def failure(self, why: str) -> Outcome:
        return Outcome("failed", problem=f"{self.input_label}: {why}")

    def settled(self) -> Outcome | None:
        """The outcome, if it is plain without reading the input."""
        records, present = Records(self.directory).of(self.name), Stamp.of(self.output)
        if present and is_guarded(self.output.stat()):
            return self.failure(f"{self.output_label} is also an input; choose another folder")
        for record in records:
            if record.output_stamp == present and self._would_repeat(record):
                damage = [Notice(self.input_label, text, damage=True) for text in record.damage]
                return Outcome("skipped", record.messages, damage)
        if present and not os.path.isfile(self.output):  # noqa: PTH113 (Path.is_file can raise)
            return self.failure(f"{self.output_label} exists, and is not a file")
        if present and not self.writing.force and not any(r.could_describe(present) for r in records):
            return self.failure(self._in_the_way(records))
        return None

    def run(self, pulse: Pulse) -> Outcome:
        """Convert into a draft, and publish that. Any failure is returned as an outcome, and not raised."""
        draft = self.scratch / f"{secrets.token_hex(8)}.part"
        notices: list[Notice] = []

        def relabel(text: str) -> str:
            return text.replace(str(draft), self.output_label).replace(self.input, self.input_label)

        def notify(notice: Notice) -> None:
            notices.append(replace(notice, file=relabel(notice.file)))

        try:
            if settled := self.settled():
                return settled
            stamp = Stamp.of(self.input)  # before reading, so that a file still growing is done again
            if stamp and not Path(self.input).is_file():
                raise ReadError("is not a regular file")
            messages = self._convert(draft, notify, pulse)
            if not stamp or not (written := Stamp.of(draft)):
                raise Error("a file vanished during the conversion")
            damage = [notice.text for notice in notices if notice.damage]
            route = from_folder(self.input, self.directory)
            record = Record(self.input, route, stamp, self.recipe, written, messages, damage)
            if self._publish(draft, record):
                notify(
                    Notice(
                        self.output_label,
                        "replaced what an earlier run made with other options, or in another version",
                    )
                )
            return Outcome("converted", messages, notices)
        except Error as error:
            problem = relabel(str(error)).removeprefix(f"{self.input_label}: ")
        except OSError as error:
            problem = f"cannot write {self.output_label}: {cause(error)}"
        except MemoryError:
            problem = "out of memory"
        except Exception as error:  # a fault of ours in one file must not cost the rest of the archive
            return self.failure(internal_error(error))._replace(notices=notices, is_our_fault=True)
        finally:
            with suppress(OSError):
                draft.unlink(missing_ok=True)
        return self.failure(problem)._replace(notices=notices)

    def _would_repeat(self, record: Record) -> bool:
        return record.recipe == self.recipe and record.input_stamp == Stamp.of(self.input)

    def _in_the_way(self, records: list[Record]) -> str:
        """The error for an existing file that may not be replaced."""
        why = "was changed after an earlier run wrote it" if records else "already exists"
        return f"{self.output_label} {why}; use --force to overwrite it"

    def _convert(self, draft: Path, notify: Callable[[Notice], None], pulse: Pulse) -> int:
        # The filter comes after the pulse, which must go on where nothing matches.
        reading = replace(self.reading, history=self.writing.file_format(draft).needs_history)
        with closing(reading.unfiltered().open([self.input], notify)) as whole:
            stream = reading.ended_early(whole, notify)

            def follow(batches: Iterator[Batch]) -> Iterator[Batch]:
                due = time.monotonic() + PULSE_SECONDS
                with closing(prefetch(batches)) as ahead:
                    for batch in ahead:
                        if time.monotonic() >= due:
                            pulse(sum(source.position for source in stream.sources))
                            due = time.monotonic() + PULSE_SECONDS
                        yield batch

            count = self.writing.write(draft, reading.selected(stream.through(follow), notify), notify)
        pulse(self.size)
        return count

    def _publish(self, draft: Path, record: Record) -> bool:
        """Record the draft and move it into place. Returns whether it replaced an output of another recipe."""
        records, present = Records(self.directory), Stamp.of(self.output)
        earlier = records.of(self.name)
        replaced = [other for other in earlier if other.output_stamp == present]
        if present and not (replaced or self.writing.force or filecmp.cmp(draft, self.output, shallow=False)):
            raise WriteError(self._in_the_way(earlier))
        self.output.parent.mkdir(parents=True, exist_ok=True)
        records.store(self.name, [record, *replaced[:1]], self.scratch)
        system.replace(draft, self.output)
        return bool(replaced) and replaced[0].recipe != record.recipe
