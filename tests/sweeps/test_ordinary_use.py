"""Nested sweeps, models, edited classes, large inputs, timings and typos."""

import os
import time

import cloudpickle
import joblib
import numpy as np
import pytest

import paperlib as pl
from paperlib.sweeps import job, parallel

pytestmark = pytest.mark.slow


def cell(source, **names):
    exec(source, names := {"__name__": "__main__", "np": np, "os": os, "pl": pl, **names})
    return names


@pytest.mark.parametrize("outer", ["sweep", "loky", "threading"])
def test_a_sweep_may_run_inside_another_or_inside_joblib(outer):
    f = cell("def f(x): return pl.sweep(lambda y: x * y, [1, 2, 3], workers=2)")["f"]
    if outer == "sweep":
        found = pl.sweep(f, [1, 10], workers=2)
    else:
        found = joblib.Parallel(2, backend=outer)(map(joblib.delayed(f), [1, 10]))
    assert found == [[1, 2, 3], [10, 20, 30]]


def test_a_method_named_eval_keeps_its_workers():
    source = "class Model:\n    def eval(self): return os.getpid()\n"
    f = cell(source + "def f(x): return Model().eval()")["f"]
    assert os.getpid() not in pl.sweep(f, range(4), workers=2)


@pytest.mark.parametrize("member", ["gain = 2", "def gain(self): pass"])
def test_workers_forget_a_deleted_member(member):
    source = f"class Box:\n    {member}\ndef f(x): return x * (1 + hasattr(Box, 'gain'))"
    names = cell(source)
    assert pl.sweep(names["f"], [1, 2, 3, 4], workers=2) == [2, 4, 6, 8]
    del names["Box"].gain
    assert pl.sweep(names["f"], [1, 2, 3, 4], workers=2) == [1, 2, 3, 4]


@pytest.mark.parametrize(("workers", "keep"), [(2, False), (2, True), (1, True)])
def test_a_large_input_is_handled_as_often_for_many_items_as_for_few(
    tmp_path, monkeypatch, workers, keep
):
    def counting(call):
        return lambda *given: (calls.append(call), call(*given))[1]

    calls, counts = [], []
    monkeypatch.setattr(parallel, "_BYTES_TO_SEND", 3 * 10**6)
    monkeypatch.setattr(cloudpickle, "dumps", counting(cloudpickle.dumps))
    monkeypatch.setattr(job, "state", counting(job.state))
    f = cell("table = np.arange(125_000.0)\ndef f(x): return table[x]")["f"]
    for count in (20, 200):
        calls.clear()
        folder = tmp_path / str(count) if keep else None
        assert pl.sweep(f, range(count), workers=workers, checkpoint_dir=folder) == [*range(count)]
        counts.append(len(calls))
    assert 0 < counts[0] == counts[1] < 10


@pytest.mark.parametrize("workers", [1, 2])
def test_slow_items_of_a_group_are_kept_before_the_group_ends(tmp_path, monkeypatch, workers):
    source = """
def f(x):
    time.sleep(pause if x in (0, 4) else 0)
    if x in (3, 7) and os.path.exists(stop):
        raise ValueError("killed")
    return x
"""
    (stop := tmp_path / "stop").touch()
    monkeypatch.setattr(parallel, "_BYTES_TO_SEND", 0)  # as for a very large function
    f = cell(source, time=time, pause=job.GROUP_S + 0.5, stop=str(stop))["f"]
    with pytest.raises(ValueError, match="killed"):
        pl.sweep(f, range(8), workers=workers, checkpoint_dir=tmp_path)
    assert list(tmp_path.glob("*/*.pickle"))
    stop.unlink()
    assert pl.sweep(f, range(8), workers=workers, checkpoint_dir=tmp_path) == [*range(8)]


def test_a_result_that_differs_deletes_nothing_and_shows_both_values(tmp_path, monkeypatch, capsys):
    def swept(unseen):
        monkeypatch.setattr(np, "unseen", unseen, raising=False)
        return pl.sweep(f, [1, 2], workers=1, checkpoint_dir=tmp_path)

    monkeypatch.delenv("PAPERLIB_PROGRESS")
    f = cell("def f(x): return x * np.unseen")["f"]
    swept(111)
    kept = {file: file.read_bytes() for file in tmp_path.glob("*/*")}
    with pytest.warns(UserWarning, match="222.*111.*timings"):
        assert swept(222) == [222, 444]
    assert [file.read_bytes() for file in kept] == list(kept.values()) != []
    assert (swept(111), swept(222)) == ([111, 222], [222, 444])
    assert capsys.readouterr().err.count("Took 2 of 2") == 2


def test_a_folder_that_cannot_be_written_is_named_before_any_work(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ValueError, match="checkpoint_dir=.*choose another"):
        pl.sweep(np.load, ["absent.npy"], workers=1, checkpoint_dir=tmp_path / "file" / "kept")


@pytest.mark.parametrize("typo", ["tyop", "np.tyop", "Mine(1, 2).fail()"])
def test_a_late_typo_repeats_only_its_own_item(tmp_path, typo):
    source = f"""
class Mine(Exception):
    def __init__(self, a, b): super().__init__("tyop")
    def fail(self): raise self
def f(x):
    with open(log, "a", encoding="utf-8") as file: print(x, file=file)
    return {typo} if x == 7 else x
"""
    with pytest.raises(Exception, match="tyop"):
        pl.sweep(cell(source, log=str(tmp_path / "log"))["f"], range(8), workers=2)
    calls = (tmp_path / "log").read_text("utf-8").split()
    assert len(calls) - len(set(calls)) == calls.count("7") - 1 == 1


def test_a_name_that_only_this_process_has_still_gives_the_loops_result(monkeypatch):
    monkeypatch.setattr(np, "only_here", 3, raising=False)
    assert pl.sweep(cell("def f(x): return x * np.only_here")["f"], [1, 2], workers=2) == [3, 6]
