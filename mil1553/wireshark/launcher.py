"""The script in Wireshark's extcap folder that starts this very Python."""

import platform
import shlex
import sys

from mil1553.wireshark.files import sealed

# Unlike -m, this imports nothing from the folder that Wireshark was started in.
_CODE = "import sys; sys.path[:] = filter(None, sys.path); from mil1553_cli.extcap import main; main()"


def launcher() -> tuple[str, str]:
    """Its name and its text."""
    if platform.system() == "Windows":
        python = sys.executable.replace("%", "%%")
        utf8 = "" if python.isascii() else "chcp 65001 >nul\n"
        return "mil1553.bat", sealed(
            f'@echo off\n{utf8}"{python}" -c "{_CODE}" %*\nexit /b %errorlevel%\n', "rem"
        )
    return "mil1553", sealed(f'#!/bin/sh\nexec {shlex.join([sys.executable, "-c", _CODE])} "$@"\n', "#")
