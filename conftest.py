"""Settings for the tests and for the kernels that nbval starts."""

import os

import matplotlib.font_manager  # its first import reports on stderr, failing nbval
from hypothesis import settings

os.environ["PAPERLIB_PROGRESS"] = "0"
matplotlib.use("agg")  # for the tests alone: kernels choose their own backend

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
