"""A digest of everything that a sweep's results can depend on.

joblib's own cache looks at a function's source alone, so it would return stale results after a
notebook parameter or a helper changed. We use its hasher, and teach it to follow those. An
object's whole state counts, and what cannot be followed is computed again.
"""

import dis
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterator
from enum import Enum
from functools import cache, cached_property
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, MemberDescriptorType, ModuleType
from typing import Any

import numpy as np
from joblib.hashing import NumpyHasher

_PACKAGE = Path(__file__).parents[1]
_INSTALLED = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_AS_LOADED = {file: file.read_bytes() for file in _PACKAGE.rglob("*.py")}
_BY_TEXT = ("eval", "exec", "globals", "__import__")
_CACHE: Any = type(cache(abs))
_BUILT_IN = BuiltinFunctionType, np.ufunc
_METHODS = staticmethod, classmethod, property


class Unsure(Exception):
    """A function reads something that a fingerprint cannot follow."""


def _file_of(module_name: str) -> str:
    return getattr(sys.modules[module_name], "__file__", None) or ""


def _is_users(module_name: str | None) -> bool:
    """Tell notebooks, scripts and local modules from paperlib and installed libraries."""
    if module_name is None or module_name == "__main__" or module_name not in sys.modules:
        return True
    return _is_local(_file_of(module_name))


def _is_local(file: str) -> bool:
    return bool(file) and not any(
        Path(file).is_relative_to(f) for f in (*_INSTALLED, str(_PACKAGE))
    )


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


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


class _Hasher(NumpyHasher):
    """Hashes a user's function as its code and all the values it reads, rather than its name."""

    # joblib sorts a dictionary, but a result can depend on its order.
    _batch_setitems = pickle._Pickler._batch_setitems  # type: ignore[attr-defined]

    def reducer_override(self, value: Any) -> Any:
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
        if isinstance(value, _CACHE):  # it only remembers what the function within returns
            return None if _is_installed(value) else [value.__wrapped__, vars(value)]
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
    return [function.__code__, defaults, closure, read, vars(function)]


def _class_parts(kind: type) -> list[Any]:
    members = [
        (name, member)
        for name, member in vars(kind).items()
        if (callable(member) or isinstance(member, _METHODS) or not name.startswith(("__", "_abc")))
        and not isinstance(member, MemberDescriptorType)  # a slot's value is in the instance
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
    return _Hasher("sha256").hash(value)[:32]


def code_fingerprint() -> str:
    """Return a digest of paperlib's source, loaded local modules, and what is installed."""
    local = {Path(_file_of(name)) for name in list(sys.modules) if _is_users(name)}
    files = {*_PACKAGE.rglob("*.py"), *(f for f in local if f.suffix == ".py" and f.exists())}
    sources = {file: file.read_bytes() for file in sorted(files)}
    for file, source in sources.items():
        # Results of the code in memory must not be filed under the digest of the code on disk.
        if _AS_LOADED.setdefault(file, source) != source:
            raise ValueError(f"{file} changed after it was loaded: restart Python or the kernel.")
    libraries = [version(name) for name in ("numpy", "scipy", "numba")]
    libraries += sorted(f.name for folder in _INSTALLED for f in Path(folder).glob("*.dist-info"))
    return fingerprint([list(sources.values()), sys.version, libraries])
