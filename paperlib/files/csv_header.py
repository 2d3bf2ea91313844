"""Finding a path table's header row, and what its columns mean."""

import csv
import re
import unicodedata
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

MAX_TITLE_LINES = 200

_ANGLE_UNITS = {
    **dict.fromkeys(("deg", "degs", "degree", "degrees", "°", "o"), "deg"),
    **dict.fromkeys(("rad", "rads", "radian", "radians"), "rad"),
}
_POWER_UNITS = {
    **dict.fromkeys(("db", "dbm", "dbw", "dbmw"), "db"),
    **dict.fromkeys(("", "lin", "linear", "w", "mw", "watt", "watts"), "linear"),
}
_NAME = re.compile(r"#?\s*(aod|aoa|zod|zoa|power)s?([\s_\-/.,:(\[]*)(?:in[\s_])?(.*?)[\s)\]]*")
_LOOKALIKES = {
    "power": ("power|gain|loss", "so all paths get equal power. To use it, give it as power_db"),
    "zod": (r"^eod|^aod.?el|elevation", "so paths are horizontal. Give zod_deg and zoa_deg"),
}
_DIGITS = re.compile(r"[+-]?[.,]?[0-9]")


class Column(NamedTuple):
    """A column that we read: its position from 0, its title in the file, and its unit."""

    position: int
    title: str
    unit: str

    def at(self, line: int) -> str:
        return f"line {line}, column {self.position + 1} ({self.title})"


class Header(NamedTuple):
    line: int
    delimiter: str
    titles: list[str]
    columns: dict[str, Column]


def plain(cell: str) -> str:
    """Return `cell` in lower case, with ordinary spaces, digits and minus signs."""
    # NFKC would read 10² as 102, so raised and lowered digits stay as they are.
    text = "".join(c if c.isdigit() and not c.isdecimal() else _compatible(c) for c in cell)
    return re.sub("[\u2010-\u2015\u2212]", "-", text).strip().lower()


def _compatible(character: str) -> str:
    invisible = unicodedata.category(character) == "Cf"
    return "" if invisible else unicodedata.normalize("NFKC", character)


def split_line(line: str, delimiter: str) -> list[str]:
    text = line.strip().removeprefix("#").strip() if delimiter == " " else line
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def find_header(lines: Iterator[str], angle_unit: str | None) -> Header:
    """Return the last line before the numbers that names both azimuths. A title may do so too."""
    nearest, found, position = "line 1: no header row", None, 0
    for number, line in enumerate(islice(lines, MAX_TITLE_LINES), 1):
        if found and _DIGITS.match(plain("".join(split_line(line, found[1])[position:][:1]))):
            break
        for delimiter in "\t;,| ":
            titles = split_line(line, delimiter)
            names = [(_parse(title) or ("", ""))[0] for title in titles]
            if "aod" in names and "aoa" in names:
                found, position = (number, delimiter, titles), names.index("aod")
                break
            if "aod" in names or "aoa" in names:
                nearest = f"line {number}: no column {'aoa' if 'aod' in names else 'aod'}"
    if found:
        return Header(*found, _columns(found[2], found[0], angle_unit))
    raise ValueError(
        f"{nearest}. Within the first {MAX_TITLE_LINES} lines, name the columns aod_deg and "
        "aoa_deg (or aod_rad and aoa_rad), separated by commas, semicolons or tabs."
    )


def _parse(title: str) -> tuple[str, str] | None:
    """Return the quantity and the unit's spelling, or None for a column that is not ours."""
    if len(title) > 100 or not (match := _NAME.fullmatch(plain(title))):
        return None
    name, joint, unit = match.groups()
    known = unit in (_POWER_UNITS if name == "power" else _ANGLE_UNITS) or not unit
    # "AoD (grad)" is ours, in a unit that we must refuse. "aod_spread" is someone else's.
    in_brackets = bool(set(joint) & set("([")) and not set(unit) & set(",;\t|")
    return (name, unit) if known or in_brackets else None


def _columns(titles: list[str], line: int, angle_unit: str | None) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for position, title in enumerate(titles):
        if not (found := _parse(title)):
            continue
        name, spelling = found
        units = _POWER_UNITS if name == "power" else {**_ANGLE_UNITS, "": angle_unit or ""}
        column = Column(position, title.strip(), units.get(spelling, ""))
        fault = None
        if name in columns:
            fault = f"column {columns[name].position + 1} already gives {name}. Remove one of them"
        elif spelling not in units:
            fault = f"the unit '{spelling}' is unknown. Use deg or rad, and for power dB or linear"
        elif not column.unit:
            fault = f"no unit is given. Pass angle_unit='deg' or 'rad', or call it {name}_deg"
        elif name != "power" and angle_unit not in (None, column.unit):
            fault = f"the header contradicts angle_unit='{angle_unit}'. Correct one of them"
        if fault:
            raise ValueError(f"{column.at(line)}: {fault}.")
        columns[name] = column
    for position, title in enumerate(titles):
        for name, (hint, remedy) in _LOOKALIKES.items():
            if name not in columns and re.search(hint, plain(title[:100])):
                where = Column(position, title.strip(), "").at(line)
                warnings.warn(f"{where} is ignored, {remedy}.", stacklevel=5)
    return columns
