"""Running notebooks headless, so that a failure never damages earlier results."""

import json
import os
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat
import papermill
import zmq.asyncio
from jupyter_client.client import KernelClient
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager
from nbclient import NotebookClient

from ..disk import atomic_write
from ..lab.scorecard import write_scorecard
from ..lab.settings import protect_figures, unpublished
from .overrides import are_published, left_aside, plan


class _Manager(KernelManager):
    """Serves one client at a time. papermill leaves its client open when the kernel is ours."""

    _latest: KernelClient | None = None

    def client(self, **options: Any) -> Any:
        if self._latest is not None:
            self._latest.stop_channels()
        # A client with a context of its own can block for ever when it is garbage-collected.
        self._latest = super().client(context=zmq.asyncio.Context.instance(), **options)
        return self._latest


@contextmanager
def _kernel(**options: Any) -> Iterator[KernelManager]:
    """Start this very interpreter: an installed "python3" kernel may be another one's."""
    manager = _Manager(
        kernel_name="python3",
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
        client_class="jupyter_client.asynchronous.AsyncKernelClient",
    )
    # The kernel cannot see whether our own output is a terminal.
    progress = {"PAPERLIB_PROGRESS": "1" if sys.stderr.isatty() else "lines"}
    options.setdefault("env", progress | dict(os.environ))
    manager.start_kernel(extra_arguments=["--IPKernelApp.log_level=ERROR"], **options)
    try:
        yield manager
    finally:
        if manager.has_kernel:
            manager.shutdown_kernel()


@contextmanager
def _interruptible(kernel: KernelManager) -> Iterator[None]:
    """nbclient answers a signal by shutting the kernel down, and later forgets our own handler."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    except Exception:
        if kernel.shutting_down:
            raise KeyboardInterrupt from None
        raise
    finally:
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)


def _execute(content: Any, kernel: KernelManager) -> None:
    client = NotebookClient(
        content, kernel, record_timing=False, store_widget_state=False, coalesce_streams=True
    )
    with _interruptible(kernel):
        client.execute()
    if client.kc:
        client.kc.stop_channels()


def _literal(path: Path) -> str:
    """papermill fills parameters into a path's braces."""
    return str(path).replace("{", "{{").replace("}", "}}")


def _say_what_is_left_aside(
    notebook: Path, injected: dict[str, Any], overrides: dict[str, Any]
) -> None:
    saved = " ".join(
        left_aside(notebook, {k: v for k, v in injected.items() if k not in overrides})
    )
    if saved:
        why = "published settings" if are_published(overrides) else "full scale"
        print(
            f"      Left aside, for the {why}: the notebook's {saved}. To use that, add\n"
            f'      --params "{saved}" (PARAMS= for make). The files then go to results.',
            flush=True,
        )


def _check_settings(notebook: Path, staging: Path, out: Path, as_published: bool) -> None:
    """Look at what the notebook really ran with, since any of its cells can set a parameter."""
    record = staging / f"{notebook.stem}.json"
    if not record.exists():
        return
    used = json.loads(record.read_bytes())["parameters"]
    changed = unpublished(notebook.stem, used)
    if changed and as_published:
        raise ValueError(
            f"{notebook.name} sets {', '.join(changed)} below its parameters cell, so these are "
            "not the published settings; nothing was written. Set it in that cell alone."
        )
    protect_figures(notebook.stem, used, out)


def run_notebooks(
    notebooks: list[Path], overrides: dict[str, Any], out: Path, *, keep_notebooks: bool = False
) -> None:
    """Run `notebooks` with papermill. Their files reach `out` only after all have succeeded.

    They share one kernel, cleared between them, so that workers start and code loads only once.
    """
    parameters = plan(notebooks, overrides)
    for notebook in notebooks:
        protect_figures(notebook.stem, parameters[notebook], out)
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".staging-", dir=out) as draft, _kernel() as kernel:
        staging = Path(draft).resolve()
        for index, notebook in enumerate(notebooks, 1):
            print(f"[{index}/{len(notebooks)}] {notebook.stem}", flush=True)
            _say_what_is_left_aside(notebook, parameters[notebook], overrides)
            start = time.perf_counter()
            with _interruptible(kernel):
                papermill.execute_notebook(
                    _literal(notebook),
                    _literal(staging / notebook.name) if keep_notebooks else None,
                    parameters[notebook] | {"output_dir": str(staging)},
                    progress_bar=False,
                    stdout_file=sys.stdout if keep_notebooks else None,
                    stderr_file=sys.stderr,  # the sweeps' progress bars
                    km=kernel,
                )
            _execute(
                nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("%reset -f")]), kernel
            )
            print(f"      done in {time.perf_counter() - start:.0f} s", flush=True)
            if keep_notebooks:  # our kernel is about to vanish, and the widgets' state with it
                _write(
                    _portable(nbformat.read(staging / notebook.name, 4)), staging / notebook.name
                )
        for notebook in notebooks:
            _check_settings(notebook, staging, out, are_published(overrides))
        if keep_notebooks:
            from ..beyond.files.results import add_released_names, set_aside  # only for `channel`

            set_aside(staging, out)
            add_released_names(staging)
        write_scorecard(staging, out)
        for file in sorted(each for each in staging.rglob("*") if each.is_file()):
            (target := out / file.relative_to(staging)).parent.mkdir(exist_ok=True)
            os.replace(file, target)


def refresh(notebook: Path) -> None:
    """Run `notebook` at its defaults and store the outputs in it, for nbval to compare with."""
    content = nbformat.read(notebook, 4)
    with _kernel(cwd=notebook.parent, env=os.environ | {"PAPERLIB_PROGRESS": "0"}) as kernel:
        _execute(content, kernel)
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
