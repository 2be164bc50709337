"""Prints the notices of one run, each text once, however many inputs or outputs it concerns."""

from mil1553.errors import NO_YEAR, Notice, counted
from mil1553_cli.console import say


class NoticePrinter:
    """Prints a text for the first file at once, and keeps the other files for `sum_up`."""

    def __init__(self) -> None:
        self._files: dict[
            tuple[str, bool], dict[str, None]
        ] = {}  # in order, by text and whether it is damage

    def notify(self, notice: Notice) -> None:
        files = self._files.setdefault((notice.text, notice.damage), {})
        # Most notices are news if they recur for the same file, such as which part of it Wireshark shows.
        is_fact_of_file = notice.damage or notice.text.startswith(NO_YEAR)
        if not files or (notice.file in files and not is_fact_of_file):
            say(str(notice))
        files[notice.file] = None

    def sum_up(self) -> None:
        """Print how many more files had each notice. Damaged files are named, since the user must find them."""
        for (text, is_damage), files in self._files.items():
            others = list(files)[1:]
            if others:
                names = f" ({', '.join(others)})" if is_damage else ""
                say(f"{counted(len(others), 'more file')}{names}: {text}")
        self._files.clear()
