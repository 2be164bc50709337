"""Makes the script for Wireshark's extcap folder. It starts our extcap program in the Python that installed it."""

import platform
import shlex
import sys

from mil1553.wireshark.files import sealed

# Unlike -m, this imports nothing from the folder that Wireshark was started in.
_CODE = "import sys; sys.path[:] = filter(None, sys.path); from mil1553_cli.extcap import main; main()"


def launcher() -> tuple[str, str]:
    """The script's file name and its text, for this operating system."""
    if platform.system() == "Windows":
        python = sys.executable.replace("%", "%%")
        switch_to_utf8 = "" if python.isascii() else "chcp 65001 >nul\n"
        text = f'@echo off\n{switch_to_utf8}"{python}" -c "{_CODE}" %*\nexit /b %errorlevel%\n'
        return "mil1553.bat", sealed(text, "rem")
    command = shlex.join([sys.executable, "-c", _CODE])
    return "mil1553", sealed(f'#!/bin/sh\nexec {command} "$@"\n', "#")
