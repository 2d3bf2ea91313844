"""Digests of modules as they are in memory, which need not be as they are on disk.

A cell can set `algorithm_2.TOLERANCE`, and a file can be edited with or without a reload. Two
processes run the same code only if these digests agree.
"""

import hashlib
import sys
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from functools import cache, cached_property, partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .fingerprint import DOUBTS, _is_users, fingerprint

# These keep state of their own, and change no result.
_MACHINERY = ("paperlib.sweeps", "paperlib.cli", "paperlib.old_paths", "paperlib.__main__")
_PLAIN = str, float, int, bytes, type(None)
_DATA = np.ndarray, np.generic, partial, dict, list
_HOLDERS = ("__wrapped__", "__func__", "fget")  # where decorators keep their function


def module_digests(users_modules: Iterable[str]) -> dict[str, str]:
    """Return a digest for each loaded module of paperlib, and for the loaded `users_modules`."""
    ours = (name for name in list(sys.modules) if name.partition(".")[0] == "paperlib")
    modules = {name: sys.modules.get(name) for name in (*ours, *users_modules)}
    return {
        name: _digest(_members(vars(module), name))
        for name, module in modules.items()
        if getattr(module, "__name__", None) == name and not name.startswith(_MACHINERY)
    }


def first_difference(here: Mapping[str, str], there: Mapping[str, str]) -> str | None:
    """Name a module that both sides have loaded, and that is not the same on both."""
    shared = sorted(here.keys() & there.keys(), key=len, reverse=True)  # before its packages
    return next((name for name in shared if here[name] != there[name]), None)


def _digest(summary: object) -> str:
    return hashlib.sha256(repr(summary).encode()).hexdigest()[:16]


def _members(names: Mapping[str, Any], module: str, owner: type | None = None) -> list[Any]:
    """Summarise what a module holds, or a class of it, the `owner`."""
    members: list[Any] = []
    for name, value in sorted(names.items()):
        is_special = name.startswith(("__", "_abc_"))
        if is_special and not (owner and isinstance(value, FunctionType)):
            continue
        if isinstance(value, ModuleType) and "__path__" in names:
            continue  # a package gains these as they are imported
        if isinstance(value, type) and value.__module__ == module and owner is None:
            members.append((name, _members(vars(value), module, value)))
        elif is_special and _is_generated(value):
            members.append((name, _code(value.__code__)))
        else:
            members.append((name, _summary(value, module)))
    return members


def _is_generated(method: FunctionType) -> bool:
    """Tell the methods that `dataclass` and `NamedTuple` write from those of a cell."""
    is_from_a_cell = method.__globals__.get("__name__") == "__main__"
    return method.__code__.co_filename.startswith("<") and not is_from_a_cell


def _summary(value: Any, module: str) -> Any:
    """Return something whose repr changes with `value`, and is the same in every process."""
    if isinstance(value, FunctionType):
        return _function(value, module)
    if isinstance(value, _PLAIN):
        return value
    if isinstance(value, complex):
        return f"{value:.14g}"  # the last digits of a constellation vary with the processor
    if type(value) in (tuple, list):
        return [each if type(each) in _PLAIN else _summary(each, module) for each in value]
    if type(value) is dict:
        return _summary(list(value.items()), module)
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, cached_property):
        return _summary(value.func, module)
    kind = value if isinstance(value, type) else type(value)
    if not _is_users(kind.__module__):
        for holder in _HOLDERS:
            if hasattr(value, holder) and kind is not value:
                return _summary(getattr(value, holder), module)
        if module.startswith("paperlib") and not isinstance(value, _DATA):
            return _ours(value, module)
    try:
        return fingerprint(value)
    except DOUBTS:  # as for a lock or an open file
        return kind.__name__


def _ours(value: Any, module: str) -> Any:
    """Summarise a record in paperlib by its fields, and a tool, such as a type, by its name."""
    if isinstance(value, tuple):
        return _summary(list(value), module)
    if is_dataclass(value) and not isinstance(value, type):
        return _summary([getattr(value, part.name) for part in fields(value)], module)
    return type(value).__name__, getattr(value, "__name__", None)


def _function(function: FunctionType, module: str) -> Any:
    home = function.__globals__.get("__name__")
    if home != module and _is_users(home):  # put here by a cell, whose variables it may read
        try:
            return fingerprint(function)
        except DOUBTS:
            return uuid.uuid4().hex  # equal to nothing
    if home != module and not str(home).startswith("paperlib"):  # a library's, or its wrapper
        return function.__qualname__, _summary(getattr(function, "__wrapped__", None), module)
    defaults = function.__defaults__, function.__kwdefaults__
    return _code(function.__code__), _summary(defaults, str(home))


@cache
def _code(code: CodeType) -> str:
    """Line numbers and comments do not count."""
    constants: list[Any] = []
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            constant = _code(constant)
        elif isinstance(constant, frozenset):
            constant = sorted(map(repr, constant))
        constants.append(constant)
    return _digest((code.co_code, constants, code.co_names, code.co_varnames))
