"""In a live kernel, no old number gets through, and no healthy work is stopped."""

import os
import re

import numpy as np
import pytest
from helpers import ROOT, copy_of_the_project, edit, python
from live import reader

from paperlib import lab

pytestmark = pytest.mark.slow
RUN_AGAIN = "Run the cell with `lab.Run(...)` again"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("reader")


@pytest.fixture(scope="module")
def kernel(folder):
    with reader(folder) as own:
        yield own


def files(folder):
    return {file.name: file.read_bytes() for file in folder.glob("results/*")}


def assert_stopped(shown, remedy):
    assert (shown.text, shown.pictures) == ("", 0)
    assert remedy in shown.error
    assert len(shown.error.splitlines()) <= 2, shown.error


@pytest.mark.parametrize("magic", ["", "%%time\n", "%%capture\n"])
def test_a_skipped_sweep_leaves_nothing_to_draw(kernel, folder, magic):
    kernel.load("05").edit("labels = {", f"{magic}labels = {{")
    assert not kernel.all().error
    old, saved = kernel.value("curves[1].y.tolist()"), files(folder)
    assert "± " not in kernel.set(n_rx=16).all(but="labels = {").text
    assert_stopped(kernel.cell("run.save("), "Run the cell that begins `labels = {")
    assert files(folder) == saved
    assert not kernel.all().error
    assert kernel.value("run.previous['curves'][1].y.tolist()") == old
    assert kernel.value("curves[1].y.tolist()") > old


@pytest.mark.parametrize("mishap", ["print('press Stop', flush=True); time.sleep(60)", "tyop", ")"])
def test_a_stopped_or_broken_cell_leaves_nothing_to_draw(kernel, folder, mishap):
    assert not kernel.load("02").all().error
    saved = files(folder)
    kernel.set(snr_db=-10).edit("paths = {", f"import time\n{mishap}\npaths = {{")
    shown = kernel.all()
    assert "Run the cell that begins `paths = {`" in shown.error
    assert " to " not in shown.text
    assert files(folder)["02_convergence.csv"] == saved["02_convergence.csv"]


@pytest.mark.parametrize("where", ["the parameters cell", "another cell"])
@pytest.mark.parametrize(
    ("number", "name", "value"),
    [("05", "snrs_db", [0, 10]), ("05", "snrs_db", [0]), ("03", "starts", 3)],
)
def test_old_rates_are_not_shown_under_new_parameters(kernel, number, name, value, where):
    assert not kernel.load(number).all().error
    if where == "another cell":
        kernel.run(f"{name} = {value}")
    else:
        kernel.set(**{name: value}).cell("output_dir:")
    assert_stopped(kernel.cell("run.save("), RUN_AGAIN)


@pytest.mark.parametrize("change", ["modulation = 'bpsk'", "aod[0] = 0.1", "seed = 1"])
def test_a_changed_parameter_stops_sweep_title_file_and_verdict(kernel, folder, change):
    kernel.load("05").all()
    saved = files(folder)
    kernel.run(change)
    for use in ("sweep(abs, [1])", "state(figure)", "save(figure, curves, 'x', 'y')", "judge()"):
        assert_stopped(kernel.run(f"run.{use}"), RUN_AGAIN)
    assert files(folder) == saved


def test_a_function_that_holds_an_old_parameter_is_set_aside(kernel):
    kernel.load("05").edit("def dynamic_design(snr_db)", "def dynamic_design(snr_db, seed=seed)")
    kernel.all()
    assert "begins `def dynamic_design" in kernel.set(seed=7).all(but="def dynamic_design").error


def test_cells_may_run_in_any_order_while_no_result_changes(kernel):
    kernel.load("05").all()
    kernel.set(n_rx=9).cell("output_dir:")
    kernel.set(n_rx=3).cell("output_dir:")
    assert not kernel.cell("run.judge(").error
    kernel.set(workers=2, output_dir="elsewhere")
    for text in ("output_dir:", "lab.Run(", "run.judge(", "run.save(", "lab.Run(", "run.save("):
        assert not kernel.cell(text).error


def test_the_run_cell_may_tidy_a_parameter(kernel):
    kernel.load("05", snrs_db=[5, -5]).edit("run.foresee(", "snrs_db.sort()\nrun.foresee(")
    assert kernel.all().error == kernel.all().error == ""


