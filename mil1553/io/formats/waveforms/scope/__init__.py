"""Waveforms as CSV, from oscilloscopes and logic analysers."""

from importlib import import_module
from typing import Any

from mil1553.io.formats.waveforms.scope.preamble import recognise

__all__ = ["recognise"]
_LAZY = {"read": f"{__name__}.reader", "FileWriter": f"{__name__}.writer"}


def __getattr__(name: str) -> Any:
    """Every file that is opened may be shown to `recognise`, which needs neither of these."""
    if name not in _LAZY:
        raise AttributeError(name)
    return getattr(import_module(_LAZY[name]), name)
