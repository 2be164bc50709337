"""The extcap program, which Wireshark runs. Wireshark shows anything on standard error as a failure."""

import argparse
import contextlib
import signal
import sys
from pathlib import Path

from mil1553.errors import Error, cause
from mil1553.util.system import is_closed_pipe
from mil1553.wireshark import extcap
from mil1553.wireshark.interfaces import INTERFACES
from mil1553_cli.console import BAD_INPUT, say
from mil1553_cli.tuning import tune_process

_OPTIONS = {option.name for interface in INTERFACES.values() for option in interface.options}


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser("mil1553 extcap", allow_abbrev=False)
    for name in ("extcap-interfaces", "extcap-dlts", "extcap-config", "capture"):
        parser.add_argument(f"--{name}", action="store_true")
    parser.add_argument("--extcap-interface", choices=INTERFACES)
    for name in ("fifo", "extcap-capture-filter", *_OPTIONS):
        parser.add_argument(f"--{name}", nargs="?", const="", default="")
    call, _ = parser.parse_known_args()  # each Wireshark adds options of its own
    if not (call.extcap_interfaces or call.extcap_interface) or (call.capture and not call.fifo):
        parser.error("this is for Wireshark to run; choose a MIL-STD-1553 interface there")
    return call


def _answer(call: argparse.Namespace, pipes: contextlib.ExitStack) -> None:
    if call.extcap_interfaces:
        print(*extcap.interfaces(), sep="\n")
    elif call.extcap_dlts:
        print(*extcap.link_types(), sep="\n")
    elif call.extcap_config:
        print(*extcap.options(call.extcap_interface), sep="\n")
    elif call.capture:
        given = {name: vars(call)[name.replace("-", "_")] for name in _OPTIONS}
        pipe = pipes.enter_context(Path(call.fifo).open("wb"))  # noqa: SIM115
        extcap.capture(call.extcap_interface, pipe, given, call.extcap_capture_filter)
    elif call.extcap_capture_filter:
        print(extcap.NO_FILTER)


def _stop(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sys.exit(0)


def main() -> None:
    signal.signal(signal.SIGTERM, _stop)
    tune_process()
    pipes = contextlib.ExitStack()
    try:
        _answer(_parse(), pipes)
    except KeyboardInterrupt:
        pass
    except (Error, OSError) as error:
        if isinstance(error, OSError) and is_closed_pipe(error):
            return  # the capture was stopped
        text = f"{error.filename or 'the pipe'}: {cause(error)}" if isinstance(error, OSError) else str(error)
        say(f"error: {' '.join(text.split())}")
        sys.exit(BAD_INPUT)
    finally:
        # Wireshark stops listening once the pipe is closed, so that comes after any error is told.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        with contextlib.suppress(OSError):
            pipes.close()
