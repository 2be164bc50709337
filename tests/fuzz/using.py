"""Uses a file as the commands do, in this process."""

import io
import json
import tempfile
from contextlib import redirect_stderr, redirect_stdout, suppress

from mil1553_cli.main import commands


def command(*arguments):
    """Its output. Unlike the entry point, this lets mil1553.Error through."""
    name, *rest = map(str, arguments)
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        with redirect_stdout(output), redirect_stderr(io.StringIO()), suppress(SystemExit):
            commands.get_command(None, name).main(rest, name, standalone_mode=False)
        output.seek(0)
        return output.buffer.read()


def as_json(*arguments):
    """Python would read NaN, which is not JSON."""
    return json.loads(command(*arguments, "--json"), parse_constant=int)
