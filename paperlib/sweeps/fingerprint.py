"""A digest of everything that a sweep's results can depend on.

joblib's own cache looks at a function's source alone, so it would return stale results after a
notebook parameter or a helper changed. We use its hasher, and teach it to follow those. An
object's whole state counts, and what cannot be followed is computed again.
"""

import dis
import os
import pickle
import random
import site
import sys
import sysconfig
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache, cached_property
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, MemberDescriptorType, ModuleType
from typing import Any

import numpy as np
from joblib.hashing import NumpyHasher
from numba.core.dispatcher import Dispatcher

_PACKAGE = Path(__file__).parents[1]
_INSTALLED = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_NOT_LOCAL = tuple(f"{folder}{os.sep}" for folder in (*_INSTALLED, _PACKAGE))
_AS_LOADED = {file: file.read_bytes() for file in _PACKAGE.rglob("*.py")}
_BY_TEXT = ("eval", "exec", "globals", "__import__")
_CACHE: Any = type(cache(abs))
_BUILT_IN = BuiltinFunctionType, np.ufunc
_METHODS = staticmethod, classmethod, property


class Unsure(Exception):
    """A function reads something that a fingerprint cannot follow."""


# What `fingerprint` raises for a value that it cannot follow.
DOUBTS = (Unsure, pickle.PicklingError, TypeError, ValueError, AttributeError, RecursionError)


def _file_of(module_name: str) -> str:
    return getattr(sys.modules.get(module_name), "__file__", None) or ""


def _is_users(module_name: str | None) -> bool:
    """Tell notebooks, scripts and local modules from paperlib and installed libraries."""
    if module_name is None or module_name == "__main__" or module_name not in sys.modules:
        return True
    return _is_local(_file_of(module_name))


def _is_local(file: str) -> bool:
    return bool(file) and not file.startswith(_NOT_LOCAL)


def _refuse_hidden_reads(code: CodeType) -> None:
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL" and step.argval in _BY_TEXT:
            raise Unsure(f"{code.co_name} calls {step.argval}")
        if step.opname == "IMPORT_NAME":
            spec = find_spec(step.argval.partition(".")[0]) if step.argval else None
            if (
                spec is None
                or spec.origin is None
                or (spec.has_location and _is_local(spec.origin))
            ):
                raise Unsure(f"{code.co_name} imports {step.argval or 'a module'} in its body")


def _refuse_old_values(function: Any, keeper: object, because: str) -> None:
    """Refuse a `function` that reads data, if its `keeper` may answer from an earlier value."""
    if not isinstance(function, FunctionType):
        return
    for name in sorted(_names(function.__code__) & function.__globals__.keys()):
        value = function.__globals__[name]
        is_library = isinstance(value, ModuleType) and not _is_users(value.__name__)
        if not (is_library or value is keeper or _is_installed(value)):
            raise Unsure(f"{function.__name__} {because}, and may hold an earlier {name}")


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


class _Hasher(NumpyHasher):
    """Hashes a user's function as its code and all the values it reads, rather than its name."""

    # joblib sorts a dictionary, but a result can depend on its order.
    _batch_setitems = pickle._Pickler._batch_setitems  # type: ignore[attr-defined]

    def __init__(self) -> None:
        super().__init__("sha256")
        self.functions: list[FunctionType] = []  # the user's, as they were met
        self.modules: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
        elif isinstance(value, type | FunctionType):
            self.modules.add(value.__module__)
        if isinstance(value, FunctionType) and not _is_installed(value):
            self.functions.append(value)
        parts = self._parts(value)
        return NotImplemented if parts is None else (list, (), None, iter(parts))

    def _parts(self, value: Any) -> list[Any] | None:
        """Return all that `value` consists of, or None if pickling it keeps all of that.

        Pickling keeps only the name of a function, a class, or anything else that asks for that.
        A name will do for installed code alone, whose version is in the digest.
        """
        if isinstance(value, frozenset):  # joblib puts only plain sets in a fixed order
            return [set(value)]
        if isinstance(value, CodeType):
            _refuse_hidden_reads(value)
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        if value is random:  # libraries draw from it too, so its state tells nothing
            raise Unsure("the module random has one generator for all items")
        if isinstance(value, ModuleType):
            return [value.__name__, str(getattr(value, "__version__", ""))]
        if isinstance(value, staticmethod | classmethod):
            return [type(value), value.__func__]
        if isinstance(value, property):
            return [value.fget, value.fset, value.fdel]
        if isinstance(value, cached_property):
            return [cached_property, value.func]
        if isinstance(value, FunctionType):
            return None if _is_installed(value) else _function_parts(value)
        if isinstance(value, type):
            return _class_parts(value) if _is_users(value.__module__) else None
        if isinstance(value, _CACHE) and not _is_installed(value):
            if value.cache_info().currsize:
                _refuse_old_values(value.__wrapped__, value, "is cached")
            return [value.__wrapped__, vars(value)]
        if isinstance(value, Dispatcher):  # numba's own pickle differs in every process
            if not _is_users(value.__module__):
                return [value.__module__, value.py_func.__name__]
            _refuse_old_values(value.py_func, value, "is compiled by numba")
            return [value.py_func, value.targetoptions]
        if isinstance(value, _BUILT_IN) or _is_installed(value):
            return None
        return _object_parts(value)


