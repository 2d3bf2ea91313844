"""The CSV files of plotted numbers."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..disk import atomic_write

_FORMULA = re.compile(r"\s*([=@]|[+-](?![0-9.e]+$))")


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, str) and _FORMULA.match(value):
        return f"'{value}"  # which a spreadsheet takes for text
    return value


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a UTF-8 CSV file, with six significant digits for floats."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)
    with atomic_write(path) as file:
        file.write(text.getvalue().encode())


def read_table(path: Path) -> list[dict[str, str]]:
    """Return one dictionary per row."""
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
