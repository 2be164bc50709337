"""Loads a user's Subsystem class from 'file.py:Class'."""

import inspect
import os
import runpy
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from mil1553.errors import Error
from mil1553.sim.subsystem import Subsystem
from mil1553.util.guard import guard

_OUR_FOLDER = Path(__file__).resolve().parent.parent


def load_model(name: str, folder: Path = Path()) -> type[Subsystem]:
    """A relative path starts from `folder`. Loading runs the file, as importing it would."""
    place, _, attribute = name.rpartition(":")
    if not place.lower().endswith(".py") or not attribute.isidentifier():
        raise Error(f"{name!r:.200} is not a model: write FILE.py:CLASS")
    if not os.path.isfile(path := folder / place):  # noqa: PTH113 (Path's raises on a very long name)
        raise Error(f"{path!s:.300}: no such file")
    if (home := str(path.resolve().parent)) not in sys.path:
        sys.path.append(home)  # so that it can import the files beside it
    try:
        names = runpy.run_path(str(path))
    except Exception as error:
        raise _blamed(error) or Error(f"{place}: {error}") from error
    _guard_with_imports(path)
    model = names.get(attribute)
    if not (isinstance(model, type) and issubclass(model, Subsystem)):
        raise Error(f"{place}: {attribute} is not a subclass of mil1553.sim.Subsystem there")
    for method in ("update", "transmit", "receive", "receive_broadcast", "mode_command"):
        arguments = list(inspect.signature(getattr(Subsystem, method)).parameters)
        own = inspect.getattr_static(model, method)
        if not (
            callable(getattr(model, method)) and (not inspect.isfunction(own) or takes(own, len(arguments)))
        ):
            raise Error(f"{place}: {attribute}.{method} must be a method that takes ({', '.join(arguments)})")
    return model


def _guard_with_imports(path: Path) -> None:
    guard(path)
    for module in list(sys.modules.values()):
        if isinstance(module, ModuleType) and (file := vars(module).get("__file__")):
            guard(file)


def takes(function: Callable[..., object], count: int) -> bool:
    """Whether it can be called with that many arguments. A wrong call leaves no line of the user's to blame."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    return True


def _blamed(error: Exception) -> Error | None:
    """The failure as one line, if it came from the user's code."""
    frames = traceback.extract_tb(error.__traceback__)
    ours = [n for n, frame in enumerate(frames) if Path(frame.filename).resolve().is_relative_to(_OUR_FOLDER)]
    theirs = [frame for frame in frames[max(ours, default=-1) + 1 :] if not frame.filename.startswith("<")]
    theirs = [
        frame for frame in theirs if not Path(frame.filename).is_relative_to(sysconfig.get_path("stdlib"))
    ]
    return (
        Error(f"{theirs[0].filename}, line {theirs[0].lineno}: {type(error).__name__}: {error}")
        if theirs
        else None
    )


@contextmanager
def models_blamed() -> Iterator[None]:
    """For the command line, where a mistake in a model should read like any other."""
    try:
        yield
    except (Error, BrokenPipeError):
        raise
    except Exception as error:
        if blamed := _blamed(error):
            raise blamed from error
        raise
