"""A digest of everything that a sweep's results can depend on.

joblib's own cache looks at a function's source alone, so it would return stale results after a
notebook parameter or a helper changed. We use its hasher, and teach it to follow those.
"""

import dis
import pickle
import site
import sys
import sysconfig
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from joblib.hashing import NumpyHasher

_PACKAGE = Path(__file__).parents[1]
_INSTALLED = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_AS_LOADED = {file: file.read_bytes() for file in _PACKAGE.rglob("*.py")}
_BY_TEXT = ("eval", "exec", "globals", "__import__")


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
        if isinstance(value, frozenset):  # joblib puts only plain sets in a fixed order
            return [set(value)]
        if isinstance(value, CodeType):
            _refuse_hidden_reads(value)
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        if isinstance(value, ModuleType):
            return [value.__name__, str(getattr(value, "__version__", ""))]
        if isinstance(value, staticmethod | classmethod | property):
            return [value.fget if isinstance(value, property) else value.__func__]
        if isinstance(value, FunctionType) and (
            _is_users(value.__module__) or "<" in value.__qualname__
        ):
            closure = [cell.cell_contents for cell in value.__closure__ or ()]
            read = _read(value.__globals__, _names(value.__code__))
            defaults = value.__defaults__, value.__kwdefaults__
            return [value.__code__, defaults, closure, read, vars(value)]
        if isinstance(value, type) and _is_users(value.__module__):
            members = [
                (name, member)
                for name, member in vars(value).items()
                if isinstance(member, FunctionType) or not name.startswith(("__", "_abc"))
            ]
            return [value.__qualname__, value.__bases__, members]
        wrapped = getattr(value, "__dict__", {}).get("__wrapped__")  # as by functools.cache
        return [wrapped] if wrapped and _is_users(wrapped.__module__) else None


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
