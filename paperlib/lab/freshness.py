"""Noticing a skipped cell, so that no title, file or verdict belongs to other parameters.

It reads IPython's history of cells. Where there is none, as in a script, no cell can be skipped.
"""

import symtable
from collections.abc import Iterator
from contextlib import contextmanager
from types import FunctionType, ModuleType
from typing import Any

from .parameters import checked
from .settings import MACHINERY


class Watch:
    """Follows the cells that run after the one that made a `Run`. `earlier` are its forerunners."""

    def __init__(
        self,
        namespace: dict[str, Any],
        parameters: dict[str, Any],
        types: dict[str, Any],
        earlier: list["Watch"],
    ) -> None:
        self._namespace, self._parameters, self._types = namespace, parameters, types
        self._cells: list[str] = namespace.get("In", [])
        self._first = self._last = len(self._cells) - 1  # the cells in which the run was used
        self._failed: set[int] = set()
        reads, sets = _names(self._cells[-1] if self._cells else "")
        # That cell may itself tidy a parameter, as by sorting it.
        self._watched = parameters.keys() - sets
        self._tidied: dict[str, str | None] = dict.fromkeys(parameters.keys() & sets)
        inputs = reads - sets - parameters.keys()
        self._inputs = {name: namespace[name] for name in inputs & namespace.keys()}
        self._stale: dict[str, tuple[Any, str]] = {}  # a name's old value, and the cell that set it
        for watch in earlier:
            self._stale |= watch._left_over(self)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker that is sent a `Run` needs none of the notebook."""
        return Watch, ({}, {}, {}, [])

    def check(self) -> None:
        """Raise an error that names the cell to run again, if there is one."""
        if not self._cells:
            return
        with self.unfinished():
            self._check_inputs()
            self._check_results()
        self._last = len(self._cells) - 1

    @contextmanager
    def unfinished(self) -> Iterator[None]:
        """Remember if the present cell fails, since it has then set nothing."""
        try:
            yield
        except BaseException:
            self._failed.add(len(self._cells) - 1)
            raise

    def _check_inputs(self) -> None:
        now = self._namespace
        changes = [
            f"{name} is now {now[name]!r}, and this run has {self._parameters[name]!r}"
            for name in sorted(self._watched & now.keys())
            if checked(name, now[name], self._types[name]) != self._parameters[name]
        ]
        for name, tidied in self._tidied.items():
            if tidied not in (None, repr(now[name])):
                changes.append(f"{name} is now {now[name]!r}, and this run has {tidied}")
            elif len(self._cells) - 1 > self._first:
                self._tidied[name] = repr(now[name])
        changes += [
            f"{name} was set again after this run began"
            for name, value in self._inputs.items()
            if now.get(name, value) is not value
        ]
        if changes:
            raise ValueError(
                f"{'; '.join(changes)}. Run the cell with `lab.Run(...)` again, and all cells "
                "below it."
            )

    def _check_results(self) -> None:
        if not self._stale:
            return
        read = set().union(*(_names(cell)[0] for cell in self._cells[self._first :]))
        for name in read & self._namespace.keys():  # a function's cell need not have run again
            if isinstance(self._namespace[name], FunctionType):
                read = read | set(self._namespace[name].__code__.co_names)
        for name, (_, cell) in self._still_stale().items():
            if name in read:
                raise ValueError(
                    f"{name} was computed before the parameters changed. Run the cell that begins "
                    f"`{cell.strip().splitlines()[0]}` again, and all cells below it."
                )

    def _still_stale(self) -> dict[str, tuple[Any, str]]:
        renewed = self._set_in(range(self._first, len(self._cells)))
        return {
            name: (value, cell)
            for name, (value, cell) in self._stale.items()
            if name not in renewed and self._namespace.get(name) is value
        }

    def _set_in(self, numbers: range) -> dict[str, str]:
        """Return the names that these cells have set, each with its cell."""
        finished = (self._cells[number] for number in numbers if number not in self._failed)
        return {name: cell for cell in finished for name in sorted(_names(cell)[1])}

    def _left_over(self, successor: "Watch") -> dict[str, tuple[Any, str]]:
        """Return the results that the next run may not use.

        What was set after this run's last use is the reader's own, such as a curve to compare with.
        """
        if not self._cells:
            return {}
        stale = self._still_stale()
        free = {"output_dir", *MACHINERY}
        if any(
            successor._parameters.get(k) != v for k, v in self._parameters.items() if k not in free
        ):
            for name, cell in self._set_in(range(self._first, self._last + 1)).items():
                value = self._namespace.get(name)
                is_result = not isinstance(value, FunctionType | ModuleType | type | None)
                if is_result and name not in self._parameters:
                    stale[name] = value, cell
        return stale


def _names(cell: str) -> tuple[set[str], set[str]]:
    """Return the notebook's variables that a cell reads, in its functions too, and that it sets."""
    try:
        top = symtable.symtable(cell, "cell", "exec")
    except SyntaxError:
        return set(), set()
    reads, scopes = set(), [top]
    for scope in scopes:
        used = (each for each in scope.get_symbols() if each.is_referenced())
        reads |= {each.get_name() for each in used if scope is top or each.is_global()}
        scopes += scope.get_children()
    bound = (each for each in top.get_symbols() if each.is_assigned() or each.is_imported())
    return reads, {each.get_name() for each in bound}
