"""The import paths of release 1.0, which copies of its notebooks use. New code needs none."""

import sys
from importlib.abc import InspectLoader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_loader

_FILES = ("channels", "csv_header", "designs", "disk", "nist_qd", "path_csv", "tables")
_LAB = ("claims", "curves", "drawing", "explorer", "parameters", "plots", "run", "scorecard")
_HOMES = {
    "designer": ["precoding.designer"],
    "examples": ["model.examples"],
    "fingerprint": ["sweeps.fingerprint"],
    "progress": ["progress"],
    "sweeps": ["sweeps.parallel"],
    "files": [],
    **{f"files.{name}": [f"files.{name}"] for name in _FILES},
    "lab": [],
    **{f"lab.{name}": [f"lab.{name}"] for name in (*_LAB, "settings")},
    "lab.compare": ["cli.compare"],
    "lab.execute": ["cli.parameters", "cli.execute"],
    "lab.__main__": ["cli.main"],
}
# The old command ran the notebooks of the working folder, not the package's own.
_COMMAND = "if __name__ == '__main__': main(notebooks=Path('notebooks'))"


class _OldPaths(MetaPathFinder, InspectLoader):
    """Makes each old module on demand, as star imports from its new homes."""

    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, name = fullname.partition(".edge.")
        known = package == "paperlib" and name in _HOMES
        return spec_from_loader(fullname, self, is_package=not _HOMES[name]) if known else None

    def get_source(self, fullname: str) -> str:
        name = fullname.partition(".edge.")[2]
        imports = "".join(f"from paperlib.{home} import *\n" for home in _HOMES[name])
        return imports + _COMMAND * name.endswith("__main__")


__path__: list[str] = []
sys.meta_path.insert(0, _OldPaths())
