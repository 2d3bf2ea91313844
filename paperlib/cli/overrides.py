"""From `--params` to the values that papermill injects into each notebook."""

import ast
import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat

from ..lab.parameters import check_names, checked, declared_types
from ..lab.settings import FULL_SCALE, MACHINERY, PUBLISHED, QUICK
from ..model.arrays import MAX_ANTENNAS
from ..model.checks import chains_and_streams

_PART = re.compile(r"""'([^']*)'|"([^"]*)"|(\{[^}]*\}|\[[^\]]*\]|[^\s'"{\[])""")
_WORD = re.compile(r"""(?:'[^']*'|"[^"]*"|\{[^}]*\}|\[[^\]]*\]|[^\s'"{\[])+""")


def parse_overrides(text: str) -> dict[str, str]:
    """Split "seed=1 n_rx=8" into names and values.

    Quotes and brackets keep spaces within a value. Backslashes stay, for Windows paths.
    """
    if _WORD.sub("", text).strip():
        raise ValueError(f"--params (PARAMS) is {text!r}: close its quotation marks and brackets.")
    unquoted = (
        _PART.sub(lambda part: part[1] or part[2] or part[3] or "", word)
        for word in _WORD.findall(text)
    )
    pairs = [word.partition("=") for word in unquoted]
    for name, equals, _ in pairs:
        if not equals:
            raise ValueError(f"--params (PARAMS) has '{name}': write name=value.")
        if name == "output_dir":
            raise ValueError("--params (PARAMS) sets output_dir: use --out (OUT=) instead.")
    return {name: value for name, _, value in pairs}


def parameter_types(notebook: Path) -> dict[str, Any]:
    """Return the type of each parameter in the notebook's tagged cell."""
    return declared_types(_parameters_cell(notebook))


def _parameters_cell(notebook: Path) -> str:
    cells = nbformat.read(notebook, 4).cells
    return next(cell.source for cell in cells if "parameters" in cell.metadata.get("tags", ()))


def are_published(overrides: dict[str, Any]) -> bool:
    """Tell whether `overrides` leave the published settings as they are."""
    return not overrides.keys() - MACHINERY


def left_aside(notebook: Path, injected: dict[str, Any]) -> list[str]:
    """Return "name=value" for each value that a reader has saved, and `injected` replaces."""
    as_shipped = PUBLISHED.get(notebook.stem, {}) | QUICK.get(notebook.stem, {})
    found = []
    for line in ast.parse(_parameters_cell(notebook)).body:
        if not isinstance(line, ast.AnnAssign | ast.Assign) or line.value is None:
            continue
        name = ast.unparse(line.target if isinstance(line, ast.AnnAssign) else line.targets[0])
        value: object = ast.unparse(line.value)  # an expression stays as its text
        with suppress(ValueError):
            value = math.inf if value == "np.inf" else ast.literal_eval(line.value)
        if name in injected and value not in (injected[name], as_shipped.get(name, value)):
            found.append(f"{name}={value}".replace(" ", ""))
    return found


def plan(notebooks: list[Path], overrides: dict[str, Any]) -> dict[Path, dict[str, Any]]:
    """Return each notebook's full-scale parameters, with the `overrides` that it declares.

    Without overrides, all parameters are the published ones, whatever the notebook holds.
    """
    settings = PUBLISHED if are_published(overrides) else FULL_SCALE
    types = {notebook: parameter_types(notebook) for notebook in notebooks}
    for declared in types.values():  # several notebooks get a list of bits, and some take no list
        if len(types) > 1 and "phase_bits" in overrides and declared.get("phase_bits") != list[int]:
            declared.pop("phase_bits", None)
    n_rf = checked("n_rf", overrides.get("n_rf"), int | None)
    if n_rf is not None:  # the notebooks' own default of four streams may not fit
        overrides = {"n_streams": chains_and_streams(MAX_ANTENNAS, n_rf, None)[1]} | overrides
    check_names(overrides, {name: None for declared in types.values() for name in declared})
    return {
        notebook: {
            name: checked(name, value, declared[name])
            for name, value in (settings.get(notebook.stem, {}) | overrides).items()
            if name in declared
        }
        for notebook, declared in types.items()
    }
