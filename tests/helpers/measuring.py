"""Runs `mil1553 measure` in this process."""

import json
import tempfile

from click.testing import CliRunner

from mil1553_cli.main import commands


def run(*arguments, input=b""):
    with tempfile.TemporaryFile() as file:  # since standard input is read by its descriptor
        file.write(input.encode() if isinstance(input, str) else input)
        file.seek(0)
        done = CliRunner().invoke(
            commands, ["measure", *map(str, arguments)], input=file, catch_exceptions=False
        )
    assert "internal error" not in done.output
    return done


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


def of_file(*arguments, input=b""):
    """The JSON result, after checking that the exit status agrees with it."""
    done = run(*arguments, "--json", input=input)
    assert done.exit_code in (0, 1), done.output
    found = json.loads(
        next(line for line in done.stdout.splitlines() if line[0] == "{"), parse_constant=_refuse
    )
    assert done.exit_code == (found["verdict"] == "fail")
    return found


def measured(folder, samples, *options, rate=100e6):
    """The JSON result for raw samples, of their own type."""
    path = folder / f"trace.{samples.dtype.kind.replace('i', 's')}{8 * samples.dtype.itemsize}"
    samples.tofile(path)
    return of_file(path, "--sample-rate", rate, *options)


def sender(found, rt=5, bus=0):
    """The figures of a terminal, or with None of the controller."""
    return next(each for each in found["buses"][bus]["transmitters"] if each["rt"] == rt)


def verdicts(found, wanted):
    """The names of the figures that have this verdict, each with its terminal's address."""
    return {
        (name, owner.get("rt"))
        for bus in found["buses"]
        for owner in (bus, *bus["transmitters"])
        for name, figure in owner.items()
        if isinstance(figure, dict) and figure["verdict"] == wanted
    }
