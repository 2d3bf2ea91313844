"""Checking notebook parameters against the annotations in the parameters cell.

papermill only warns of a misspelt name and passes lists as strings, so the check is ours.
"""

import ast
import difflib
import math
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Optional, Union, get_args, get_origin

import numpy as np
import yaml

_TYPES: dict[str, Any] = {
    kind.__name__: kind for kind in (int, float, complex, str, list, dict, bool)
}
_TYPES |= {"__builtins__": {}, "Optional": Optional, "Union": Union}
_RANGE = re.compile(r":\s*(-?\d*:-?\d*(?::\d+)?)\s*(?=[,}])")  # as in {sample:900:}


def _statements(source: str) -> list[ast.stmt]:
    """Parse a cell as IPython keeps it, where the body of a `%%time` cell is a string."""
    try:
        statements: list[Any] = ast.parse(source).body
        if source.startswith("get_ipython().run_cell_magic("):
            return _statements(ast.literal_eval(statements[0].value.args[-1]))
    except (SyntaxError, ValueError):
        return []
    return statements


def declared_types(source: str) -> dict[str, Any]:
    """Return the type of each parameter if `source` is a parameters cell, and nothing otherwise.

    A name without an annotation, or with one that we do not check, has the type Any.
    """
    annotations = {
        statement.target.id: ast.unparse(statement.annotation)
        for statement in _statements(source)
        if isinstance(statement, ast.AnnAssign) and isinstance(statement.target, ast.Name)
    }
    types: dict[str, Any] = dict.fromkeys([*annotations, *assigned_names(source)], Any)
    if not annotations or "output_dir" not in types:
        return {}
    for name, annotation in annotations.items():
        with suppress(NameError, TypeError):
            types[name] = eval(annotation, dict(_TYPES))
    return types


def assigned_names(source: str) -> list[str]:
    """Return the names that a cell sets without an annotation, as papermill's own cell does."""
    targets = (t for s in _statements(source) if isinstance(s, ast.Assign) for t in s.targets)
    names = (name for target in targets for name in getattr(target, "elts", [target]))
    return [name.id for name in names if isinstance(name, ast.Name)]


def check_names(names: Iterable[str], known: Collection[str]) -> None:
    """Refuse the first name that is not a parameter."""
    for name in names:
        if name not in known:
            hint = "".join(f" Did you mean {n}?" for n in difflib.get_close_matches(name, known, 1))
            raise ValueError(f"Unknown parameter {name}.{hint} Choose from: {', '.join(known)}.")


def checked(name: str, value: object, kind: Any) -> Any:
    """Return `value` as a `kind`. Text such as "[-10, 0]" or "1e-3" is read as what it spells."""
    with suppress(TypeError):
        return _convert(value, kind)
    spelt = kind.__name__ if isinstance(kind, type) else str(kind).replace("typing.", "")
    advice = " (not empty, such as [1, 2])" if "list" in spelt else ""
    advice += " (such as {'ue': 0})" if "dict" in spelt else ""
    raise ValueError(f"Parameter {name}={value!r} has the wrong type: give {spelt}{advice}.")


def _convert(value: Any, kind: Any) -> Any:
    if get_origin(kind) in (Union, UnionType):
        for option in sorted(get_args(kind), key=lambda option: option is not NoneType):
            with suppress(TypeError):
                return _convert(value, option)
        raise TypeError
    if isinstance(value, str) and kind is not str:
        with suppress(ValueError, SyntaxError):
            value = ast.literal_eval(value)
    if isinstance(value, str) and kind in (dict, list[str], list[float]):  # a shell eats quotes
        with suppress(yaml.YAMLError):
            spaced = _RANGE.sub(r':"\1"', value).replace(":", ": ")
            value = yaml.safe_load(re.sub(r":\s+None\b", ": null", spaced))
    if kind is float and (infinite := re.fullmatch(r"(-?)(np\.)?inf", str(value).lower())):
        return float(f"{infinite[1]}inf")  # nothing at all in dB, or the far field
    if isinstance(value, str) and kind is bool:
        value = {"true": True, "false": False}.get(value.lower(), value)
    if get_origin(kind) is not list and kind not in (int, float, str, dict, bool, NoneType):
        return value
    if get_origin(kind) is list and isinstance(value, list | tuple | range | np.ndarray):
        converted = [_convert(entry, get_args(kind)[0]) for entry in value]
        if converted:
            return converted
    elif kind in (str, dict, bool, NoneType) and isinstance(value, kind):
        return value
    elif kind in (int, float) and not isinstance(value, bool):
        is_number = isinstance(value, Integral if kind is int else Real)
        if is_number and math.isfinite(value):
            return kind(value)
    raise TypeError