@pytest.mark.parametrize("keeping", ["before = curves", "before = [curves[0]]"])
def test_what_the_reader_keeps_stays(kernel, keeping):
    kernel.load("05").all()
    kernel.run(keeping)
    if keeping.endswith("curves"):  # even if the run is used after it
        kernel.cell("run.judge(")
    old = kernel.value("before[0].y.tolist()")
    assert not kernel.set(n_rx=8).all().error
    assert not kernel.run("run.save_numbers(before + curves, 'x', 'y', suffix='_both')").error
    assert kernel.value("before[0].y.tolist()") == old != kernel.value("curves[0].y.tolist()")


def test_notebook_05s_before_and_after_is_drawn(kernel):
    kernel.load("05").all()
    kernel.set(n_tx=16).all()
    text = (ROOT / "notebooks" / "05_statistical_csi.ipynb").read_text("utf-8")
    shown = kernel.run(re.search(r"lab.figure_of\(\[run.previous.*;", text)[0].replace("\\", ""))
    assert (shown.pictures, shown.error) == (1, "")


@pytest.mark.parametrize(
    "line", ["panel: tuple[int, int] = (8, 8)", "step = 5", "x: np.ndarray = 1"]
)
def test_the_parameters_cell_takes_other_lines(kernel, line):
    kernel.load("05").edit("seed: int = 0", f"seed: int = 0\n{line}")
    shown = kernel.all()
    assert (shown.error, "Warning" in shown.text) == ("", False)
    kernel.edit(line, "")
    assert not kernel.all().error


def test_a_parameter_needs_no_annotation_and_a_helper_may_be_used_again(kernel):
    kernel.load("05", step=5).edit("n_rx: int = 4", "n_rx = 4")
    kernel.edit("labels = {", "step = 'another'\nlabels = {")
    assert not kernel.set(n_rx=8).all().error
    assert "8 Rx" in kernel.value("figure.get_suptitle()")
    assert "begins `step" in kernel.set(step=6).all(but="labels = {").error
    kernel.all()
    kernel.run("n_rx = 2")
    assert_stopped(kernel.cell("run.save("), RUN_AGAIN)


def test_a_near_miss_of_a_name_gets_a_warning(kernel):
    shown = kernel.load("05", snr_db=3).all()
    assert "Did you mean snrs_db?" in shown.text
    assert not shown.error


def test_the_parameters_cell_may_be_timed(kernel):
    kernel.load("05").edit("n_rx: int", "%%time\nn_rx: int")
    assert not kernel.all().error
    kernel.set(n_rx=8).cell("output_dir:")
    assert_stopped(kernel.cell("run.save("), RUN_AGAIN)


def test_a_copy_under_another_name_only_measures(kernel):
    kernel.load("05").edit('"05_statistical_csi"', '"05_mine"')
    shown = kernel.all()
    assert not shown.error
    assert re.search("paper 1, here .*: no verdict", shown.text)


def test_a_readers_design_gets_no_verdict(kernel):
    assert ": reproduced" in kernel.load("05", small=False).all().text
    kernel.edit("snr_db, exact=False", "snr_db, exact=True")
    assert ": no verdict, since the published experiment gives 0.919" in kernel.all().text


def test_a_script_is_told_what_it_needs():
    start = "from paperlib import lab\n{}\nprint(lab.Run('mine', globals()).parameters)"
    error = python("-c", start.format("seed = 1")).stderr
    (remedy,) = re.findall("A script needs .*? `(output_dir.*?)`", error)
    assert python("-c", start.format(remedy)).stdout == "{'output_dir': 'results'}\n"


def test_notebook_03_refuses_more_streams_than_chains(kernel):
    kernel.load("03", n_streams=4).all(but="lab.Run(")
    assert "n_streams=4" in kernel.cell("lab.Run(").error


def test_notebook_04_with_one_snr_says_that_it_cannot_read_the_loss(kernel):
    shown = kernel.load("04", snrs_db=[-10]).all()
    assert "loss in dB cannot be read" in " ".join(shown.text.split())
    assert not shown.error
    assert "nan" not in shown.text


def test_tables_have_no_latex_and_lines_no_zigzag(capsys):
    curve = lab.Curve("shifted $L_A$", np.array([5, -5, 0]), np.array([3, 1, 2]), np.zeros(3))
    lab.print_curves("dB", [curve])
    assert "  shifted L_A\n" in capsys.readouterr().out
    line = lab.figure_of([curve], "x", "y").axes[0].lines[0]
    assert line.get_xydata().tolist() == [[-5, 1], [0, 2], [5, 3]]


