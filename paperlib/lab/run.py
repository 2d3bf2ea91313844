"""One run of a notebook: its checked parameters, its sweeps, and the files that it leaves."""

import copy
import json
import linecache
import math
import platform
import textwrap
import warnings
from collections.abc import Callable, Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, NoReturn

from matplotlib.figure import Figure

from .. import __version__
from ..disk import as_path, atomic_write
from ..model import checks
from ..model.channel import Channel
from ..rates.estimates import Estimate
from ..sweeps.parallel import Item, Result, sweep
from .claims import CLAIMS, NO_VERDICT, RETIRED, overall
from .curves import Curve
from .forecast import Work, announce_if_long
from .freshness import Watch
from .headlines import scorecard_values
from .notebooks import RUN_AS, run_cells
from .parameters import assigned_names, check_names, checked, declared_types
from .plotted import write_table
from .settings import MACHINERY, PUBLISHED, departures, protect_figures, unpublished
from .shipped import NOTEBOOKS, SHIPPED

_COUNTS = {"samples": 2, "qam_samples": 2, "channels": 2, "starts": 2, "repeats": 2, "seed": 0}
_COUNTS |= {f"{kind}_channels": 2 for kind in ("narrowband", "wideband", "compared")}
_COUNTS |= {"subcarriers": 1, "draws": 2, "mixed_channels": 2, "other_channels": 2}
_COUNTS |= {"realisations": 2, "varied_channels": 2}
# Those limits are for our own notebooks' parameters. A user's may mean anything.
_OUR_PARAMETERS: dict[str, Iterable[str]] = {
    **PUBLISHED,
    **dict.fromkeys(("00_start_here", "00b_the_method"), ("samples", "seed")),
    **dict.fromkeys(("08_your_channel", "11_your_matrices"), ("samples", "seed", "subcarriers")),
    "12_your_scheme": ("samples", "seed", "mixed_channels"),
}
_PACKAGES = ("numpy", "scipy", "numba", "matplotlib")
DISTRIBUTION = "hybrid-precoding-companion"

Measurement = Estimate | float


def locate(path: str) -> Path:
    """Find a file from the working folder, the one above it, or else among the project's files.

    JupyterLab and nbval start in `notebooks/`, while papermill starts wherever it was called.

    Parameters
    ----------
    path : str
        A relative or an absolute path.

    Returns
    -------
    Path
        The first that exists, or else `path` itself.

    Examples
    --------
    >>> lab.locate("example_paths.csv").exists()
    True
    """
    places = (Path(), Path(".."), SHIPPED, NOTEBOOKS)
    return next((p / path for p in places if (p / path).exists()), Path(path))


def _parameter_types(namespace: dict[str, Any]) -> dict[str, Any]:
    """Return the types in the latest parameters cell, and refuse names that were set beside them.

    nbval keeps no history of cells, but it changes no parameter either.
    """
    types: dict[str, Any] = {}
    assigned: list[str] = []
    for cell in namespace.get("In", ()):
        declared = declared_types(cell)
        if declared:
            types, assigned = declared, assigned_names(cell)
        elif cell.startswith("# Parameters\n"):  # injected by papermill
            assigned += assigned_names(cell)
    types = types or _annotations(namespace)
    if "output_dir" not in types:
        raise ValueError("No parameters are set yet: run the parameters cell first.")
    check_names(assigned, types)
    return types


def _annotations(namespace: dict[str, Any]) -> dict[str, Any]:
    """Return the annotations in `namespace`. From Python 3.14, a function computes them."""
    if "__annotate__" not in namespace:
        return namespace.get("__annotations__", {})
    annotate = namespace["__annotate__"]
    if "get_ipython" in namespace:  # which runs each line alone, so this knows only the last
        return declared_types("".join(linecache.getlines(annotate.__code__.co_filename)))
    return annotate(1)  # the format that gives their values


