"""The import paths of earlier releases. New code needs none of them, and loads none."""

import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from importlib.abc import InspectLoader, Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_loader
from types import ModuleType
from typing import Any

_RECORDINGS = ("components", "drift", "junk", "noise", "recording", "samples")
_LAB = ("claims", "curves", "drawing", "explorer", "parameters", "plots", "run", "scorecard")
_SEARCH = ("objectives", "refine", "wiring")
_TABLES = ("titles", "path_csv", "nist_qd", "text")

# What moved whole, with all that is in it. The old path gives the very same module.
MOVED = {
    "designs": "beyond.designs",
    "files": "beyond.files",
    "files.disk": "disk",
    "files.plotted": "lab.plotted",
    "files.shipped": "lab.shipped",
    "cli.results": "beyond.files.results",
    "lab.comparison": "beyond.comparison",
    **{f"lab.{name}": f"beyond.comparison.{name}" for name in ("hardware", "schemes")},
    **{f"lab.{name}": f"beyond.{name}" for name in ("explorer", "explorer_picture")},
    **{f"model.{name}": f"beyond.{name}" for name in ("cdl", "cdl_tables")},
    **{f"model.{name}": f"beyond.recordings.{name}" for name in _RECORDINGS},
    "rates.held_out": "beyond.recordings.held_out",
    "rates.kernels.equaliser": "beyond.designs.search.equaliser",
}

# Modules that still exist, and the ones to which they gave some of their names.
GAVE_AWAY = {
    "beyond.files.matrices": "files.arrays.axes",
    "beyond.files.tables": "files.plotted",
    "rates.bounds": "rates.terms designs.search.rough",
    "rates.differences": "designs.search.rough",
    "rates.monte_carlo": "rates.receivers designs.search.sampled",
    "rates.terms": "designs.search.rough",
}

# Modules of releases 1.0 and 1.1 that were split, and those that hold their names. A package
# has none.
HOMES = {
    "cli.parameters": "cli.overrides",
    "files.array_files": "files.arrays.containers files.arrays.stored",
    **{f"files.csv_{n}": f"files.tables.{n}" for n in ("cells", "header", "rows", "units")},
    **{f"files.{name}": f"files.tables.{name}" for name in _TABLES},
    "model.energy": "paper.power",
    "model.examples": "paper.examples",
    "precoding": "",
    **{f"precoding.{name}": f"designs.search.{name}" for name in _SEARCH},
    "precoding.ascent": "paper.baselines paper.algorithm_2",
    "precoding.capacity": "designs.baselines.capacity",
    "precoding.classic": "designs.baselines.omp_altmin",
    "precoding.design": "model.design",
    "precoding.designer": "designs.precoder designs.arguments",
    "precoding.gaussian": "paper.gaussian_baseline rates.gaussian_inputs",
    "precoding.instantaneous": "paper.mixed_csi rates.known_channel",
    "precoding.joint": "designs.joint designs.precoder designs.search.objectives",
    "precoding.linear": "model.linear_algebra",
    "precoding.link": "designs.link designs.menu",
    "precoding.mean_rate": "designs.search.mean_rate",
    "precoding.mixed": "designs.mixed",
    "precoding.statistical": "paper.baselines paper.statistical_csi",
    "precoding.subarrays": "paper.baselines paper.algorithm_1",
    "rates.dense": "designs.search.sampled",
    "rates.equalised": "designs.search.sampled",
    "rates.gaussian": "rates.gaussian_inputs",
    "rates.link": "rates.coupling",
    "rates.literal": "paper.formulas",
    "edge": "",
    "edge.designer": "precoding.designer",
    "edge.examples": "paper.examples",
    "edge.fingerprint": "sweeps.fingerprint",
    "edge.progress": "progress",
    "edge.sweeps": "sweeps.parallel",
    "edge.files": "",
    **{f"edge.files.{n}": f"files.{n}" for n in ("channels", "csv_header", "designs", "disk")},
    **{f"edge.files.{n}": f"files.{n}" for n in ("nist_qd", "path_csv")},
    "edge.files.tables": "files.plotted",
    "edge.lab": "",
    **{f"edge.lab.{name}": f"lab.{name}" for name in (*_LAB, "settings")},
    "edge.lab.compare": "cli.compare",
    "edge.lab.execute": "cli.overrides cli.execute",
    "edge.lab.__main__": "cli.main",
}
# The old command ran the notebooks of the working folder, not the package's own.
_COMMAND = "if __name__ == '__main__': main(notebooks=Path('notebooks'))"


def _moved_to(old: str) -> str | None:
    """Return the new path by the rule for `old` itself, or else for the folder that it was in."""
    if old in MOVED:
        return MOVED[old]
    folder, _, name = old.rpartition(".")
    new_folder = _moved_to(folder) if folder else None
    return None if new_folder is None else f"{new_folder}.{name}"


def attribute(path: str, name: str) -> Any:
    """Return what the module at `path` used to have under `name`: a submodule, or what it lost."""
    if not name.startswith("__"):
        child = f"{path}.{name}".removeprefix("paperlib.")
        own = sys.modules[path].__name__.removeprefix("paperlib.")
        with suppress(ModuleNotFoundError):
            if child in HOMES or _moved_to(child):
                return import_module(f"paperlib.{child}")
        with suppress(ModuleNotFoundError):
            for home in GAVE_AWAY.get(own, "").split():
                names = vars(import_module(f"paperlib.{home}"))
                if name in names:
                    return names[name]
    raise AttributeError(f"module {path!r} has no attribute {name!r}")


def _fallback(path: str) -> Callable[[str], Any]:
    return lambda name: attribute(path, name)


class _Alias(Loader):
    """Puts the moved module itself under its old path."""

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        moved = import_module(f"paperlib.{_moved_to(old.removeprefix('paperlib.'))}")
        if hasattr(moved, "__path__") or moved.__name__.removeprefix("paperlib.") in GAVE_AWAY:
            vars(moved).setdefault("__getattr__", _fallback(old))
        sys.modules[old] = moved


class _Split(InspectLoader):
    """Makes a module that no longer exists, as star imports from its new homes."""

    def get_source(self, fullname: str) -> str:
        homes = HOMES[fullname.removeprefix("paperlib.")].split()
        imports = "".join(f"from paperlib.{home} import *\n" for home in homes)
        return imports + _COMMAND if fullname.endswith("__main__") else imports

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = _fallback(module.__name__)


class _OldPaths(MetaPathFinder):
    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, old = fullname.partition(".")
        if package != "paperlib":
            return None
        if old in HOMES:
            return spec_from_loader(fullname, _Split(), is_package=not HOMES[old])
        return spec_from_loader(fullname, _Alias()) if _moved_to(old) else None


def install() -> None:
    """Make the old paths importable, and attributes of the packages that are loaded by now."""
    sys.meta_path.insert(0, _OldPaths())  # first, or a moved folder's files would load twice
    for name in ("model", "rates", "rates.kernels", *GAVE_AWAY):
        module = sys.modules.get(f"paperlib.{name}")
        if module is not None:
            vars(module)["__getattr__"] = _fallback(module.__name__)