@pytest.mark.parametrize("name", sorted(file.stem for file in ROOT.glob("notebooks/*.ipynb")))
def test_every_notebook_runs_again_with_another_seed(kernel, name):
    own = {"10": {"subcarriers": 2}, "15": {"values": [8, 16]}, "16": {"small_n_tx": 5}}.get(
        name[:2], {}
    )
    kernel.load(name.partition("_")[0], **own)
    if name[:2] in ("00", "11"):  # whose text or file needs its own sizes
        kernel.load(name.partition("_")[0], small=False, samples=40, **own)
    first, second = kernel.all(), kernel.set(seed=1).all()
    assert first.error == second.error == ""
    assert first.text != second.text
    assert first.pictures == second.pictures > 0


@pytest.mark.parametrize(
    ("number", "sizes", "old"),
    [("12", {}, "np.fft.fft(np.eye"), ("15", {"values": [8]}, ").permutation(")],
)
def test_a_broken_scheme_leaves_nothing_of_the_last_one(kernel, number, sizes, old):
    assert not kernel.load(number, **sizes).all().error
    kernel.edit(old, old.replace(".", ".typo", 1))
    shown = kernel.all()
    assert "AttributeError" in shown.error
    assert not re.search("(your scheme|clustered).*\n.*±", shown.text)
    kernel.edit(old.replace(".", ".typo", 1), old)
    assert not kernel.all().error


def test_a_fresh_kernel_shows_every_column_figure(tmp_path):
    with reader(tmp_path) as fresh:
        assert fresh.load("15", values=[8]).all().pictures == 3


def edit_later(file, old, new):
    """Python's cache and %autoreload both go by the file's time."""
    then = file.stat().st_mtime
    edit(file, old, new)
    os.utime(file, (then + 10, max(then, file.stat().st_mtime) + 10))


@pytest.fixture
def copy(tmp_path):
    with reader(copy_of_the_project(tmp_path)) as own:
        yield own, tmp_path / "paperlib"


EDITS = [("TOLERANCE = 1e-4", "TOLERANCE = 1e-1"), ("step = FIRST_STEP", "step = 0.7 * FIRST_STEP")]


@pytest.mark.parametrize("workers", [1, 2])
def test_an_edit_that_is_not_loaded_stops_the_run(copy, workers):
    kernel, library = copy
    file = library / "paper" / "algorithm_2.py"
    kernel.load("05", workers=workers).all()
    edit_later(file, "# Step 1", "# A comment.\n    # Step 1")
    assert not kernel.all().error
    edit_later(file, *EDITS[0])
    kernel.run("%load_ext autoreload\n%autoreload 2")  # too late for that edit
    kernel.run("from paperlib.paper import algorithm_2; algorithm_2.TOLERANCE = 1e-3")
    for cell in ("lab.Run(", "run.sweep(", "run.save("):
        assert_stopped(kernel.cell(cell), "algorithm_2.py was edited after it was loaded: restart")
    edit_later(file, "# Step 1", "# Step 1\n    )")
    assert "algorithm_2.py has a syntax error in line" in kernel.cell("lab.Run(").error


@pytest.mark.parametrize("reload", ["%autoreload 2", "%autoreload 2 --full", "importlib"])
def test_a_reloaded_edit_runs_and_keeps_its_workers(copy, reload):
    kernel, library = copy
    kernel.run("%env PAPERLIB_PROGRESS=lines\n%load_ext autoreload")
    kernel.run("" if reload == "importlib" else reload)
    kernel.load("05", workers=2).all()
    for change in reversed(EDITS):
        before = kernel.value("list(results.values())")
        edit_later(library / "paper" / "algorithm_2.py", *change)
        if reload == "importlib":
            kernel.run("import importlib; importlib.reload(pl.paper.algorithm_2)")
        assert "begins `labels" in kernel.all(but="labels = {").error
        shown = kernel.all()
        assert (shown.error, "alone" in shown.text) == ("", False)
        loop = kernel.value("list(map(batch_rates, cases))")
        assert before != kernel.value("list(results.values())") == loop


def test_an_edit_to_a_compiled_kernel_needs_a_restart(copy):
    kernel, library = copy
    kernel.run("%load_ext autoreload\n%autoreload 2")
    kernel.load("05").all()
    edit_later(library / "rates" / "kernels" / "product_bound.py", "    return ", "    return 1, ")
    for cell in ("lab.Run(", "run.save("):
        assert_stopped(kernel.cell(cell), "is compiled code: restart the kernel")
