"""The numbers in a path table's cells, with either decimal mark."""

import cmath
import re
from typing import NamedTuple

import numpy as np

from ....model.checks import Array
from .header import Column, Header
from .rows import Row
from .text import plain

_REAL = r"(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[+-]?[0-9]+)?"
_NUMBER = re.compile(rf"([+-]?{_REAL}) ?(.*)")
_COMPLEX = re.compile(rf"\(?((?:[+-]?{_REAL} ?)?[+-]? ?{_REAL}[ij])\)?()")
_COULD_BE_THOUSANDS = re.compile(r"\+?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SUFFIXES = {"deg": ("°", "deg"), "rad": ("rad",), "db": ("db", "dbm")}


class _Cell(NamedTuple):
    name: str
    column: Column
    line: int
    digits: str

    @property
    def mark(self) -> str:
        return re.sub("[^.,]", "", self.digits)[:1]

    def error(self, fault: str) -> ValueError:
        return ValueError(f"{self.column.at(self.line)}: {fault}.")


def numbers_in(rows: list[Row], header: Header) -> dict[str, Array]:
    """Return each quantity's numbers as they are written. Only an amplitude may be complex."""
    cells = [
        _cell(name, column, line, row[column.position])
        for line, row in rows
        for name, column in header.columns.items()
    ]
    _check_decimal_mark(cells, header.delimiter)
    return {name: np.array([_value(c) for c in cells if c.name == name]) for name in header.columns}


def _cell(name: str, column: Column, line: int, text: str) -> _Cell:
    spelt = plain(text[:100]) if len(text.rstrip()) <= 100 else ""
    match = _COMPLEX.fullmatch(spelt) if name == "power" and column.unit != "db" else None
    match = match or _NUMBER.fullmatch(spelt)
    if not match or match[2] not in ("", *_SUFFIXES.get(column.unit, ())):
        found = f"{text.strip()[:40]!r} is not a number" if text.strip() else "the cell is empty"
        remedy = "Give a plain number, or delete the row"
        if match and not column.unit and any(match[2] in each for each in _SUFFIXES.values()):
            found, remedy = "the unit is in the cell alone", f"Add ({match[2]}) to the title"
        raise ValueError(f"{column.at(line)}: {found}. {remedy}.")
    return _Cell(name, column, line, match[1])


def _check_decimal_mark(cells: list[_Cell], delimiter: str) -> None:
    marked = [cell for cell in cells if cell.mark]
    for cell in marked:
        if cell.mark != marked[0].mark:
            raise cell.error(
                f"'{cell.digits}' and '{marked[0].digits}' on line {marked[0].line} use different "
                "decimal marks. Use one mark throughout, and no thousands separators"
            )
    # Only a linear power can be in the thousands, so any other marked number settles the matter.
    unsettled = all(
        cell.name == "power"
        and cell.column.unit != "db"
        and _COULD_BE_THOUSANDS.fullmatch(cell.digits)
        for cell in marked
    )
    if marked and unsettled and marked[0].mark != ("," if delimiter == ";" else "."):
        raise marked[0].error(
            f"'{marked[0].digits}' may have a decimal mark or a thousands separator. "
            "Remove the separator, or add a trailing 0"
        )


def _value(cell: _Cell) -> float | complex:
    digits = cell.digits.replace(",", ".").replace("i", "j").replace(" ", "")
    try:
        value = complex(digits) if digits.endswith("j") else float(digits)
    except ValueError:
        raise cell.error(f"{cell.digits!r} is not a number. Write one such as 1+2j") from None
    if not cmath.isfinite(value):
        raise cell.error(f"{cell.digits} is too large. Give a finite number")
    return value
