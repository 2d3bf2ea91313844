"""A healthy file is read, or the message names what really stands in the way."""

import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from helpers import python, random_channel

import paperlib as pl

MATRICES, AXES = random_channel().sample(6), "sample,rx,tx"


def test_an_npz_may_hold_a_readme(tmp_path):
    np.savez(tmp_path / "H.npz", H=MATRICES)
    expected = pl.read_matrices(tmp_path / "H.npz", AXES)[0]
    with zipfile.ZipFile(tmp_path / "H.npz", "a") as archive:
        archive.writestr("README.txt", "Measured on a Tuesday.")
        archive.writestr("__MACOSX/._H.npy", "notes")
    np.testing.assert_array_equal(pl.read_matrices(tmp_path / "H.npz", AXES)[0], expected)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="no Octave on PATH")
@pytest.mark.parametrize("option", ["-binary", "-zip"])
def test_octaves_own_formats_are_named_and_the_remedy_works(tmp_path, option):
    script = f"H = exp(1i * reshape(1:48, 6, 2, 4)); save {option} H.mat H; clear; load H.mat; "
    subprocess.run(["octave-cli", "--eval", script + "save -v7 v7.mat H"], cwd=tmp_path, check=True)
    with pytest.raises(ValueError, match=f"Octave's.* {option}.*save -v7"):
        pl.read_matrices(tmp_path / "H.mat", AXES)
    assert pl.read_matrices(tmp_path / "v7.mat", AXES)[0].shape == (6, 1, 2, 4)


@pytest.mark.parametrize("swmr", [False, True])
def test_an_hdf5_file_that_is_being_written_is_named(tmp_path, swmr):
    script = (
        "import h5py; f = h5py.File('H.h5', 'w', libver='latest'); f['H'] = [[1j, 2], [3, 4]]\n"
    )
    script += f"if {swmr}: f.swmr_mode = True\nf.flush(); print(flush=True); input(); f.close()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, **pipes) as writer:
        writer.stdout.readline()
        with pytest.raises(ValueError, match="another program has this HDF5 file open for writing"):
            pl.read_matrices(tmp_path / "H.h5", "rx,tx")
        writer.communicate(b"\n")
    assert pl.read_matrices(tmp_path / "H.h5", "rx,tx")[0].shape == (1, 1, 2, 2)


@pytest.mark.skipif(sys.platform != "linux", reason="limits the memory in Linux's way")
def test_a_file_that_is_too_large_for_the_memory_is_not_called_damaged(tmp_path):
    np.lib.format.open_memmap(tmp_path / "H.npy", "w+", complex, (2**18, 4, 64))  # a sparse 1 GiB
    script = """
import resource, paperlib as pl
read, size = pl.read_matrices, int(open("/proc/self/statm", "rb").read().split()[0]) * 4096
resource.setrlimit(resource.RLIMIT_AS, (size + 3 * 2**29,) * 2)
read("H.npy", "sample,rx,tx")
"""
    assert "does not fit into the free memory" in python("-c", script, cwd=tmp_path).stderr