def _is_installed(value: Any) -> bool:
    """Tell whether `value` is the very thing that a library has under that name."""
    module, name = (getattr(value, key, None) for key in ("__module__", "__qualname__"))
    if not isinstance(module, str) or not isinstance(name, str) or _is_users(module):
        return False
    found = sys.modules[module]
    for part in name.split("."):
        found = getattr(found, part, None)  # type: ignore[assignment]
    return found is value


def _function_parts(function: FunctionType) -> list[Any]:
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    defaults = function.__defaults__, function.__kwdefaults__
    read = _read(function.__globals__, _names(function.__code__))
    environment = {}
    if _names(function.__code__) & {"environ", "getenv"}:
        texts = (each for each in function.__code__.co_consts if isinstance(each, str))
        environment = {text: os.environ.get(text) for text in texts}
    return [function.__code__, defaults, closure, read, vars(function), environment]


def _class_parts(kind: type) -> list[Any]:
    members = [
        (name, member)
        for name, member in vars(kind).items()
        if (callable(member) or isinstance(member, _METHODS) or not name.startswith(("__", "_abc")))
        and not isinstance(member, MemberDescriptorType)  # a slot's value is in the instance
        and not name.startswith("__annotate")  # from Python 3.14, functions compute annotations
    ]
    return [kind.__qualname__, kind.__bases__, members]


def _object_parts(value: Any) -> list[Any] | None:
    """A class may pickle less than its state. A user's gets no say, and a mere name is refused."""
    if _is_users(type(value).__module__) and not isinstance(value, Enum):
        # What its nearest installed base class would keep, such as a tuple's or a partial's parts.
        base = next(kind for kind in type(value).__mro__ if not _is_users(kind.__module__))
        state = object.__getstate__(value)
        if base is object:
            return [type(value), state]
        reduced = base.__reduce_ex__(value, 4)  # type: ignore[call-arg]
        return [type(value), state, [list(p) if isinstance(p, Iterator) else p for p in reduced]]
    if is_dataclass(value) and type(value).__module__.startswith("paperlib."):
        return [type(value), *(getattr(value, part.name) for part in fields(value))]  # no caches
    if callable(value) and isinstance(value.__reduce_ex__(4), str):
        raise Unsure(f"{value!r} keeps its state to itself")
    return None


def _read(scope: dict[str, Any], names: set[str], above: tuple[Any, ...] = ()) -> list[Any]:
    """Return the `names` in `scope`, and in the local modules among them, as in `config.gain`."""
    found = [(name, scope[name]) for name in sorted(names & scope.keys())]
    modules = (m for _, m in found if isinstance(m, ModuleType) and _is_users(m.__name__))
    return found + [_read(vars(m), names, (*above, m)) for m in modules if m not in above]


def fingerprint(value: object) -> str:
    """Return a digest of `value`, following user functions into their code and globals."""
    return _Hasher().hash(value)[:32]


def followed(value: object) -> tuple[list[FunctionType], set[str]]:
    """Return the user's functions that `value` leads to, and the names of the user's modules."""
    hasher = _Hasher()
    hasher.hash(value)
    return hasher.functions, {name for name in hasher.modules if name and _is_local_module(name)}


def _is_local_module(name: str) -> bool:
    return name != "__main__" and name in sys.modules and _is_local(_file_of(name))


def source_files() -> list[Path]:
    """Return the files that a reader may edit: paperlib's, and the loaded local modules'."""
    local = {Path(_file_of(name)) for name in list(sys.modules) if _is_users(name)}
    return sorted(
        {*_PACKAGE.rglob("*.py"), *(f for f in local if f.suffix == ".py" and f.exists())}
    )


def code_fingerprint() -> str:
    """Return a digest of paperlib's source, loaded local modules, and what is installed."""
    sources = {file: file.read_bytes() for file in source_files()}
    for file, source in sources.items():
        # Results of the code in memory must not be filed under the digest of the code on disk.
        if _AS_LOADED.setdefault(file, source) != source:
            raise ValueError(f"{file} changed after it was loaded: restart Python or the kernel.")
    libraries = [version(name) for name in ("numpy", "scipy", "numba")]
    libraries += sorted(f.name for folder in _INSTALLED for f in Path(folder).glob("*.dist-info"))
    return fingerprint([list(sources.values()), sys.version, libraries])
