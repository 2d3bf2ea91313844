"""`Channel.from_samples`: a fit as a Channel, with notes on what was found."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...model import slips
from ...model.channel import Channel
from ...model.linear_algebra import single_threaded
from .recording import Recording
from .samples import fit_recording

Kind = TypeVar("Kind", bound=Channel)


def fitted_channel(
    kind: type[Kind], matrices: ArrayLike | Recording, noise_db: float | None, keep_all: bool
) -> Kind:
    """Do the work of `Channel.from_samples`, which explains the arguments."""
    with single_threaded():
        fit, sample_of = fit_recording(matrices, noise_db, keep_all)
        with slips.quietly():  # components may have any rank
            channel = kind.from_path_matrices(fit.paths, line_of_sight=fit.line_of_sight)
    source = "no noise found" if noise_db is None else "no noise, as stated"
    if fit.noise >= 1e-6:
        source = "noise, or weak scattering," if noise_db is None else "noise, as stated,"
        source += f" at {10 * np.log10(fit.noise):+z.0f} dB of the signal in each entry"
    notes = (
        f"{len(fit.samples)} samples give {channel.n_paths} components",
        source,
        "no line of sight found"
        if fit.line_of_sight is None
        else f"a line of sight has {channel.path_powers[0]:.0%} of the signal",
    )
    return channel._set(
        notes=notes,
        measured=fit.samples,
        measured_noise=fit.noise,
        sample_of_measured=sample_of,
    )
