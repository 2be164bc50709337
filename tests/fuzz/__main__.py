"""Feeds damaged files to the parsers, under a cap on memory and a watch for hangs.

uv run python -m tests.fuzz --seconds 60 --seed 2 [GROUP or TARGET ...]
"""

import faulthandler
import logging
import multiprocessing
import resource
import shutil
import sys
import tempfile
import time
import traceback
import warnings
from importlib import import_module
from itertools import count
from pathlib import Path
from random import Random

import click

import mil1553
from tests.fuzz import GROUPS

MEMORY = 10**9
HANG_SECONDS = 60


def fuzz(name, target, seed, seconds, folder):
    """Exits with 1 if anything failed. The file that caused each stays in the folder."""
    originals = sorted(target.originals().items())
    for file, data in originals:  # a target that refused everything could never fail
        (folder / file).write_bytes(data)
        target.run(folder / file)
    end = time.monotonic() + seconds
    places, refused = set(), 0
    for case in count():
        if time.monotonic() > end if seconds else case == target.quick:
            break
        random = Random(f"{name} {seed} {case}")
        file, data = random.choice(originals)
        path = folder / file
        path.write_bytes(target.mutate(data, random))
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        try:
            target.run(path)
        except mil1553.Error:
            refused += 1
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            if (place := (frame.filename, frame.lineno)) not in places:
                places.add(place)
                kept = shutil.copy(path, path.with_name(f"case-{case}-{file}"))
                print(f"{kept}\n{traceback.format_exc(-6)[-3000:]}", file=sys.stderr)
        faulthandler.cancel_dump_traceback_later()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000
    print(f"{name}: {case:,} cases, {refused:,} refused, {len(places)} failures, {peak} MB", flush=True)
    sys.exit(bool(places) or refused == case)  # if every case is turned away, little was tried


@click.command()
@click.argument("names", nargs=-1)
@click.option(
    "--seconds", default=0.0, help="For each target. Without it, the cases of the test suite are run."
)
@click.option("--seed", default=0)
def main(names, seconds, seed):
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))  # tshark inherits it
    warnings.simplefilter("error", RuntimeWarning)
    logging.getLogger("mil1553").disabled = True
    groups = names if names and set(names) <= set(GROUPS) else GROUPS
    targets = {
        name: target
        for group in groups
        for name, target in import_module(f"tests.fuzz.{group}").TARGETS.items()
        if not names or group in names or name in names
    }
    if not targets:
        raise click.UsageError("No such target.")
    failures = 0
    for name, target in targets.items():
        folder = Path(tempfile.mkdtemp(prefix=f"fuzz-{name}-"))  # after a hang, it still holds the case
        # A process for each, since the cap also counts what allocators reserve and never give back.
        child = multiprocessing.get_context("fork").Process(
            target=fuzz, args=(name, target, seed, seconds, folder)
        )
        child.start()
        child.join()
        if child.exitcode:
            failures += 1
        else:
            shutil.rmtree(folder)
    sys.exit(bool(failures))


main()
