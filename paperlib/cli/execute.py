"""Running notebooks headless, so that a failure never damages earlier results."""

import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

from ..files.disk import atomic_write
from ..lab.scorecard import write_scorecard
from .parameters import plan
from .results import set_aside


class _OwnKernel(AsyncKernelManager):
    """Starts this very interpreter: an installed "python3" kernel may be another one's."""

    def _kernel_spec_manager_default(self) -> KernelSpecManager:
        return KernelSpecManager(kernel_dirs=[])


_KERNEL: dict[str, Any] = {
    "kernel_name": "python3",
    "kernel_manager_class": _OwnKernel,
    "extra_arguments": ["--IPKernelApp.log_level=ERROR"],
}


def run_notebooks(
    notebooks: list[Path], overrides: dict[str, Any], out: Path, *, keep_notebooks: bool = False
) -> None:
    """Run `notebooks` with papermill. Their files reach `out` only after all have succeeded."""
    parameters = plan(notebooks, overrides)
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".staging-", dir=out) as draft:
        staging = Path(draft).resolve()
        for index, notebook in enumerate(notebooks, 1):
            print(f"[{index}/{len(notebooks)}] {notebook.stem}", flush=True)
            start = time.perf_counter()
            papermill.execute_notebook(
                notebook,
                staging / notebook.name if keep_notebooks else None,
                parameters[notebook] | {"output_dir": str(staging)},
                progress_bar=False,
                stdout_file=sys.stdout if keep_notebooks else None,
                stderr_file=sys.stderr,  # the sweeps' progress bars
                **_KERNEL,
            )
            print(f"      done in {time.perf_counter() - start:.0f} s", flush=True)
            if keep_notebooks:  # our kernel is about to vanish, and the widgets' state with it
                _write(
                    _portable(nbformat.read(staging / notebook.name, 4)), staging / notebook.name
                )
        if keep_notebooks:
            set_aside(staging, out)
        write_scorecard(staging, out)
        for file in staging.iterdir():
            os.replace(file, out / file.name)


def refresh(notebook: Path) -> None:
    """Run `notebook` at its defaults and store the outputs in it, for nbval to compare with."""
    content = nbformat.read(notebook, 4)
    client = NotebookClient(
        content, record_timing=False, store_widget_state=False, coalesce_streams=True, **_KERNEL
    )
    client.execute(cwd=str(notebook.parent), env=os.environ | {"PAPERLIB_PROGRESS": "0"})
    _write(_portable(content), notebook)


def _portable(content: Any) -> Any:
    """Drop what is tied to one kernel. Without its live view, a widget shows its picture."""
    content.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    for cell in content.cells:
        for output in cell.get("outputs", ()):
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
    return content


def _write(content: Any, path: Path) -> None:
    with atomic_write(path) as file:
        file.write(nbformat.writes(nbformat.from_dict(content)).encode() + b"\n")
