"""The import paths of releases 1.0 and 1.1. New code needs none of them."""

import sys
from importlib import import_module
from importlib.abc import InspectLoader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_loader

_LAB = ("claims", "curves", "drawing", "explorer", "parameters", "plots", "run", "scorecard")
_SEARCH = ("objectives", "refine", "wiring")
_TABLES = ("titles", "path_csv", "nist_qd", "text")

# Each old module, and the modules that now hold its names. An old package has none.
HOMES = {
    "cli.parameters": "cli.overrides",
    "files.array_files": "files.arrays.containers files.arrays.stored",
    "files.matrices": "files.arrays.axes",
    **{f"files.csv_{n}": f"files.tables.{n}" for n in ("cells", "header", "rows", "units")},
    **{f"files.{name}": f"files.tables.{name}" for name in _TABLES},
    "files.tables": "files.plotted",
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
    "rates.bounds": "designs.search.rough rates.terms",
    "rates.dense": "designs.search.sampled",
    "rates.differences": "designs.search.rough",
    "rates.equalised": "designs.search.sampled",
    "rates.gaussian": "rates.gaussian_inputs",
    "rates.link": "rates.coupling",
    "rates.literal": "paper.formulas",
    "rates.monte_carlo": "designs.search.sampled rates.receivers",
    "rates.terms": "designs.search.rough",
    "edge": "",
    "edge.designer": "precoding.designer",
    "edge.examples": "paper.examples",
    "edge.fingerprint": "sweeps.fingerprint",
    "edge.progress": "progress",
    "edge.sweeps": "sweeps.parallel",
    "edge.files": "",
    **{f"edge.files.{n}": f"files.{n}" for n in ("channels", "csv_header", "designs", "disk")},
    **{f"edge.files.{n}": f"files.{n}" for n in ("nist_qd", "path_csv", "tables")},
    "edge.lab": "",
    **{f"edge.lab.{name}": f"lab.{name}" for name in (*_LAB, "settings")},
    "edge.lab.compare": "cli.compare",
    "edge.lab.execute": "cli.overrides cli.execute",
    "edge.lab.__main__": "cli.main",
}
# The old command ran the notebooks of the working folder, not the package's own.
_COMMAND = "if __name__ == '__main__': main(notebooks=Path('notebooks'))"


class _OldPaths(MetaPathFinder, InspectLoader):
    """Makes a module that no longer exists, as star imports from its new homes."""

    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, name = fullname.partition(".")
        known = package == "paperlib" and name in HOMES
        return spec_from_loader(fullname, self, is_package=not HOMES[name]) if known else None

    def get_source(self, fullname: str) -> str:
        homes = HOMES[fullname.partition(".")[2]].split()
        imports = "".join(f"from paperlib.{home} import *\n" for home in homes)
        if fullname.endswith("__main__"):
            return imports + _COMMAND
        return imports


sys.meta_path.append(_OldPaths())  # last, so that a module that still exists wins
for _old, _homes in HOMES.items():
    if not _old.startswith(("edge", "cli")):  # `import paperlib` used to load all the others
        _names = vars(import_module(f"paperlib.{_old}"))
        for _home in _homes.split():  # a module that still exists gets back what it gave away
            _names |= vars(import_module(f"paperlib.{_home}")) | _names
