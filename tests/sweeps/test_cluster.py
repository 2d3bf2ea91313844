"""Sweeps on real Dask clusters, all on the loopback address."""

import json
import os
import subprocess
import sys
import time
import types
from contextlib import ExitStack, contextmanager

import pytest
from helpers import ROOT

import paperlib as pl
from paperlib.cli.execute import run_notebooks
from paperlib.sweeps import cluster

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


@pytest.fixture(scope="module")
def one_worker():
    with distributed.LocalCluster(n_workers=1, **LOOPBACK) as local:
        local.scheduler.allowed_failures = 1  # each death costs a restart
        yield local


def test_a_single_worker_gets_the_items(one_worker):
    pids = pl.sweep(lambda _: os.getpid(), range(4), scheduler=one_worker.scheduler_address)
    assert set(pids) == {nanny.pid for nanny in one_worker.workers.values()}


def test_a_notebook_gives_the_same_numbers_on_a_dask_cluster(one_worker, tmp_path):
    notebook = [ROOT / "notebooks" / "04_mixed_csi.ipynb"]
    small = {"channels": 6, "snrs_db": [-20]}
    run_notebooks(notebook, small | {"workers": 1}, tmp_path / "local")
    tasks_before = one_worker.scheduler.n_tasks
    run_notebooks(notebook, small | {"scheduler": one_worker.scheduler_address}, tmp_path / "dask")
    assert one_worker.scheduler.n_tasks > tasks_before
    local, remote = ((tmp_path / f / "04_mixed_csi.csv").read_bytes() for f in ("local", "dask"))
    assert local == remote


def test_an_items_own_error_comes_back(one_worker):
    with pytest.raises(ZeroDivisionError):
        pl.sweep(lambda x: 1 / x, [1, 0], scheduler=one_worker.scheduler_address)


def test_an_item_that_keeps_killing_its_worker_is_named(one_worker):
    with pytest.raises(RuntimeError, match="died each time they held item 0"):
        pl.sweep(lambda _: os._exit(1), [0], scheduler=one_worker.scheduler_address)


@contextmanager
def separate_processes(folder, lacking=None):
    """Start a scheduler and a worker that nobody restarts. One may be unable to import paperlib."""
    address_file = folder / "scheduler.json"
    options = {"scheduler": ["--port", "0"], "worker": ["--no-nanny", "--nthreads", "1"]}
    with ExitStack() as running:
        for role, own in options.items():
            hide = "import sys; sys.modules['paperlib'] = None; " * (role == lacking)
            start = f"{hide}from distributed.cli.dask_{role} import main; main()"
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-c", start, *own, *local, "--scheduler-file", address_file]
            running.callback(running.enter_context(subprocess.Popen(command, cwd=folder)).kill)
        for _ in range(600):
            if address_file.exists() and address_file.stat().st_size:
                break
            time.sleep(0.1)
        address = json.loads(address_file.read_bytes())["address"]
        with distributed.Client(address) as client:
            client.wait_for_workers(1, timeout=60)
        yield address


@pytest.mark.parametrize("role", ["worker", "scheduler"])
def test_a_machine_without_paperlib_is_named(tmp_path, role):
    with (
        separate_processes(tmp_path, role) as address,
        pytest.raises(ValueError, match=f": (the )?{role} .*ModuleNotFoundError.*Install"),
    ):
        pl.sweep(abs, [1], scheduler=address)


def test_losing_the_last_worker_ends_the_sweep(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE_S", 2)
    with separate_processes(tmp_path) as address, pytest.raises(RuntimeError, match="no worker"):
        pl.sweep(lambda _: os._exit(1), [0], scheduler=address)


def test_another_python_is_refused_before_any_code_is_sent(one_worker, monkeypatch):
    monkeypatch.setattr(cluster, "sys", types.SimpleNamespace(version_info=(3, 99, 0)))
    monkeypatch.setattr(cluster, "_check_installations", lambda *_: pytest.fail("code was sent"))
    with pytest.raises(ValueError, match="the scheduler runs Python 3.1.*this program 3.99"):
        pl.sweep(abs, [1], scheduler=one_worker.scheduler_address)
