"""Keeping the results for one input file from being overwritten by those for another."""

import json
import shutil
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from ...lab.record import write_record
from ...lab.run import Run
from ...lab.settings import CHANNEL_NOTEBOOKS as CHANNEL_NOTEBOOKS

_DESIGNS = ("design.npz", "design.mat", "drops")
# The parameters that say which channel a run was about.
_INPUT = ("file", "link", "panels", "time_step", "where", "variable", "axes", "conjugate")


def _input(notebook: str, parameters: dict[str, Any]) -> dict[str, Any]:
    given = {key: parameters.get(key) for key in _INPUT}
    given["notebook"] = notebook.replace("10_wideband", "11_your_matrices")  # its released name
    return {key: value for key, value in given.items() if value is not None and value is not False}


def _inputs(folder: Path) -> dict[str, dict[str, Any]]:
    """Return the input of each notebook that has designed for a file in `folder`."""
    found = {}
    for record in sorted(folder.glob("*.json")):
        with suppress(ValueError, KeyError, TypeError):  # no record of ours
            parameters = json.loads(record.read_bytes())["parameters"]
            if parameters["file"] and parameters["architecture"]:
                found[record.stem] = _input(record.stem, parameters)
    return found


def move_aside(files: Iterable[Path], out: Path) -> Path:
    """Move `files` into a new folder within `out`, all of them or none, and return it."""
    shelf = next(folder for n in count(1) if not (folder := out / f"earlier-{n}").exists())
    shelf.mkdir()
    try:
        for file in files:
            file.rename(shelf / file.name)
    except OSError:  # one is open in another program, and the set must stay together
        for file in list(shelf.iterdir()):
            file.rename(out / file.name)
        shelf.rmdir()
        raise
    return shelf


def _make_room(wanted: list[dict[str, Any]], out: Path) -> None:
    others = {name: earlier for name, earlier in _inputs(out).items() if earlier not in wanted}
    if others:
        starts = tuple(name + mark for name in others for mark in "._")
        files = [f for f in out.iterdir() if f.name.startswith(starts) or f.name in _DESIGNS]
        shelf = move_aside(files, out)
        described = " ".join(f"{key}={value}" for key, value in others.popitem()[1].items())
        print(f"The results for another input ({described}) were moved to {shelf}")


def set_aside(fresh: Path, out: Path) -> None:
    """If `out` holds results for another input than `fresh` does, move them to a subfolder."""
    _make_room(list(_inputs(fresh).values()), out)


def claim_folder(run: Run) -> None:
    """Move designs for another input or notebook to a subfolder, before `run` saves its own.

    Examples
    --------
    >>> lab.claim_folder(lab.Run("mine", {"In": ["output_dir: str"], "output_dir": str(folder)}))
    """
    as_recorded = json.loads(json.dumps(run.parameters, default=str, skipkeys=True))
    _make_room([_input(run.name, as_recorded)], run.folder)
    if run.name not in _inputs(run.folder):
        write_record(run.folder, run.name, run.parameters, {"claims": {}})


def add_released_names(fresh: Path) -> None:
    """Copy notebook 11's files to the names that release 1.1 gave them, which scripts may read."""
    for file in list(fresh.glob("11_your_matrices.*")):
        shutil.copy(file, file.with_stem("10_wideband"))
