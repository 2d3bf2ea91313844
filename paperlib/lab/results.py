"""Which of a notebook's variables are a run's results, told by identity after each cell."""

from collections.abc import Collection, Iterable
from itertools import dropwhile
from types import FunctionType, ModuleType
from typing import Any


class Results:
    """What is bound from the `Run` cell up to the run's last use. The rest is the reader's."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        self.previous: dict[str, Any] = {}
        self._namespace, self._seen = namespace, dict(namespace)
        self._inputs = set(namespace)  # from above the first `Run`, so no cell below renews them
        self._setting: object = None  # the parameters and the code that the results belong to
        self._cell_of: dict[str, str] = {}  # the run's results
        self._since_use: dict[str, str] = {}  # these join them if the run is used again
        self._away: set[str] = set()  # set aside, though no other run has begun
        self._why_away = ""

    def begin(self, setting: object) -> None:
        """Keep the results for a run with the same `setting`, and set them aside for any other."""
        if setting == self._setting:
            self.put_back()
        else:
            self.set_aside("")
        self._setting, self._since_use, self._away = setting, {}, set()

    def note(self, cell: str, was_used: bool, parameters: Collection[str]) -> None:
        """Record what `cell` has just bound. `was_used` says that it called on the run."""
        before, self._seen = self._seen, dict(self._namespace)
        bound = {
            name: value
            for name, value in self._seen.items()
            if (name not in before or before[name] is not value) and not name.startswith("_")
        }
        # A cell like `before = curves` makes nothing new, and its names are the reader's.
        results = {id(before[name]) for name in before.keys() & {*self._cell_of, *self._since_use}}
        makes_something = any(
            id(v) not in results or isinstance(v, int | str) for v in bound.values()
        )
        # A cell that has made results before is the run's at once.
        owners = self._cell_of if cell in self._cell_of.values() else self._since_use
        settings = [self._seen.get(name) for name in parameters]
        for name, value in bound.items():
            self._cell_of.pop(name, None)
            self._since_use.pop(name, None)
            is_input = name in self._inputs or name in parameters
            if makes_something and _is_result(value, settings) and not is_input:
                owners[name] = cell
        if was_used:
            self._cell_of, self._since_use = self._cell_of | self._since_use, {}

    def set_aside(self, why: str) -> None:
        self._why_away = why
        self._away |= self._move(self._cell_of)

    def failed(self, cell: str) -> None:
        """Set aside what `cell` made last time, and all that was made after it."""
        self._move(dropwhile(lambda name: self._cell_of[name] != cell, self._cell_of))

    def _move(self, names: Iterable[str]) -> set[str]:
        present = self._seen.keys() & self._namespace.keys() & set(names)
        # What this very cell has bound anew is not old.
        old = {name for name in present if self._namespace[name] is self._seen[name]}
        for name in old:
            self.previous[name] = self._namespace.pop(name)
            del self._seen[name]
        return old

    def put_back(self) -> None:
        """Undo `set_aside`, if the parameters are the run's again."""
        for name in (self._away & self.previous.keys()) - self._namespace.keys():
            self._seen[name] = self._namespace[name] = self.previous[name]
        self._away, self._why_away = set(), ""

    def remedy(self, name: str | None) -> str:
        """Say how to get a missing name back, if it was set aside."""
        if name not in self._cell_of or name not in self.previous:
            return ""
        lines = self._cell_of[name].splitlines()
        first = next((line for line in lines if line.strip()[:1] not in "#%"), lines[0])
        remedy = self._why_away or f"Run the cell that begins `{first}`, and all cells below it."
        return f"{name} is from an earlier run, and is now run.previous[{name!r}].\n{remedy}"


def _is_result(value: object, settings: list[Any]) -> bool:
    """Code is no result, unless it holds a parameter, as `def rate(samples=samples)` does."""
    if isinstance(value, FunctionType):
        defaults = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
        return any(each is held for each in settings for held in defaults)
    return not isinstance(value, type | ModuleType) and type(value).__name__ != "Run"
