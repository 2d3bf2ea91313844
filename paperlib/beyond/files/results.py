"""Keeping the results for one input file from being overwritten by those for another."""

import json
import shutil
from itertools import count
from pathlib import Path
from typing import Any

CHANNEL_NOTEBOOKS = {
    "08_your_channel": "statistical",
    "10_wideband": "mixed",
    "11_your_matrices": "mixed",
}
_DESIGNS = ("design.npz", "design.mat", "drops")
# The parameters that say which channel a run was about.
_INPUT = ("file", "link", "panels", "time_step", "where", "variable", "axes", "conjugate")


def _inputs(folder: Path) -> list[dict[str, Any]]:
    found = []
    for name, csi in CHANNEL_NOTEBOOKS.items():
        if (record := folder / f"{name}.json").exists():
            run = json.loads(record.read_bytes())["parameters"]
            given = {key: run.get(key) for key in _INPUT} | {"csi": csi}
            found.append({k: v for k, v in given.items() if v is not None and v is not False})
    return found


def set_aside(fresh: Path, out: Path) -> None:
    """If `out` holds results for another input than `fresh` does, move them to a subfolder."""
    others = [earlier for earlier in _inputs(out) if earlier not in _inputs(fresh)]
    if not others:
        return
    shelf = next(folder for n in count(1) if not (folder := out / f"earlier-{n}").exists())
    shelf.mkdir()
    try:
        for file in list(out.iterdir()):
            if file.name.startswith((*CHANNEL_NOTEBOOKS,)) or file.name in _DESIGNS:
                file.rename(shelf / file.name)
    except OSError:  # one is open in another program, and the set must stay together
        for file in list(shelf.iterdir()):
            file.rename(out / file.name)
        shelf.rmdir()
        raise
    described = " ".join(f"{key}={value}" for key, value in others[0].items())
    print(f"The results for another input ({described}) were moved to {shelf}")


def add_released_names(fresh: Path) -> None:
    """Copy notebook 11's files to the names that release 1.1 gave them, which scripts may read."""
    for file in list(fresh.glob("11_your_matrices.*")):
        shutil.copy(file, file.with_stem("10_wideband"))
