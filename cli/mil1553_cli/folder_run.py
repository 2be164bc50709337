"""`-d DIR`: one output for each input, with one progress bar and a closing summary."""

import logging
import sys
import time
from collections import Counter
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing

import click

from mil1553.archive import cluster, processes
from mil1553.archive.task import Event, Outcome, Task
from mil1553.archive.task_list import planned
from mil1553.errors import counted
from mil1553.io.reading.open import Input
from mil1553_cli import progress
from mil1553_cli.console import BAD_INPUT, FOUND_SOMETHING, say
from mil1553_cli.reading import Reading
from mil1553_cli.tuning import tune_process
from mil1553_cli.writing import Writing


class _Tally:
    """Counts the outcomes of a folder run, and passes their notices on."""

    def __init__(self, how: Reading) -> None:
        self.files: Counter[str] = Counter()
        self.has_internal_error = False
        self._how = how
        self._messages = 0
        self._began = time.monotonic()
        self._problems: list[str] = []

    def add(self, outcome: Outcome) -> None:
        for notice in outcome.notices:
            self._how.notify(notice)
        if outcome.state == "failed":
            self._problems.append(outcome.problem)
        self.has_internal_error |= outcome.is_our_fault
        self.files[outcome.state] += 1
        self._messages += outcome.messages if outcome.state == "converted" else 0

    def close(self) -> None:
        """Print the repeated notices, and then the failures, which are best seen last."""
        self._how.printer.sum_up()
        for problem in self._problems:
            say(f"error: {problem}")

    def __str__(self) -> str:
        states = ", ".join(
            f"{self.files[state]:,} {state}" for state in ("converted", "skipped", "failed", "passed over")
        )
        return (
            f"{states}; wrote {counted(self._messages, 'message')} in {time.monotonic() - self._began:.1f} s"
        )


def run_folder(
    paths: Sequence[str],
    directory: str,
    how: Reading,
    asked: Input,
    out: Writing,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    if "-" in paths:
        raise click.UsageError("-d reads files and folders, not standard input.")
    if jobs and scheduler:
        raise click.UsageError("-j does not apply with --scheduler: the cluster's workers do the work.")
    tally = _Tally(how)
    with planned(paths, directory, asked, out.settings) as work:
        for notice in work.search.notices(paths):
            how.notify(notice)
        tally.files["passed over"] = len(work.search.passed_over)
        for problem in work.search.unreadable:
            tally.add(Outcome("failed", problem=problem))
        tasks = []
        for task in work.tasks:
            if outcome := task.settled():
                tally.add(outcome)
            else:
                tasks.append(task)
        try:
            if tasks and scheduler:
                logging.disable()  # Dask logs tracebacks of what we report in words
                _follow(cluster.run(tasks, scheduler), tasks, tally)
            elif tasks:
                _follow(processes.run(tasks, jobs or processes.cores(), tune_process), tasks, tally)
        finally:
            tally.close()
            left = (
                len(work.tasks)
                + len(work.search.unreadable)
                + len(work.search.passed_over)
                - tally.files.total()
            )
            say(f"{tally}; {counted(left, 'file')} not done" if left else str(tally))
    if tally.files["failed"]:
        sys.exit(BAD_INPUT if tally.has_internal_error else FOUND_SOMETHING)


def _follow(events: Generator[Event, None, None], tasks: Sequence[Task], tally: _Tally) -> None:
    """Add the workers' news to the tally and to the progress bar."""
    read, total = [0] * len(tasks), 0
    unreported = dict(enumerate(tasks))
    try:
        with closing(events), progress.of_bytes(sum(task.size for task in tasks)) as reach:
            for index, news in events:
                position = tasks[index].size
                if isinstance(news, Outcome):
                    del unreported[index]
                    tally.add(news)
                else:
                    position = min(news, position)
                total += position - read[index]
                read[index] = position
                reach(total)
    finally:
        _add_finished(unreported.values(), tally)


def _add_finished(tasks: Iterable[Task], tally: _Tally) -> None:
    """Count the outputs that were put in place as the run stopped, too late for their workers to report them."""
    for task in tasks:
        outcome = task.settled()
        if outcome and outcome.state == "skipped":
            tally.add(outcome._replace(state="converted"))