class Run:
    """One run of a notebook. It checks the parameters, runs the sweeps and writes the files.

    If a parameter changes afterwards, the run stops and names the cell to run again.

    Parameters
    ----------
    name : str
        The notebook's name, which its files get.
    namespace : dict
        `globals()`, in the cell after the parameters.

    Examples
    --------
    >>> cell = "seed: int = 1; output_dir: str = 'results'"
    >>> lab.Run("mine", {"In": [cell], "seed": "1", "output_dir": "results"}).parameters
    {'seed': 1, 'output_dir': 'results'}
    """

    def __init__(self, name: str, namespace: dict[str, Any]) -> None:
        types = _parameter_types(namespace)
        self.parameters = {key: checked(key, namespace[key], kind) for key, kind in types.items()}
        for key in sorted(_COUNTS.keys() & types.keys() & set(_OUR_PARAMETERS.get(name, ()))):
            if self.parameters[key] is not None:
                checks.integer(key, self.parameters[key], _COUNTS[key])
        namespace.update(copy.deepcopy(self.parameters))
        self.name = namespace.get(RUN_AS, name)
        self._folder = as_path(self.parameters["output_dir"])
        self._claims: dict[str, dict[str, Any]] = {}
        self._conclusion: dict[str, str] = {}
        protect_figures(self.name, self.parameters, self._folder)
        earlier = [each._watch for each in namespace.values() if isinstance(each, Run)]
        self._watch: Watch = Watch(namespace, self.parameters, types, earlier)
        # A cell's file name and line number would tell a notebook's reader nothing.
        warnings.formatwarning = lambda message, *_: f"Warning: {message}\n"

    @property
    def folder(self) -> Path:
        """Where this run's files go."""
        self._watch.check()
        return self._folder

    @folder.setter
    def folder(self, folder: Path) -> None:
        self._folder = folder

    def sweep(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Run `paperlib.sweep` with the notebook's workers, scheduler and checkpoint folder."""
        self._watch.check()
        with self._watch.unfinished():
            return sweep(function, items, **{key: self.parameters[key] for key in MACHINERY})

    def foresee(self, channel: Channel, **work: int) -> None:
        """Say so if the work will take over a minute, and what would be quick.

        Parameters
        ----------
        channel : Channel
            The statistical CSI: the paths' steering vectors A_r and A_t, and their powers.
        **work : int
            How many `ascents` of Algorithm 2, Monte Carlo `draws`, and `matrices` that each get a
            digital precoder.
        """
        announce_if_long(channel, self.parameters, Work(**work))

    def hand_over(self, notebook: str, **changes: Any) -> NoReturn:
        """Run another notebook with this one's parameters and file names, and skip the rest."""
        self._watch.check()
        run_cells(notebook, self.parameters | changes, self.name)
        warnings.filterwarnings("ignore", "To exit")  # IPython's advice on leaving the kernel
        raise SystemExit(0)  # which papermill takes for a normal end

    def state(self, figure: Figure, *details: str, **changes: Any) -> None:
        """Put the scenario above a figure: its antennas, chains, streams and modulation.

        Parameters
        ----------
        figure : Figure
            Matplotlib's figure.
        *details : str
            Further parts of the title, such as the receiver and the CSI.
        **changes : any
            Values to show in place of the parameters'. None leaves that part out.
        """
        self._watch.check()
        own = self.parameters | changes
        if own["n_rx"]:
            parts = [f"{own['n_tx']} Tx and {own['n_rx']} Rx antennas"]
        else:
            parts = [f"{own['n_tx']} Tx antennas"]
        if own["n_rf"]:
            parts.append(f"{own['n_rf']} RF chains")
        inputs = str(own["modulation"] or "").upper().replace("GAUSSIAN", "Gaussian")
        if own["n_streams"]:
            inputs = f"{own['n_streams']} {inputs}".strip() + " streams"
        line = ", ".join(part for part in (*parts, inputs, *details) if part).replace(" -", " −")
        figure.suptitle(textwrap.fill(line, int(16.5 * figure.get_figwidth())), fontsize=8)

    def save(
        self, figure: Figure, curves: Sequence[Curve], x: str, y: str, *, suffix: str = ""
    ) -> None:
        """Write a figure as PDF and PNG, and its curves as CSV.

        Parameters
        ----------
        figure : Figure
            Matplotlib's figure.
        curves : list of Curve
            The values to show, with their standard errors.
        x : str
            The CSV's title for the positions.
        y : str
            Its title for the values.
        suffix : str
            Ends the files' names, for a notebook with several figures or tables.
        """
        undated = {"pdf": {"CreationDate": None}, "png": {"Software": None}}
        for kind, metadata in undated.items():
            with atomic_write(self.folder / f"{self.name}{suffix}.{kind}") as file:
                figure.savefig(file, format=kind, dpi=170, metadata=metadata)
        self.save_numbers(curves, x, y, suffix=suffix)

    def save_numbers(self, curves: Sequence[Curve], x: str, y: str, *, suffix: str) -> None:
        """Write curves as CSV, and the record of this run beside them.

        Parameters
        ----------
        curves : list of Curve
            The values to show, with their standard errors.
        x : str
            The CSV's title for the positions.
        y : str
            Its title for the values.
        suffix : str
            Ends the files' names, for a notebook with several figures or tables.
        """
        rows = (
            (curve.label, *point)
            for curve in curves
            for point in zip(curve.x.tolist(), curve.y.tolist(), curve.stderr.tolist(), strict=True)
        )
        self.save_table(("curve", x, y, "stderr"), rows, suffix=suffix)

    def save_table(
        self, header: Sequence[str], rows: Iterable[Sequence[object]], *, suffix: str
    ) -> None:
        """Write any table as CSV, and the record of this run beside it.

        Parameters
        ----------
        header : list of str
            The columns' titles.
        rows : iterable of lists
            The cells.
        suffix : str
            Ends the files' names, for a notebook with several figures or tables.
        """
        write_table(self.folder / f"{self.name}{suffix}.csv", header, rows)
        self._write_record()

    def judge(
        self, *, brief: bool = False, **measurements: Measurement | dict[str, Measurement]
    ) -> None:
        """Record and print claims, each with a verdict if the settings are the paper's.

        Parameters
        ----------
        brief : bool
            If the settings allow no verdict, say that once, and not on every line.
        **measurements : Estimate, float, or a dict of them
            A measurement for each claim, by its key in `CLAIMS`. Where the text can be read in
            several ways, give one for each reading, by name.
        """
        self._watch.check()
        changed = departures(self.name, self.parameters)
        silent = brief and bool(changed)
        for key, given in measurements.items():
            claim, readings = (CLAIMS | RETIRED)[key], {}
            print(claim.title)
            for reading, found in (given if isinstance(given, dict) else {"": given}).items():
                value, error = found if isinstance(found, Estimate) else (found, 0.0)
                verdict = NO_VERDICT if changed else claim.verdict(value, error)
                readings[reading] = {
                    "measured": _number(value),
                    "stderr": _number(error),
                    "verdict": verdict,
                }
                shown = format(Estimate(value, error) if error > 0 else value, "z.3f")
                shown = "outside this run's range" if math.isnan(value) else shown
                label = f"{reading}: " if reading else ""
                ending = "" if silent else f": {verdict}"
                print(f"    {label}paper {claim.paper:g}, here {shown}{ending}")
            self._claims[key] = next(iter(readings.values())).copy()
            if len(readings) > 1:
                verdict = overall([str(each["verdict"]) for each in readings.values()])
                self._claims[key] |= {"verdict": verdict, "readings": readings}
                if not silent:
                    print(f"    all readings together: {verdict}")
        if changed:
            print(f"Not the paper's {', '.join(changed)}; `make figures` gives the verdicts.")
        self._write_record()

    def conclude(self, headline: str) -> None:
        """Print this run's main finding, and record it for `print_full_scale`.

        Parameters
        ----------
        headline : str
            A sentence or two, with the numbers that this run measured.
        """
        self._watch.check()
        self._conclusion = {"headline": headline}
        scale = "This run"
        if unpublished(self.name, self.parameters):
            scale = "This run only, which is not the full-scale one at the top"
        print(textwrap.fill(f"{scale}: {headline}", 100))
        self._write_record()

    def scorecard_values(self) -> dict[str, float]:
        """Return what each claim measures on the paper's own example, by its key in `CLAIMS`."""
        return scorecard_values(self.folder)

    def _write_record(self) -> None:
        parameters = {
            k: "-inf" if v == -math.inf else v  # which JSON has no number for
            for k, v in self.parameters.items()
            if k not in ("output_dir", *MACHINERY)
        }
        # An editable install's metadata keeps the version that it was installed at.
        versions = {"python": platform.python_version(), DISTRIBUTION: __version__}
        versions |= {package: version(package) for package in _PACKAGES}
        record = {
            "parameters": parameters,
            "versions": versions,
            "claims": self._claims,
            **self._conclusion,
        }
        with atomic_write(self.folder / f"{self.name}.json") as file:
            file.write(
                json.dumps(record, indent=1, ensure_ascii=False, default=str).encode() + b"\n"
            )


def _number(value: float) -> float | None:
    return None if math.isnan(value) else float(f"{value:.6g}")
