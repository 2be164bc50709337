"""Shows a capture in Wireshark's window, with the dissector, columns and colours."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path

from mil1553.errors import Error, Notice
from mil1553.io.output import Output
from mil1553.io.stream import Notify, Stream
from mil1553.protocol.editions import Terminals
from mil1553.wireshark import files
from mil1553.wireshark.install import write
from mil1553.wireshark.locations import find_program, personal_folders

_READ_BY_WIRESHARK = ("pcapng", "pcap")
_FIRST_WINDOW = "gui.geometry_main_width: 1200\ngui.geometry_main_height: 720\n"  # Wireshark's own hides Info


class Window:
    def __init__(self, program: str, scratch: Path, notify: Notify) -> None:
        self._program, self._scratch, self._notify = program, scratch, notify

    def readable(self, stream: Stream, as_stored: bool) -> Path:
        """The file itself if Wireshark can read it and it is wanted as stored, else a temporary pcapng of it."""
        source = stream.sources[0]
        # Only reading shows whether a pcap file holds our packets, or Chapter 10 over UDP.
        beginning = list(islice(stream, 1))
        stream = stream.through(lambda rest: chain(beginning, rest))
        if len(stream.sources) > 1 or not (source.identity and Path(source.name).is_file()):
            converted = self._scratch / "capture.pcapng"  # a stream's name may not do for a file
        elif as_stored and source.format in _READ_BY_WIRESHARK:
            return Path(source.name).resolve()
        else:
            converted = self._scratch / f"{Path(source.name).stem}.pcapng"
        Output().write(converted, stream, self._notify)
        return converted

    def show(self, capture: Path, edition_a: Terminals, profile: str | None, lua: str) -> None:
        """`profile` names the rules, and `lua` is the dissector to load. Returns when the window is closed."""
        folders, environment = personal_folders(), dict(os.environ)
        installed = folders.plugins / files.PLUGIN.name
        if installed.is_file() and files.read(files.PLUGIN) not in files.read(installed):
            text = "Wireshark will use this other version; `mil1553 wireshark install` updates it"
            self._notify(Notice(str(installed), text))
        if not files.profile_folder(folders.configuration).is_dir():
            # Colouring rules can come only from a configuration folder, and the user's is not ours to change.
            environment["WIRESHARK_CONFIG_DIR"] = str(self._scratch)
            for path, text in files.profile_files(self._scratch).items():
                write(path, text)
            write(*files.layout_file(self._scratch))
            write(self._scratch / "recent_common", _FIRST_WINDOW)
        plugin = self._scratch / files.PLUGIN.name
        write(plugin, lua)
        command = [self._program, "-X", f"lua_script:{plugin}", "-C", files.PROFILE_NAME]
        if edition_a:
            command += ["-o", f"mil1553.edition_a:{edition_a}"]
        if profile:
            command += ["-o", f"mil1553.profile:{profile}"]
        done = subprocess.run(
            [*command, "-r", capture], env=environment, stdin=subprocess.DEVNULL, check=False
        )
        if done.returncode:
            raise Error(f"{self._program}: stopped with status {done.returncode}")


@contextmanager
def window(notify: Notify) -> Iterator[Window]:
    program = find_program("wireshark")
    if not program:
        raise Error(
            "Wireshark was not found: install it from wireshark.org, or put its folder on PATH. "
            "`mil1553 show` lists a capture without it"
        )
    with tempfile.TemporaryDirectory(prefix="mil1553-", ignore_cleanup_errors=True) as scratch:
        yield Window(program, Path(scratch), notify)
