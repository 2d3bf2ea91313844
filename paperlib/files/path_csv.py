"""CSV files with one row per path, as people and spreadsheets save them."""

import csv
import io
import math
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from ..model.arrays import MAX_PATHS
from ..model.paths import RADIANS_PER, angle_fault
from .csv_header import Column, Header, find_header, plain

_NUMBER = re.compile(r"([+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[+-]?[0-9]+)?) ?(.*)")
_COULD_BE_THOUSANDS = re.compile(r"\+?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SUFFIXES = {"deg": ("°", "deg"), "rad": ("rad",), "db": ("db",), "linear": ()}


class _Cell(NamedTuple):
    name: str
    column: Column
    line: int
    digits: str

    @property
    def mark(self) -> str:
        return re.sub("[^.,]", "", self.digits)

    def error(self, fault: str) -> ValueError:
        return ValueError(f"{self.column.at(self.line)}: {fault}.")


def read_path_csv(text: str, angle_unit: str | None) -> dict[str, Any]:
    """Return the keyword arguments of `Channel.from_rays`."""
    header = find_header(io.StringIO(text, newline=None), angle_unit)
    lines = islice(io.StringIO(text, newline=None), header.line, None)
    cells = [
        _cell(name, column, line, row[column.position])
        for line, row in _rows(lines, header)
        for name, column in header.columns.items()
    ]
    if not cells:
        raise ValueError(f"line {header.line}: no paths follow the header. Add a row per path.")
    _check_decimal_mark(cells, header.delimiter)
    rays: dict[str, Any] = {"angle_unit": "rad"}
    for cell in cells:
        keyword = {"db": "powers_db", "linear": "powers"}.get(cell.column.unit, cell.name)
        rays.setdefault(keyword, []).append(_value(cell))
    if not any(rays.get("powers", [1])):
        where = header.columns["power"].at(header.line)
        raise ValueError(f"{where}: every power is 0. If they are in dB, call the column power_db.")
    return rays


def _rows(lines: Iterator[str], header: Header) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows that hold paths, each with its line number."""
    if header.delimiter == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True, strict=True)
    named = max(index for index, title in enumerate(header.titles) if title.strip()) + 1
    count, first_length, first_tagged = 0, 0, False
    while True:
        line = header.line + reader.line_num + 1
        try:
            row = next(reader, None)
        except csv.Error as error:
            raise ValueError(f"line {line}: {error}. Check the row's quotation marks.") from None
        if row is None:
            return
        filled = [index for index, cell in enumerate(row) if cell.strip()]
        if not filled or re.match(r"#(\s|#|$)", row[0]) or (filled == [0] and row[0][0] == "#"):
            continue
        if not count:
            first_length, first_tagged = len(row), row[0].startswith("#")
        if row[0].startswith("#") != first_tagged:  # "#3" may label a path or comment it out
            raise ValueError(
                f"line {line}, column 1: some rows start with '#' and some do not. "
                "Start a comment with '# ', and give every other row a plain first cell."
            )
        too_long = filled[-1] >= named or (
            len(row) > len(header.titles) and len(row) != first_length
        )
        if len(row) < named or too_long:
            raise ValueError(
                f"line {line}, column {min(len(row), named) + 1}: the row has {len(row)} cells and "
                f"the header {named}. Give one cell per column; with decimal commas, separate the "
                "cells by semicolons."
            )
        if (count := count + 1) > MAX_PATHS:
            raise ValueError(f"line {line}: over {MAX_PATHS} paths. Keep only the strongest.")
        yield line, row


def _cell(name: str, column: Column, line: int, text: str) -> _Cell:
    match = _NUMBER.fullmatch(plain(text[:100])) if len(text.rstrip()) <= 100 else None
    if not match or match[2] not in ("", *_SUFFIXES[column.unit]):
        found = f"{text.strip()[:40]!r} is not a number" if text.strip() else "the cell is empty"
        raise ValueError(f"{column.at(line)}: {found}. Give a plain number, or delete the row.")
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
        cell.column.unit == "linear" and _COULD_BE_THOUSANDS.fullmatch(cell.digits)
        for cell in marked
    )
    if marked and unsettled and marked[0].mark != ("," if delimiter == ";" else "."):
        raise marked[0].error(
            f"'{marked[0].digits}' may have a decimal mark or a thousands separator. "
            "Remove the separator, or add a trailing 0"
        )


def _value(cell: _Cell) -> float:
    value, unit = float(cell.digits.replace(",", ".")), cell.column.unit
    if not math.isfinite(value):
        raise cell.error(f"{cell.digits} is too large. Give a finite number")
    if unit == "linear" and value < 0:
        raise cell.error(
            f"the power {value:g} is negative. If it is in dB, call the column power_db"
        )
    if unit in RADIANS_PER and (fault := angle_fault(cell.name, value, unit)):
        raise cell.error(fault)
    return value * RADIANS_PER.get(unit, 1)
