"""Shows a capture in Wireshark's window, with the dissector, columns and colours; with no display, in tshark."""

import os
import platform
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from mil1553.errors import Error, Notice
from mil1553.io.base.stream import Notify
from mil1553.protocol.editions import Terminals
from mil1553.wireshark import files
from mil1553.wireshark.install import write
from mil1553.wireshark.locations import find_program, personal_folders
from mil1553.wireshark.scratch import Scratch

# At Wireshark's default size, the Info column is out of sight.
_FIRST_WINDOW = "gui.geometry_main_width: 1200\ngui.geometry_main_height: 720\n"
_DISPLAY_VARIABLES = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
_COLUMNS = re.compile(r"^gui\.column\.format:(.*(?:\n[ \t].*)*)", re.MULTILINE)
_PACKET_COLUMN = '"Packet", "%Cus:frame.packet_id:0:R"'
_LISTED_AROUND = 20  # packets on either side of the selected one, where there is no window to select it in
_ALTERNATIVE = "`mil1553 show` lists a capture without it"


class View(NamedTuple):
    """A file for Wireshark to open, and how to show it."""

    capture: Path
    selected: int | None = None  # a frame number in that file
    is_excerpt: bool = False  # whether its frame numbers and times from the start differ from the recording's
    view_file: Path | None = None  # in which to note the part in view, if it is one of a file set


class Window:
    """Wireshark, ready to be started. If `is_listing`, there is no display, and the program is tshark."""

    def __init__(self, program: str, is_listing: bool, folder: Path, notify: Notify) -> None:
        self.is_listing = is_listing
        self.scratch = Scratch(folder, notify)
        self._program, self._notify = program, notify

    def show(self, view: View, edition_a: Terminals, profile: str | None, lua: str) -> None:
        """Show the view, and return when the window is closed.

        `profile` is the edition or notice whose rules apply, not a Wireshark profile. `lua` is the dissector's text.
        """
        configuration, environment = self._configure()
        plugin = self.scratch.folder / files.PLUGIN.name
        write(plugin, lua)
        command = [self._program, "-X", f"lua_script:{plugin}", "-C", files.PROFILE_NAME]
        if view.view_file:
            # `lua_script2` is an argument for the second script.
            command += ["-X", f"lua_script:{files.PART_IN_VIEW}", "-X", f"lua_script2:{view.view_file}"]
        if edition_a:
            command += ["-o", f"mil1553.edition_a:{edition_a}"]
        if profile:
            command += ["-o", f"mil1553.profile:{profile}"]
        if view.is_excerpt:
            command += ["-o", f"gui.column.format:{_columns_of_excerpt(configuration)}"]
        if view.selected and self.is_listing:
            first = max(view.selected - _LISTED_AROUND, 1)
            last = view.selected + _LISTED_AROUND
            command += ["-Y", f"frame.number in {{{first}..{last}}}", "-c", str(last)]
        elif view.selected:
            command += ["-g", str(view.selected)]
        self._run([*command, "-r", str(view.capture)], environment)

    def _configure(self) -> tuple[Path, dict[str, str]]:
        """The configuration folder that has our profile, and the environment in which Wireshark uses it."""
        folders = personal_folders()
        scratch = self.scratch.folder
        installed = folders.plugins / files.PLUGIN.name
        if installed.is_file() and files.read(files.PLUGIN) not in files.read(installed):
            text = "Wireshark will use this other version; `mil1553 wireshark install` updates it"
            self._notify(Notice(str(installed), text))
        if files.profile_folder(folders.configuration).is_dir():
            return folders.configuration, dict(os.environ)
        # Colouring rules can come only from a configuration folder, and the user's is not ours to change.
        for path, text in files.profile_files(scratch).items():
            write(path, text)
        write(*files.recent_file(scratch))
        write(scratch / "recent_common", _FIRST_WINDOW)
        return scratch, {**os.environ, "WIRESHARK_CONFIG_DIR": str(scratch)}

    def _run(self, command: list[str], environment: dict[str, str]) -> None:
        # A listing passes through here, since tshark takes a reader that stops early for a failure.
        output = subprocess.PIPE if self.is_listing else None
        with subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=output) as program:
            try:
                if program.stdout:
                    shutil.copyfileobj(program.stdout, sys.stdout.buffer)
                program.wait()
            finally:
                program.kill()
        if program.returncode == -signal.SIGABRT and not self.is_listing:
            raise Error(
                f"{self._program}: aborted, as it does if it cannot reach the display; "
                "with DISPLAY unset, tshark lists the capture"
            )
        if program.returncode:
            raise Error(f"{self._program}: stopped with status {program.returncode}; {_ALTERNATIVE}")


def _columns_of_excerpt(configuration: Path) -> str:
    """The profile's columns, as the user may have changed them, with the recording's numbers and clock."""
    own = files.profile_folder(configuration) / "preferences"
    texts = (files.read(path) for path in (own, files.DISSECTORS / "profile" / own.name) if path.is_file())
    columns = next(" ".join(match[1].split()) for text in texts if (match := _COLUMNS.search(text)))
    columns = columns.replace('"%t"', '"%Aut"')  # UTC time of day, not the time since the part began
    return columns if "frame.packet_id" in columns else f"{_PACKET_COLUMN}, {columns}"


def _has_display() -> bool:
    return platform.system() in ("Windows", "Darwin") or any(map(os.environ.get, _DISPLAY_VARIABLES))


@contextmanager
def window(notify: Notify) -> Iterator[Window]:
    """Find Wireshark, or tshark if there is no display, and give it a temporary folder while the block runs."""
    is_listing = not _has_display()
    program = find_program("tshark" if is_listing else "wireshark")
    if not program and is_listing and find_program("wireshark"):
        raise Error(f"there is no display for Wireshark's window, and tshark was not found; {_ALTERNATIVE}")
    if not program:
        raise Error(
            f"Wireshark was not found: install it from wireshark.org, or put its folder on PATH. {_ALTERNATIVE}"
        )
    with tempfile.TemporaryDirectory(prefix="mil1553-", ignore_cleanup_errors=True) as folder:
        yield Window(program, is_listing, Path(folder), notify)
