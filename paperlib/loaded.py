"""Whether the paperlib in memory is the one on disk.

Each module's text and objects are noted as it is imported, and compared with what they are now.

    the file's code   its objects    so
    as imported       as imported    go on
    as imported       changed        a cell has patched it, which no worker would know
    edited            changed        it was reloaded: go on, unless it is compiled
    edited            as imported    stop: the edit is not loaded
"""

import ast
import sys
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np


class Stale(ValueError):
    """Going on would show an old number. IPython prints the message without a traceback."""

    def _render_traceback_(self) -> list[str]:
        return [str(self)]


class _Imported(NamedTuple):
    file: Path
    text: bytes
    objects: dict[str, list[Any]]  # for each name, its `_parts`


# These keep state of their own, and change no result.
_MACHINERY = ("paperlib.sweeps", "paperlib.cli", "paperlib.lab.freshness", "paperlib.progress")
_IMPORTED: dict[str, _Imported] = {}
RELOADS: list[str] = []  # the modules whose edits have taken effect, in order


def check() -> None:
    """Stop if a file's code is not what runs. Comments and layout do not count."""
    for name, then in list(_IMPORTED.items()):
        text = then.file.read_bytes() if then.file.exists() else then.text
        if text == then.text or not (edited := _edited(then, text)):
            continue
        if _is_compiled(then):
            raise Stale(f"{then.file.name} was edited, and is compiled code: restart the kernel.")
        # %autoreload may change a module in place, and import nothing.
        module = sys.modules[name]
        now = _objects(module)
        changed = _changed(then.objects, now)
        if not all(key in changed and _fits(module, key, node) for key, node in edited.items()):
            raise Stale(f"{then.file.name} was edited after it was loaded: restart the kernel.")
        patches = {key: then.objects.get(key, [None]) for key in changed - edited.keys()}
        _renew(module, now | patches)


def patched() -> str | None:
    """Name something in paperlib that a cell has set."""
    for name, then in _IMPORTED.items():
        if name in sys.modules and not name.startswith(_MACHINERY):
            for key in sorted(_changed(then.objects, _objects(sys.modules[name]))):
                return f"{name}.{key}"
    return None


def _edited(then: _Imported, text: bytes) -> dict[str, ast.stmt]:
    """Return the statements that differ, by the names that they set."""
    try:
        old, new = ast.parse(then.text).body, ast.parse(text).body
    except SyntaxError as error:
        raise Stale(
            f"{then.file.name} has a syntax error in line {error.lineno}: mend it."
        ) from None
    same = set(map(ast.dump, old)) & set(map(ast.dump, new))
    edited = {_name(node): node for node in old + new if ast.dump(node) not in same}
    if len(edited) > 1:  # an import comes with the code that uses it
        edited.pop("import", None)
    return edited


def _name(node: ast.stmt) -> str:
    if isinstance(node, ast.Assign | ast.AnnAssign):
        return ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target)
    return "import" if isinstance(node, ast.Import | ast.ImportFrom) else getattr(node, "name", "")


def _fits(module: ModuleType, name: str, node: ast.stmt) -> bool:
    """Tell a value that came from the file's `node` from one that a cell has set."""
    value = getattr(module, name, None)
    if isinstance(node, ast.Assign) and isinstance(node.value, ast.Constant):
        return value in (None, node.value.value)
    return not isinstance(value, FunctionType) or value.__module__ == module.__name__


def _is_compiled(module: _Imported) -> bool:
    return b"@kernel" in module.text.splitlines() or module.file.parent.name == "kernels"


def _objects(module: ModuleType) -> dict[str, list[Any]]:
    """A package gains its submodules as they are imported, so those are left out."""
    return {
        name: _parts(value, module.__name__)
        for name, value in list(vars(module).items())
        if not name.startswith("__") and not isinstance(value, ModuleType)
    }


def _parts(value: Any, module: str) -> list[Any]:
    """Return `value`, and then whatever can be changed within it."""
    inside: list[Any] = []
    if isinstance(value, FunctionType):
        inside = [
            value.__code__,
            *(value.__defaults__ or ()),
            *(value.__kwdefaults__ or {}).values(),
        ]
    elif isinstance(value, type) and value.__module__ == module:
        inside = [v for k, v in vars(value).items() if callable(v) or not k.startswith("__")]
        module = ""  # a class may hold itself
    elif isinstance(value, property):
        inside = [value.fget]
    elif isinstance(value, dict | list):
        inside = list(value.values() if isinstance(value, dict) else value)
    elif isinstance(value, np.ndarray):
        inside = [value.tobytes()]
    elif wrapped := getattr(value, "__wrapped__", None) or getattr(value, "func", None):
        inside = [wrapped]
    return [value, *(part for each in inside for part in _parts(each, module))]


def _changed(then: dict[str, list[Any]], now: dict[str, list[Any]]) -> set[str]:
    def is_same(old: Any, new: Any) -> bool:
        is_plain = type(old) is type(new) and type(old) in (int, float, str, bytes)
        return old is new or (is_plain and old == new)

    return {
        name
        for name in then.keys() | now.keys()
        if len(old := then.get(name, [])) != len(new := now.get(name, []))
        or not all(map(is_same, old, new))
    }


def note(name: str) -> None:
    """Remember a module that has just been imported, or imported again."""
    module = sys.modules[name]
    file = Path(module.__file__ or "")
    if name not in _IMPORTED:
        _IMPORTED[name] = _Imported(file, file.read_bytes(), _objects(module))
    elif not _is_compiled(_IMPORTED[name]):  # other kernels would still hold the old machine code
        _renew(module, _objects(module))


def _renew(module: ModuleType, objects: dict[str, list[Any]]) -> None:
    """Accept a reloaded module, and give its new objects to those that imported the old ones."""
    then = _IMPORTED[module.__name__]
    _IMPORTED[module.__name__] = _Imported(then.file, then.file.read_bytes(), objects)
    RELOADS.append(module.__name__)
    for name, other in _IMPORTED.items():
        for key in then.objects.keys() & other.objects.keys() & vars(module).keys():
            holder, new = vars(sys.modules[name]), vars(module)[key]
            if holder.get(key) is then.objects[key][0] and not key.startswith("_"):
                holder[key], other.objects[key] = new, _parts(new, name)


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        if sys.modules.get(self.name) is module:
            note(self.name)


class _Finder(MetaPathFinder):
    def find_spec(self, fullname: str, path: Any, target: object = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(fullname, path) if fullname.startswith("paperlib.") else None
        if spec is None or not isinstance(spec.loader, SourceFileLoader):
            return None
        spec.loader = _Loader(fullname, spec.loader.path)
        return spec


sys.meta_path.insert(0, _Finder())
