"""A sweep returns what the plain loop would return in this process now, or it says why not."""

import importlib
import os
import random
import sys

import numpy as np
import pytest

import paperlib as pl
from paperlib.paper import algorithm_2

ALONE = "in this process alone"


@pytest.fixture(scope="module")
def address():
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=1, **loopback) as cluster:
        yield cluster.scheduler_address


@pytest.fixture(
    params=[
        "workers",
        pytest.param("dask", marks=pytest.mark.slow),
        "checkpoints",
        "workers and checkpoints",
    ]
)
def way(request, tmp_path, monkeypatch):
    monkeypatch.delenv("PAPERLIB_PROGRESS")
    if request.param == "dask":
        return {"scheduler": request.getfixturevalue("address")}
    kept = tmp_path / "kept" if "checkpoints" in request.param else None
    return {"workers": 2 if "workers" in request.param else 1, "checkpoint_dir": kept}


def cell(source, **names):
    namespace = {"__name__": "__main__", "np": np, "pl": pl, **names}
    exec(source, namespace)
    return namespace


@pytest.mark.filterwarnings("ignore:.*every item is computed")
@pytest.mark.parametrize("name", ["TOLERANCE", "line_search"])
def test_what_a_cell_sets_in_the_library_is_what_runs(way, monkeypatch, capsys, name):
    names = cell("""
def f(snr):
    return pl.design_precoder(pl.example(3).channel, "bpsk", snr, method="paper").history.tolist()
def line_search(*_):
    return step if step > 0.1 else None
""")
    f, items = names["f"], [-20, -15]
    usual = pl.sweep(f, items, **way)
    assert usual == list(map(f, items))
    assert ALONE not in capsys.readouterr().err
    monkeypatch.setattr(algorithm_2, name, names.get(name, 1e-2))
    monkeypatch.setattr(algorithm_2, "MAX_ITERATIONS", 20)
    for names["step"] in (0.5, 0.05):
        assert pl.sweep(f, items, **way) == list(map(f, items)) != usual
        said = capsys.readouterr().err.count(f"{ALONE}, since paperlib.paper.algorithm_2.")
        assert said == (way.get("workers") != 1)


@pytest.fixture
def mine(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text("GAIN = 2\ndef f(x): return GAIN * x", "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("mine")
    del sys.modules["mine"]


@pytest.mark.slow
def test_workers_follow_a_module_only_as_far_as_this_process_has(mine, monkeypatch, capsys):
    monkeypatch.delenv("PAPERLIB_PROGRESS")

    def swept():
        return pl.sweep(mine.f, [1, 2], workers=2), ALONE in capsys.readouterr().err

    assert swept() == ([2, 4], False)
    with open(mine.__file__, "w", encoding="utf-8") as file:
        file.write("GAIN = 2\ndef new(x): return 10 * x\ndef f(x): return GAIN * new(x)")
    assert swept() == ([2, 4], False)
    importlib.reload(mine)
    assert swept() == ([20, 40], False)
    mine.GAIN = 3
    assert swept() == ([30, 60], False)


@pytest.mark.slow
def test_a_dask_worker_with_an_old_module_is_not_believed(mine, address, tmp_path):
    from distributed import Client

    with Client(address) as client:
        client.run(exec, f"import sys; sys.path.append({str(tmp_path)!r})")
    assert pl.sweep(mine.f, [1], scheduler=address) == [2]
    (tmp_path / "mine.py").write_text("def f(x): return 500 * x", "utf-8")
    assert pl.sweep(importlib.reload(mine).f, [1], scheduler=address) == [500]


@pytest.mark.filterwarnings("ignore:.*every item is computed")
@pytest.mark.parametrize("source", ["rng", "np.random", "random"])
def test_a_shared_generator_gives_the_plain_loops_draws(way, source):
    names = cell(f"def f(x): return {source}.random()", random=random)

    def reseeded():
        names["rng"] = np.random.default_rng(0)
        np.random.seed(0)  # noqa: NPY002
        random.seed(0)
        return names["f"]

    expected = list(map(reseeded(), range(6)))
    for _ in range(2):
        assert pl.sweep(reseeded(), range(6), **way) == expected


@pytest.mark.parametrize("keeper", ["numba.njit", "functools.cache"])
def test_a_helper_that_holds_an_old_value_is_named_and_kept_from_checkpoints(tmp_path, keeper):
    names = cell(f"import functools, numba\ngain = 2\n@{keeper}\ndef g(x): return gain * x")
    names["g"](1)
    names["gain"] = 5
    with pytest.warns(UserWarning, match="g is cached or compiled"):
        assert pl.sweep(names["g"], [1], workers=2, checkpoint_dir=tmp_path) == [names["g"](1)]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_a_data_file_the_folder_and_the_environment_count(tmp_path, monkeypatch, workers):
    f = cell("def f(x): return np.load('h.npy').sum() + int(os.environ['MORE'])", os=os)["f"]
    for folder, size, more in (("a", 1, 0), ("a", 2, 0), ("a", 2, 10), ("b", 3, 10)):
        (tmp_path / folder).mkdir(exist_ok=True)
        monkeypatch.chdir(tmp_path / folder)
        monkeypatch.setenv("MORE", str(more))
        if more == 0 or folder == "b":
            np.save("h.npy", np.ones(size))
        assert pl.sweep(f, [0], workers=workers, checkpoint_dir=tmp_path / "kept") == [size + more]


@pytest.mark.slow
def test_a_sweep_draws_one_bar(monkeypatch, capfd):
    monkeypatch.delenv("PAPERLIB_PROGRESS")
    f = cell("def f(x): return pl.design_link(pl.example(4).channel, x, n_rf=1, receiver='ml')")
    for workers in (1, 2):
        pl.sweep(f["f"], [0, 1], workers=workers)
        printed = capfd.readouterr().err
        assert "f: 100%" in printed
        assert "designing" not in printed
