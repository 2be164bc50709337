"""Builds or simulates a design with cocotb's runner: `python launch.py build|simulate`, in the build folder."""

import json
import os
import sys
from pathlib import Path
from typing import Any

from cocotb_tools.runner import Runner, get_runner

_TIMESCALE = ("1ns", "1ps")  # for sources that state none
_SHOWN_LINES = 10


def build(runner: Runner, settings: dict[str, Any]) -> None:
    log = Path("build.log")
    try:
        runner.build(
            sources=settings["sources"],
            includes=settings["includes"],
            defines=settings["defines"],
            parameters=settings["parameters"],
            build_args=settings["build_arguments"],
            hdl_toplevel=settings["top"],
            build_dir=".",
            timescale=_TIMESCALE,
            waves=settings["has_waves"],
            log_file=log,
        )
    except RuntimeError:
        # A compiler's first errors are the cause of the rest.
        sys.exit("\n".join(log.read_text(errors="replace").splitlines()[:_SHOWN_LINES]))


def simulate(runner: Runner, settings: dict[str, Any]) -> None:
    folder = Path.cwd()
    arguments = settings["run_arguments"]
    try:
        runner.test(
            test_module="bench",
            hdl_toplevel=settings["top"],
            hdl_toplevel_lang=settings["language"],
            parameters=settings["parameters"],
            test_args=[each for each in arguments if not each.startswith("+")],
            plusargs=[each for each in arguments if each.startswith("+")],  # which must follow the design
            extra_env={"MIL1553_HDL_SETTINGS": str(folder / "settings.json")},
            build_dir=folder,
            timescale=_TIMESCALE,
            waves=settings["has_waves"],
            seed=0,
        )
    except RuntimeError as error:
        sys.exit(str(error))


def main() -> None:
    settings = json.loads(Path("settings.json").read_text(encoding="utf-8"))
    # These are meant for the user's own cocotb tests, or make the runner think that it is one.
    for name in list(os.environ):
        if name.startswith(("COCOTB_", "PYTEST_")) or name in ("WAVES", "GUI"):
            del os.environ[name]
    os.environ.update(settings["environment"])
    try:
        runner = get_runner(settings["simulator"])
        {"build": build, "simulate": simulate}[sys.argv[1]](runner, settings)
    except (OSError, ValueError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
