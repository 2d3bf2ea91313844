"""What a reader changes in a notebook is what runs, or the run stops and says why."""

import json
import re

import nbformat
import pytest
from browser import needs_chromium, opened
from helpers import ROOT, copy_of_the_project, edit, python

import paperlib as pl
from paperlib.lab import forecast, freshness
from paperlib.lab.parameters import declared_types

FIG_5 = "05_statistical_csi"


def code_of(name):
    cells = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4).cells
    return [cell.source for cell in cells if cell.cell_type == "code"]


class Kernel:
    """Runs notebook 05's cells in any order, with a history like IPython's."""

    def __init__(self, folder):
        self.names, self.cells = {"__name__": "__main__", "In": [""]}, code_of(FIG_5)
        self.quick = f"\nsnrs_db, samples, workers, output_dir = [-5, 5], 20, 1, {str(folder)!r}"
        self.all()

    def run(self, source):
        self.names["In"].append(source)
        exec(source, self.names)

    def cell(self, text, more=""):
        (source,) = (cell for cell in self.cells if text in cell)
        self.run(source + (self.quick if declared_types(source) else "") + more)

    def all(self, change=""):
        for source in self.cells:
            self.cell(source, change if declared_types(source) else "")


@pytest.mark.parametrize("change", ["modulation = 'bpsk'", "aod[0] = 0.1", "seed = 1"])
def test_a_changed_parameter_stops_sweep_title_file_and_verdict(tmp_path, change):
    kernel = Kernel(tmp_path)
    files = {file: file.read_bytes() for file in tmp_path.iterdir()}
    kernel.run(change)
    for use in ("sweep(abs, [1])", "state(figure)", "save(figure, curves, 'x', 'y')", "judge()"):
        with pytest.raises(ValueError, match=r"is now .*Run the cell with `lab.Run"):
            kernel.run(f"run.{use}")
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == files


def test_results_from_before_a_change_are_named_until_their_cells_have_run(tmp_path):
    kernel = Kernel(tmp_path)
    kernel.run("before = curves[0]")
    kernel.cell("output_dir:", "\nmodulation = 'bpsk'")
    for _ in range(2):
        kernel.cell("lab.Run(")
    for text in ("run.save(", "run.judge("):
        with pytest.raises(ValueError, match="computed before .*cell that begins `labels = "):
            kernel.cell(text)
    kernel.all("\nmodulation = 'bpsk'")
    kernel.run("run.save_numbers([before, curves[0]], 'x', 'y', suffix='_both')")
    assert (
        json.loads((tmp_path / f"{FIG_5}.json").read_bytes())["parameters"]["modulation"] == "bpsk"
    )


def test_an_interrupted_sweep_renews_nothing(tmp_path):
    kernel = Kernel(tmp_path)
    kernel.run("n_rx = 2")
    kernel.cell("lab.Run(")
    with pytest.raises(ZeroDivisionError):
        kernel.run("trials = run.sweep(lambda x: 1 / x, [0])")
    with pytest.raises(ValueError, match="trials was computed before"):
        kernel.cell("run.judge(")


def test_cells_may_run_again_in_any_order_while_nothing_changes(tmp_path):
    kernel = Kernel(tmp_path)
    for text in ("run.judge(", "output_dir:", "run.save(", "lab.Run(", "run.judge(", "run.save("):
        kernel.cell(text)
    assert kernel.names["figure"].get_suptitle().count("QPSK") == 1


def test_a_scheme_that_was_edited_after_the_run_began_is_noticed(tmp_path):
    kernel = Kernel(tmp_path)
    kernel.run("def scheme(): return 1")
    kernel.run("run = lab.Run('mine', globals()); mine = [scheme]")
    kernel.run("def scheme(): return 2")
    with pytest.raises(ValueError, match="scheme was set again"):
        kernel.run("run.sweep(abs, [1])")


@pytest.mark.parametrize("name", [file.stem for file in sorted(ROOT.glob("notebooks/*.ipynb"))])
def test_running_all_cells_again_never_looks_like_skipping_one(name):
    sources = code_of(name)
    reads, sets = zip(*map(freshness._names, sources), strict=True)
    functions = set(re.findall(r"^def (\w+)", "\n".join(sources), re.MULTILINE))
    results = set().union(*sets) - functions
    for end, source in enumerate(sources, 1):
        if re.search(r"\b(run|comparison)\.", source):
            assert set().union(*reads[:end]) & results <= set().union(*sets[:end])


def test_figures_get_the_published_settings_whatever_the_notebook_holds(tmp_path):
    project = copy_of_the_project(tmp_path)
    notebook, record = project / "notebooks" / f"{FIG_5}.ipynb", f"{FIG_5}.json"

    def figures(*options):
        return python("-m", "paperlib", "figures", "05", *options, cwd=project)

    def n_tx(folder):
        return json.loads((project / folder / record).read_bytes())["parameters"]["n_tx"]

    edit(notebook, "n_tx: int = 64", "n_tx: int = 16")
    assert 'the notebook\'s n_tx=16. To use that, add\n      --params "n_tx=16"' in figures().stdout
    assert n_tx("figures") == 64
    assert "fixed subarrays (dB),1,0.9" in (project / "figures/scorecard.csv").read_text("utf-8")
    quick = ("--params", "n_tx=16 snrs_db=[0] samples=20 workers=1")
    assert "Left aside" not in figures(*quick).stdout
    assert n_tx("results") == 16
    assert "is for the published settings" in figures(*quick, "--out", "figures").stderr
    edit(notebook, "run = lab.Run(", "snrs_db = [0]; run = lab.Run(")
    assert "sets snrs_db below its parameters cell" in figures().stderr
    assert n_tx("figures") == 64


def test_a_notebook_cannot_write_other_settings_to_figures():
    with pytest.raises(ValueError, match="is for the published settings.*samples=20"):
        Kernel(ROOT / "figures")


@pytest.mark.parametrize(("modulation", "lines"), [("qpsk", 0), ("16qam", 1)])
def test_a_long_run_is_announced_with_what_would_be_quick(monkeypatch, capsys, modulation, lines):
    def seconds(channel, modulation, n_streams, work):
        return len(pl.constellation(modulation)) ** n_streams / 200

    monkeypatch.delenv("PAPERLIB_PROGRESS")
    monkeypatch.setattr(forecast, "processor_seconds", seconds)
    given = {"modulation": modulation, "n_streams": 4, "workers": 1, "scheduler": None}
    forecast.announce_if_long(pl.example(4).channel, given, forecast.Work())
    words = "roughly 5 minutes on 1 of the cores. modulation=qpsk would take about 1 s, and "
    said = capsys.readouterr().err
    assert said.count(words + "n_streams=3 would take about 20 s.") == said.count("\n") == lines


@needs_chromium
def test_a_skipped_cell_gives_no_verdict_in_jupyterlab(tmp_path):
    from playwright.sync_api import expect

    with opened(copy_of_the_project(tmp_path), f"notebooks/{FIG_5}.ipynb") as page:
        cells = page.locator(".jp-CodeCell")

        def run(text):
            cells.filter(has_text=text).locator(".cm-content").click()
            page.keyboard.press("Control+Enter")

        for text in ("import paperlib", "output_dir:", "lab.Run("):
            run(text)
        cells.filter(has_text="output_dir:").get_by_text('"qpsk"').dblclick()
        page.keyboard.type("bpsk")
        for text in ("output_dir:", "run.sweep("):
            run(text)
        expect(cells.filter(has_text="run.sweep(")).to_contain_text("modulation is now 'bpsk'")
