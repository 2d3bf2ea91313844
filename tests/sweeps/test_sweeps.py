import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
import types

import numpy as np
import pytest
from helpers import ROOT, posix_only, python

import paperlib as pl
from paperlib import loaded
from paperlib.sweeps import checkpoints
from paperlib.sweeps import fingerprint as fingerprints
from paperlib.sweeps.fingerprint import fingerprint

SCRIPT = """
import os, sys, time
import paperlib as pl

channel = pl.example(3).channel

def rate(seed):
    with open("calls", "a") as log:
        print(seed, file=log)
    while seed >= 4 and os.path.exists("hold"):
        time.sleep(0.05)
    return pl.mutual_information(channel.sample(1, seed)[0][:, :2], "bpsk", -20, seed=seed).value

print(pl.sweep(rate, range(8), workers=2, checkpoint_dir=sys.argv[1]))
"""


def test_results_do_not_depend_on_the_number_of_workers():
    channel = pl.example(3).channel

    def design(seed):
        return pl.design_precoder(channel, "bpsk", -20, seed=seed).precoder

    alone, together = (pl.sweep(design, range(4), workers=n) for n in (1, 3))
    np.testing.assert_array_equal(alone, together)
    np.testing.assert_array_equal(alone[3], design(3))


@posix_only
@pytest.mark.slow
def test_a_killed_sweep_resumes_with_the_same_numbers(tmp_path):
    (tmp_path / "sweep.py").write_text(SCRIPT)
    (tmp_path / "hold").touch()
    command = [sys.executable, "sweep.py", "kept"]
    process = subprocess.Popen(command, cwd=tmp_path, start_new_session=True)
    try:
        for _ in range(2400):
            if len(list(tmp_path.glob("kept/*/*.pickle"))) == 4 or process.poll() is not None:
                break
            time.sleep(0.05)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
    assert process.wait() == -signal.SIGKILL
    (tmp_path / "hold").unlink()
    (tmp_path / "calls").unlink()

    resumed = python("sweep.py", "kept", cwd=tmp_path, PAPERLIB_PROGRESS="lines")
    assert sorted((tmp_path / "calls").read_text("utf-8").split()) == list("04567")  # 0 as a check
    assert "Took 4 of 8 items from kept." in resumed.stderr
    assert resumed.stdout == python("sweep.py", "other", cwd=tmp_path).stdout != ""


