"""Where a formula's functions and modules can be found again after loading."""

from __future__ import annotations

import importlib
from types import ModuleType

import numpy as np

from ...exceptions import caller_frame

#: A module, and a dotted path within it. Both are empty for what has no such place.
Reference = tuple[str, str]


def reference_to(value: object, name: str, home: str) -> Reference:
    """The value's own address, or else its ``name`` in the module that wrote the formula."""
    if isinstance(value, ModuleType):
        return value.__name__, ""
    path = getattr(value, "__qualname__", None) or getattr(value, "__name__", None)
    # A ufunc need not know its module.
    modules = ["numpy", "scipy.special"] if isinstance(value, np.ufunc) else []
    modules.append(getattr(value, "__module__", ""))
    places = [*((module, str(path)) for module in modules), (home, name)]
    return next((place for place in places if place[0] and find(*place) is value), ("", ""))


def find(module: str, path: str) -> object:
    """What is at an address, or None."""
    try:
        target = importlib.import_module(module)
        for part in filter(None, path.split(".")):
            target = getattr(target, part)
    except (ImportError, AttributeError, ValueError):
        return None
    return target


def find_in_caller(name: str) -> object:
    """The variable of this name where the user called the package, or None."""
    frame = caller_frame()[0]
    # Cached properties and decorators put the standard library between our own frames.
    passed = ("sm_growth", "statsmodels", "functools", "contextlib", "numpy")
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in passed:
        frame = frame.f_back
    return frame.f_locals.get(name, frame.f_globals.get(name))
