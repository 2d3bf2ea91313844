"""Settings for the tests and for the kernels that nbval starts."""

import compileall
import os
import tempfile
from pathlib import Path

import matplotlib.font_manager  # its first import reports on stderr, failing nbval
import matplotlib.pyplot as plt
import nbval.plugin
import numpy as np
import pytest
from hypothesis import settings

import paperlib as pl
from paperlib import lab
from paperlib.cli.kernel import without_user_settings

PROFILE = tempfile.TemporaryDirectory()
os.environ |= without_user_settings(Path(PROFILE.name))
matplotlib.rcdefaults()
os.environ["PAPERLIB_PROGRESS"] = "0"
# The tests already fill both cores. Those that are about workers ask for them by number.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("LOKY_MAX_CPU_COUNT", "1")
matplotlib.use("agg")  # for the tests alone: kernels choose their own backend
# Under PYTHONDONTWRITEBYTECODE, each kernel and command would compile the source again.
compileall.compile_dir(Path(pl.__file__).parent, quiet=2)


class KernelInAnEmptyFolder(nbval.plugin.RunningKernel):
    """In notebooks/, a test would replace the results that a user has there."""

    def __init__(self, name, cwd, **options):
        super().__init__(name, tempfile.mkdtemp(dir=PROFILE.name), **options)


nbval.plugin.RunningKernel = KernelInAnEmptyFolder
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def names_of_the_docstrings(request, doctest_namespace):
    """Examples in docstrings use the names that a notebook has."""
    doctest_namespace.update(np=np, plt=plt, pl=pl, lab=lab)
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace["folder"] = request.getfixturevalue("tmp_path")
    yield
    plt.close("all")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """`make test` leaves out the notebooks after the paper's own."""
    for item in items:
        if item.path.suffix == ".ipynb" and item.path.name > "07":
            item.add_marker(pytest.mark.slow)