def defined(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace["f"]


SOURCE = """
import functools, dataclasses, numpy as np, paperlib as pl
scale, table, channel = 2, np.arange(2000), pl.example(1).channel
def helper(x, offset=1):
    return helper(x - 1) if x > 9 else sum(scale * v for v in (x, offset))
@dataclasses.dataclass
class Box:
    size: int = 3
    def get(self):
        return self.size + 5
box, bound = Box(), functools.partial(helper, offset=7)
def plain(x):
    return 11 * x
def f(x):
    plain(x)
    return helper(x) + table[x] + channel.n_rx + box.get() + bound(x) + (str(x) in {"a", "b"})
"""


@pytest.mark.parametrize(
    "edit",
    [
        ("= 2,", "= 3,"),
        ("np.arange(2000)", "np.arange(2000) % 1999"),
        ("example(1)", "example(2)"),
        ("offset=1", "offset=0"),
        ("scale * v", "scale + v"),
        ("size + 5", "size + 6"),
        ("Box()", "Box(4)"),
        ("offset=7", "offset=8"),
        ('"b"', '"c"'),
        ("11 * x", "12 * x"),
    ],
)
def test_any_change_in_code_or_values_changes_the_fingerprint(edit):
    original = fingerprint(defined(SOURCE))
    assert fingerprint(defined("# a comment\n" + SOURCE)) == original
    assert fingerprint(defined(SOURCE.replace(*edit))) != original


def test_editing_paperlib_changes_the_fingerprint(tmp_path, monkeypatch):
    monkeypatch.setattr(loaded, "_PACKAGE", tmp_path)
    found = set()
    for text in (b"a = 1\n", b"a = 1\r\n", b"a = 2\n"):
        (tmp_path / "module.py").write_bytes(text)
        monkeypatch.setattr(loaded, "DIGEST", loaded._digest_of_files())
        found.add(fingerprints.code_fingerprint())
    assert len(found) == 2


def test_checkpoints_are_reused_only_when_nothing_changed(tmp_path, monkeypatch, capsys):
    def run(factor, items):
        function = defined(f"def f(x):\n    return {factor} * x if x > 1 else 0")
        found = pl.sweep(function, items, workers=1, checkpoint_dir=tmp_path)
        return found, re.findall(r"Took (\d) of", capsys.readouterr().err)

    monkeypatch.delenv("PAPERLIB_PROGRESS")
    assert run(2, [1, 2]) == ([0, 4], [])
    assert run(2, [3, 1, 2]) == ([6, 0, 4], ["2"])
    assert run(5, [1, 2]) == ([0, 10], [])
    for file in tmp_path.glob("*/*.pickle"):
        file.write_bytes(b"")
    assert run(5, [1, 2]) == ([0, 10], [])
    monkeypatch.setattr(checkpoints, "code_fingerprint", lambda: "another release")
    assert run(5, [1, 2]) == ([0, 10], [])


def test_what_cannot_be_pickled_is_computed_again(tmp_path):
    lock = threading.Lock()
    for expected in (False, True):
        with pytest.warns(UserWarning, match="checkpoint_dir.*every item is computed"):
            found = pl.sweep(lambda _: lock.locked(), [1], workers=1, checkpoint_dir=tmp_path)
        assert found == [expected]
        lock.acquire(blocking=False)


def test_a_value_set_in_a_local_module_changes_the_fingerprint():
    function = defined("def f(x):\n    return config.gain * x")
    config = function.__globals__["config"] = types.ModuleType("not_installed")
    digests = set()
    for config.gain in (1, 2, 1):
        digests.add(fingerprint(function))
    assert len(digests) == 2


@pytest.mark.slow
def test_a_fingerprint_is_the_same_in_every_process():
    script = f"{SOURCE}\nfrom paperlib.sweeps.fingerprint import *\nprint(fingerprint(f))"
    first, second = (python("-c", script, PYTHONHASHSEED=seed).stdout for seed in "13")
    assert first == second != ""


@pytest.mark.slow
def test_a_worker_that_grows_is_replaced_without_noise_or_loss():
    script = """
import os, time, numpy as np, paperlib as pl

def grow(item):
    if item >= 4 and not hasattr(os, "ballast"):
        os.ballast = np.ones(45_000_000)
    time.sleep(0.3)
    return item, os.getpid()

items, processes = zip(*pl.sweep(grow, range(16), workers=2))
print(items == tuple(range(16)), len(set(processes)) > 2)
"""
    result = python("-c", script, PAPERLIB_PROGRESS="0")
    assert (result.stdout, result.stderr) == ("True True\n", "")


def test_the_order_of_a_dictionary_is_part_of_its_fingerprint(tmp_path):
    for item in ({"a": 1, "b": 2}, {"b": 2, "a": 1}):
        assert pl.sweep(list, [item], workers=1, checkpoint_dir=tmp_path) == [list(item)]


@pytest.mark.slow
def test_a_helper_in_a_folder_named_like_the_package_is_the_users(tmp_path):
    shutil.copytree(ROOT / "paperlib", tmp_path / "paperlib", ignore=lambda *_: ["__pycache__"])
    folder = tmp_path / "paperlib-notebooks"
    folder.mkdir()
    script = "import helper, paperlib as pl\n"
    script += "print(pl.sweep(helper.f, [1], workers=1, checkpoint_dir='kept'))"
    for factor in (2, 30):
        (folder / "helper.py").write_text(f"def f(x): return {factor} * x")
        result = python("-c", script, cwd=folder, PYTHONPATH=str(tmp_path))
        assert result.stdout == f"[{factor}]\n", result.stderr


@pytest.mark.filterwarnings("ignore:.*every item is computed")
@pytest.mark.parametrize("body", ["import late; return late.gain", "return eval('gain')"])
def test_what_a_fingerprint_cannot_follow_is_computed_again(tmp_path, monkeypatch, body):
    monkeypatch.syspath_prepend(tmp_path)
    function = defined(f"def f(x):\n    {body}")
    for gain in (2, 30):
        (tmp_path / "late.py").write_text(f"gain = {gain}")
        function.__globals__["gain"] = gain
        for workers in (2, 1):
            assert pl.sweep(function, [0], workers=workers, checkpoint_dir=tmp_path) == [gain]
        sys.modules.pop("late", None)
