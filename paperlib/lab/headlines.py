"""What the full-scale runs found, for notebooks that are stored as quick ones."""

import math
import textwrap
from pathlib import Path

from .claims import CLAIMS, NO_VERDICT
from .record import read_record
from .settings import PAPER
from .shipped import SHIPPED


def print_full_scale(notebook: str) -> None:
    """Print the headline and the verdicts that `make figures` stored for a notebook.

    Parameters
    ----------
    notebook : str
        Its name, such as "04_mixed_csi".

    Examples
    --------
    >>> lab.print_full_scale("05_statistical_csi")
    reproduced: Fig. 5: gain of dynamic over fixed subarrays (dB)
    """
    record = read_record(SHIPPED / "figures", notebook)
    if not record:
        print(f"figures/ has nothing for {notebook!r}: check the name, or run `make figures`.")
        return
    if "headline" in record:
        print(textwrap.fill(record["headline"], 100))
    for key, found in record["claims"].items():
        print(f"{found['verdict']}: {CLAIMS[key].words}")


def scorecard_values(folder: Path) -> dict[str, float]:
    """Return each claim's value on the paper's example, or NaN if none has been measured.

    A verdict in `folder` is newer than that in `figures/`. Of several readings, the lowest counts.
    """
    values = dict.fromkeys(CLAIMS, math.nan)
    for place in (SHIPPED / "figures", folder):
        for notebook in PAPER:
            for key, found in read_record(place, notebook).get("claims", {}).items():
                if found["verdict"] != NO_VERDICT:
                    readings = found.get("readings", {"": found}).values()
                    values[key] = min(reading["measured"] for reading in readings)
    return values
