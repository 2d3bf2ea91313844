"""Old results leave the notebook, so that a cell which was skipped has nothing old to use.

A script has no cells to skip, so there nothing is compared or set aside.
"""

from contextlib import suppress
from typing import Any

from .. import loaded
from .namespace import as_parameter
from .parameters import declared_types
from .results import Results
from .settings import FREE


class Watch:
    """Compares a notebook's parameters with those of one run."""

    def __init__(self, namespace: dict[str, Any], types: dict[str, Any]) -> None:
        self._namespace, self._types = namespace, types
        self.expected: dict[str, str] = {}
        self.was_used = True

    def settle(self) -> None:
        """Note the parameters, if that is still to do. The `Run` cell may tidy them first."""
        self.expected = self.expected or self.values()

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker that is sent a `Run` needs none of the notebook."""
        return Watch, ({}, {})

    def values(self) -> dict[str, str]:
        found = {name: self._namespace[name] for name in self._types if name in self._namespace}
        for name, value in found.items():
            with suppress(ValueError):
                found[name] = as_parameter(name, value, self._types[name])
        return {name: repr(value) for name, value in found.items()}

    def changes(self, free: tuple[str, ...] = ()) -> str:
        """Say which parameters differ from the run's, and what to do, if any does."""
        found = "; ".join(
            f"{name} is now {now}, and this run has {self.expected[name]}"
            for name, now in self.values().items()
            if name not in free and now != self.expected.get(name, now)
        )
        return found and f"{found}. Run the cell with `lab.Run(...)` again, and all cells below it."

    def use(self) -> None:
        if changes := self.changes():
            raise loaded.Stale(changes)
        self.was_used = True


class _Kernel:
    """Follows the cells of this IPython kernel, from its first `Run` on."""

    def __init__(self, shell: Any) -> None:
        self.shell, self.results, self.watch = shell, Results(shell.user_ns), Watch({}, {})
        shell.events.register("post_run_cell", self._after_cell)
        shell.set_custom_exc((NameError,), self._explain)

    def _after_cell(self, result: Any) -> None:
        global _kernel
        with suppress(Exception):  # which IPython would print under a healthy cell
            if "output_dir" not in self.shell.user_ns:  # after %reset
                self.shell.events.unregister("post_run_cell", self._after_cell)
                _kernel = None
                return
            cell = result.info.raw_cell
            self.watch.settle()
            if result.error_in_exec and not hasattr(result.error_in_exec, "_render_traceback_"):
                self.results.failed(cell)  # by a fault of its own, and not by one of our stops
            parameters = declared_types(self.shell.transform_cell(cell))
            self.results.note(cell, self.watch.was_used, [*parameters, *self.watch.expected])
            self.watch.was_used = False
            if parameters and (changes := self.watch.changes(FREE)):
                self.results.set_aside(changes)
            elif parameters:
                self.results.put_back()

    def _explain(self, shell: Any, kind: type, error: Any, trace: Any, **_: Any) -> None:
        """Replace the traceback for a name that was set aside by one line."""
        if remedy := self.results.remedy(error.name):
            error.args, error._render_traceback_ = (remedy,), lambda: [remedy]
        shell.showtraceback((kind, error, trace))


_kernel: _Kernel | None = None


def begin(namespace: dict[str, Any], parameters: dict[str, Any], types: dict[str, Any]) -> Watch:
    """Start a run. Unless it repeats the last one, that one's results are set aside."""
    global _kernel
    watch = Watch(namespace, types if "In" in namespace else {})
    shell = namespace["get_ipython"]() if "get_ipython" in namespace else None
    if shell is None or shell.user_ns is not namespace:
        loaded.check()
        watch.settle()
        return watch
    _kernel = _kernel or _Kernel(shell)
    try:
        loaded.check()
    except loaded.Stale as error:
        _kernel.results.set_aside(str(error))
        raise
    deciding = {name: repr(value) for name, value in parameters.items() if name not in FREE}
    _kernel.results.begin((deciding, len(loaded.RELOADS)))
    _kernel.watch = watch  # which settles at the end of this cell
    return watch


def check() -> None:
    """Stop before anything is shown under parameters that are not the run's."""
    if _kernel and (changes := _kernel.watch.changes(FREE)):
        raise loaded.Stale(changes)


def previous() -> dict[str, Any]:
    return _kernel.results.previous if _kernel else {}
