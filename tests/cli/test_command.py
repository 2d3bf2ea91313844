import re

import pytest
from helpers import ROOT, python

import paperlib as pl
from paperlib.cli.parameters import parse_overrides
from paperlib.cli.workspace import copy_notebooks

QUICK = "n_rx=2 n_tx=4 n_rf=1 n_streams=1 snrs_db=[0] samples=100 workers=1"


def test_version_and_help():
    assert python("-m", "paperlib", "--version").stdout == f"paperlib {pl.__version__}\n"
    assert "{figures,channel,lab" in python("-m", "paperlib", "--help").stdout


def test_params_keep_backslashes_and_quoted_spaces():
    text = r"checkpoint_dir=C:\new\runs#1 file='D:\my paths\a.csv'"
    expected = {"checkpoint_dir": r"C:\new\runs#1", "file": r"D:\my paths\a.csv"}
    assert parse_overrides(text) == expected


@pytest.mark.parametrize("text", ["seed", "a='b", "output_dir=x"])
def test_malformed_params_are_refused(text):
    with pytest.raises(ValueError, match="--params"):
        parse_overrides(text)


def test_the_copy_for_jupyterlab_has_working_links_and_keeps_edits(tmp_path, capsys):
    copy_notebooks(tmp_path)
    assert {f.name for f in tmp_path.glob("*.ipynb")} == {
        f.name for f in (ROOT / "notebooks").glob("*.ipynb")
    }
    for page in [*tmp_path.glob("*.ipynb"), *tmp_path.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!https?:)([\w./-]+\.\w+)[)#]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page, target)
    (tmp_path / "00_start_here.ipynb").write_bytes(b"mine")
    copy_notebooks(tmp_path)
    assert (tmp_path / "00_start_here.ipynb").read_bytes() == b"mine"
    assert capsys.readouterr().out.count("Kept your") == 1


def test_two_inputs_of_one_name_both_keep_their_results(tmp_path):
    out, designs = tmp_path / "results" / "paths", []
    for folder, angle in (("a", 10), ("b", -40)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "paths.csv").write_text(f"aod_deg,aoa_deg\n{angle},0\n")
        arguments = ("channel", f"{folder}/paths.csv", "--params", QUICK)
        result = python("-m", "paperlib", *arguments, cwd=tmp_path)
        assert result.returncode == 0, result.stderr
        designs.append(pl.load_design(out / "design.npz"))
    assert "earlier-1" in result.stdout
    assert pl.load_design(out / "earlier-1" / "design.npz") == designs[0] != designs[1]
