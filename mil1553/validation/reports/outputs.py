"""The files of a validation. They are claimed before the long run, so that none is refused after it."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from mil1553.errors import Notice, WriteError, cause, counted
from mil1553.io.base.sink import Sink
from mil1553.io.base.stream import Notify
from mil1553.validation.reports.captures import CaptureFiles, capture_files, captures_in, write_capture
from mil1553.validation.reports.junit import as_junit
from mil1553.validation.reports.page import as_page
from mil1553.validation.results import Validation

_Render = Callable[[Validation, CaptureFiles], bytes]


class Outputs(ExitStack):
    """A JUnit file, an HTML page and a folder of captures, each of them optional.

    If the `with` block ends before `write`, nothing is left behind.
    """

    def __init__(self, junit: str | None, html: str | None, folder: str | None, force: bool) -> None:
        super().__init__()
        self.captures: CaptureFiles = {}  # that have been written
        self.problems: list[str] = []  # with the files that could not be
        self._folder = None if folder is None else Path(folder)
        self._force = force
        self._earlier_captures: list[Path] = []
        self._documents: list[tuple[ExitStack, Sink, _Render]] = []
        _refuse_shared_name([name for name in (junit, html, folder) if name is not None])
        with ExitStack() as claimed:
            self._made_folder = claimed.enter_context(ExitStack())
            if self._folder is not None:
                self._claim_folder(self._folder)  # first, since the other files may be in it
            for name, render in ((junit, as_junit), (html, as_page)):
                if name is not None:
                    publishing = claimed.enter_context(ExitStack())
                    self._documents.append((publishing, publishing.enter_context(Sink(name, force)), render))
            self.push(claimed.pop_all())

    def write(self, run: Validation, notify: Notify) -> None:
        """Write every file that can be written, and note in `problems` those that cannot."""
        self._made_folder.pop_all()  # it stays, even if it is empty
        if self._folder is not None:
            self._write_captures(run, self._folder, notify)
        for publishing, sink, render in self._documents:
            with self._noting_problems(), publishing:
                sink.write(render(run, self.captures))

    def _claim_folder(self, folder: Path) -> None:
        try:
            for missing in reversed([each for each in (folder, *folder.parents) if not each.exists()]):
                missing.mkdir(exist_ok=True)
                self._made_folder.callback(_remove_if_empty, missing)
            earlier = captures_in(folder)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise WriteError(f"{folder}: cannot write captures there: {cause(error)}") from None
        if earlier and not self._force:
            raise WriteError(
                f"{folder}: already has {counted(len(earlier), 'capture')} of failures, such as "
                f"{earlier[0].name}; use --force to overwrite them"
            )
        self._earlier_captures = earlier

    def _write_captures(self, run: Validation, folder: Path, notify: Notify) -> None:
        paragraphs = {paragraph.number: paragraph for paragraph in run.paragraphs}
        with self._noting_problems():
            for (number, index), path in capture_files(run, folder).items():
                write_capture(path, paragraphs[number], paragraphs[number].failures[index], self._force)
                self.captures[number, index] = path
        if stale := sorted(set(self._earlier_captures) - set(self.captures.values())):
            text = f"still has {counted(len(stale), 'capture')} from an earlier run, such as {stale[0].name}"
            notify(Notice(str(folder), text))

    @contextmanager
    def _noting_problems(self) -> Iterator[None]:
        try:
            yield
        except WriteError as error:
            self.problems.append(str(error))


def _refuse_shared_name(names: list[str]) -> None:
    places = [os.path.normcase(os.path.realpath(name)) for name in names]
    for name, place in zip(names, places, strict=True):
        if places.count(place) > 1:
            raise WriteError(f"{name}: is named for two outputs; give each its own")


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
