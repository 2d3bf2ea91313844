"""The manual's recipes in real DeepMIMO, on a Sionna RT run that it converts."""

import contextlib
import io
import tempfile
from pathlib import Path

import deepmimo as dm
import numpy as np
from common import DEEPMIMO, DEEPMIMO_ANGLES, SOLVER, check, traced
from deepmimo.exporters.sionna_exporter import sionna_exporter

SINGLE = {"num_rows": 1, "num_cols": 1, "pattern": "iso", "polarization": "V"}

with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    with contextlib.redirect_stdout(io.StringIO()):
        sionna_exporter(*traced(SINGLE, SINGLE), SOLVER, "street")
        scenario = dm.convert("street", overwrite=True, vis_scene=False)
        assert Path(dm.get_scenario_folder(scenario)).is_dir(), "dm.load would offer a download"

    for pattern in ("halfwave-dipole", "isotropic"):
        parameters = dm.ChannelParameters()
        parameters.bs_antenna.shape, parameters.ue_antenna.shape = np.array([[8, 4], [2, 2]])
        parameters.bs_antenna.rotation = np.array([8, 12, 25])
        parameters.ue_antenna.rotation = np.array([5, -10, 140])
        parameters.bs_antenna.radiation_pattern = pattern
        names = {"dataset": dm.load(scenario), "parameters": parameters}
        exec(DEEPMIMO, names)
        check(f"DeepMIMO, {pattern}", names, names["design"].precoder)
    exec(DEEPMIMO_ANGLES, names)
    check("DeepMIMO, from angles", names, names["design"].precoder)
