"""Loads a user's class, such as a Subsystem, from 'file.py:Class', and points at errors in its code."""

import inspect
import os
import runpy
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import TypeGuard, TypeVar

from mil1553.errors import Error
from mil1553.sim.subsystem import Subsystem
from mil1553.util.guard import guard
from mil1553.util.yamlfile import suggestion

_OUR_FOLDER = Path(__file__).resolve().parent.parent
_METHODS = ("update", "transmit", "receive", "receive_broadcast", "mode_command")
_Base = TypeVar("_Base")


def load_model(name: str, folder: Path = Path()) -> type[Subsystem]:
    if not names_a_class(name):
        raise Error(f"{name!r:.200} is not a model: write FILE.py:CLASS")
    return load_class(name, folder, Subsystem, _METHODS)


def names_a_class(name: str) -> bool:
    """Whether a text has the form FILE.py:CLASS."""
    place, _, attribute = name.rpartition(":")
    return place.lower().endswith(".py") and attribute.isidentifier()


def load_class(name: str, folder: Path, base: type[_Base], methods: Iterable[str]) -> type[_Base]:
    """Run the file, as importing it would, and return the class. A relative path starts from `folder`.

    The class must derive from `base`, and take the same arguments in these of its methods.
    """
    place, _, attribute = name.rpartition(":")
    path = folder / place
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a very long name)
        raise Error(f"{path!s:.300}: no such file")
    home = str(path.resolve().parent)
    if home not in sys.path:
        sys.path.append(home)  # so that it can import the files beside it
    try:
        names = runpy.run_path(str(path))
    except Exception as error:
        raise _users_error(error) or Error(f"{place}: {error}") from error
    _guard_with_imports(path)
    if attribute not in names:
        classes = [name for name, value in names.items() if _derives_from(value, base) and value is not base]
        advice = f"; {suggestion(attribute, classes)}" if classes else ""
        raise Error(f"{place}: has no class {attribute}{advice}")
    model = names[attribute]
    if not _derives_from(model, base):
        raise Error(f"{place}: {attribute} is not a subclass of mil1553.sim.{base.__name__} there")
    for method in methods:
        _check_method(model, base, method, f"{place}: {attribute}")
    return model


def _derives_from(value: object, base: type[_Base]) -> TypeGuard[type[_Base]]:
    return isinstance(value, type) and issubclass(value, base)


def _check_method(model: type, base: type, method: str, where: str) -> None:
    """Refuse an override that cannot be called as the base class's own method is."""
    arguments = list(inspect.signature(getattr(base, method)).parameters)
    override = inspect.getattr_static(model, method)
    has_wrong_arguments = inspect.isfunction(override) and not takes_arguments(override, len(arguments))
    if has_wrong_arguments or not callable(getattr(model, method)):
        raise Error(f"{where}.{method} must be a method that takes ({', '.join(arguments)})")


def _guard_with_imports(path: Path) -> None:
    """Keep any output from replacing the model's file, or a module that it may have imported."""
    guard(path)
    for module in list(sys.modules.values()):
        if isinstance(module, ModuleType) and (file := vars(module).get("__file__")):
            guard(file)


def takes_arguments(function: Callable[..., object], count: int) -> bool:
    """Whether a function can be called with that many arguments.

    This is checked beforehand, since a wrong call leaves no line of the user's in the traceback.
    """
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    return True


def _users_error(error: Exception) -> Error | None:
    """An exception as one line that names the place in the user's code. None if it did not come from there."""
    frames = traceback.extract_tb(error.__traceback__)
    ours = [index for index, frame in enumerate(frames) if _is_ours(frame.filename)]
    after_ours = frames[ours[-1] + 1 :] if ours else frames
    for frame in after_ours:
        if not _is_pythons(frame.filename):
            return Error(f"{frame.filename}, line {frame.lineno}: {type(error).__name__}: {error}")
    return None


def place_in_method_of(instance: object) -> str | None:
    """The file and line from which a user's method of this instance is calling us, if one is."""
    for frame, line in traceback.walk_stack(inspect.currentframe()):
        if frame.f_locals.get("self") is instance and not _is_ours(frame.f_code.co_filename):
            return f"{frame.f_code.co_filename}, line {line}"
    return None


def _is_ours(filename: str) -> bool:
    return Path(filename).resolve().is_relative_to(_OUR_FOLDER)


def _is_pythons(filename: str) -> bool:
    """Whether a frame's file is in the standard library, or is none, as "<frozen runpy>" is."""
    return filename.startswith("<") or Path(filename).is_relative_to(sysconfig.get_path("stdlib"))


@contextmanager
def models_blamed() -> Iterator[None]:
    """Turn an exception in a user's model into an Error, which the command line prints as one line."""
    try:
        yield
    except (Error, BrokenPipeError):
        raise
    except Exception as error:
        if users_error := _users_error(error):
            raise users_error from error
        raise
