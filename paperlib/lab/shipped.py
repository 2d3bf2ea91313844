"""Where the notebooks, the manual and the stored figures are."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel carries these folders inside the package. In a checkout they lie beside it.
SHIPPED = _PACKAGE if (_PACKAGE / "notebooks").is_dir() else _PACKAGE.parent
NOTEBOOKS = SHIPPED / "notebooks"
