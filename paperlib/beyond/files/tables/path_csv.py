"""Tables with one row per path, as people, spreadsheets and simulators save them."""

import io
from collections.abc import Mapping
from itertools import chain, islice
from typing import Any

import numpy as np

from ....model import slips
from ....model.checks import Array
from ....model.paths import RADIANS_PER, angle_fault
from .cells import numbers_in
from .header import Column, ColumnMap, Header, find_header
from .rows import Row, Unread, choose_rows, is_padding, rows_of
from .titles import key_meaning
from .units import settled, units_in, with_units

_QUANTITIES = {
    "aod": "azimuth of departure",
    "aoa": "azimuth of arrival",
    "zod": "zenith of departure",
    "zoa": "zenith of arrival",
    "power": "power",
    "imaginary part": "imaginary part of the amplitude",
}
_SENSES = {"elevation": "90° minus an elevation", "loss": "the inverse of a loss"}
_SENSES |= {"amplitude": "the square of an amplitude"}


def read_path_csv(text: str, angle_unit: str | None) -> dict[str, Any]:
    """Return the keyword arguments of `Channel.from_rays`."""
    return read_table_of_paths(text, angle_unit, {}, {})[0]


def read_table_of_paths(
    text: str, angle_unit: str | None, columns: ColumnMap, where: Mapping[str, object]
) -> tuple[dict[str, Any], list[str]]:
    """Return the keyword arguments of `Channel.from_rays`, and notes on how they were read."""
    header = find_header(io.StringIO(text, newline=None), columns)
    body = rows_of(islice(io.StringIO(text, newline=None), header.line, None), header)
    first = list(islice(body, 1))
    units = units_in(first[0], header) if first else {}
    header = with_units(_without_lone_half(header), units, angle_unit)
    rows, unread = choose_rows(body if units else chain(first, body), header, where)
    real = np.array([not is_padding(row, header) for row in rows], bool)
    if not real.any():
        raise ValueError(f"line {header.line}: no paths follow the header. Add a row per path.")
    paths = [row for row, is_path in zip(rows, real, strict=True) if is_path]
    values = numbers_in(paths, header)
    read = settled(header, values)

    rays: dict[str, Any] = {}
    for name, column in read.items():
        if name == "power":
            rays |= _powers(column, values, paths)
        elif column.unit in RADIANS_PER:
            rays[name] = _radians(name, column, values[name], paths)
    # Padding keeps its place, so that line_of_sight counts the rows as the user sees them.
    rays = {
        name: np.where(real, found[np.cumsum(real) - 1], np.nan) for name, found in rays.items()
    }
    # One power in every row may be the whole link's, with the paths' own in another column.
    flat = len(paths) > 1 and len(set(values.get("power", ()))) == 1
    given = read.keys() - ({"power"} if flat else set())
    _warn_of_missing(given | {key_meaning(key).quantity for key in columns}, unread)
    notes = [_note(name, read[name]) for name in _QUANTITIES if name in read]
    if left := [repr(column.key) for column in unread if set(column.labels) != {""}]:
        notes.append(f"not read: {', '.join(left)}")
    return rays | {"angle_unit": "rad"}, notes + [f"{(~real).sum()} rows of padding"] * (
        not real.all()
    )


def _without_lone_half(header: Header) -> Header:
    """Drop half of a complex amplitude if the other half is missing."""
    columns = dict(header.columns)
    halves = (
        "power" in columns and columns["power"].sense == "real part",
        "imaginary part" in columns,
    )
    if halves[0] != halves[1]:
        del columns["power" if halves[0] else "imaginary part"]
    return header._replace(columns=columns)


def _radians(name: str, column: Column, values: Array, rows: list[Row]) -> Array:
    quarter = np.pi / 2 / RADIANS_PER[column.unit]
    angles = quarter - values if column.sense == "elevation" else values
    for (line, _), value, angle in zip(rows, values, angles, strict=True):
        if fault := angle_fault(name, angle, column.unit):
            if column.sense == "elevation":
                fault = f"{value:g} {column.unit} is no elevation, which runs from −90° to 90°. "
                fault += f"If 90° is horizontal, add columns={ {name: column.title} }"
            elif name.startswith("z") and abs(value) <= quarter:
                fault = f"{value:g} {column.unit} is no zenith, which runs from 0° (up) to 180°. "
                fault += f"If it is an elevation, add columns={ {'e' + name[1:]: column.title} }"
            raise ValueError(f"{column.at(line)}: {fault}.")
    return angles * RADIANS_PER[column.unit]


def _powers(column: Column, values: dict[str, Array], rows: list[Row]) -> dict[str, Array]:
    found = values["power"]
    if column.unit == "db":
        return {"powers_db": -found.real if column.sense == "loss" else found.real}
    if column.sense == "amplitude":
        found = np.hypot(np.abs(found), values.get("imaginary part", 0))
        found = (found / (found.max() or 1)) ** 2
    advice = f"If it is in dB, add columns={ {'power_db': column.title} }"
    for (line, _), value in zip(rows, found, strict=True):
        if value <= 0 and column.sense == "loss":
            raise ValueError(f"{column.at(line)}: {value:g} is no linear loss. Give one above 0.")
        if value < 0:
            raise ValueError(f"{column.at(line)}: the power {value:g} is negative. {advice}.")
    if not found.any():
        raise ValueError(f"{column.at(rows[0][0])}: every power is 0. {advice}.")
    return {"powers": found.min() / found if column.sense == "loss" else found}


def _note(name: str, column: Column) -> str:
    sense = f", as {_SENSES[column.sense]}" if column.sense else ""
    unit = (column.unit or "linear").replace("db", "dB")
    return f"{_QUANTITIES[name]}: column {column.position + 1}, {column.title!r} ({unit}){sense}"


def _warn_of_missing(given: set[str], unread: list[Unread]) -> None:
    # An untitled first column is pandas' index.
    numeric = ", ".join(repr(column.key) for column in unread if column.numeric and column.key != 1)
    flat = "the paths are taken as horizontal"
    missing = {
        "power": ("all paths get equal power", "power_db", "power, path_loss_db or amplitude"),
        "zod": (f"at departure {flat}", "zod_deg", "eod_deg if 0° is horizontal"),
        "zoa": (f"at arrival {flat}", "zoa_deg", "eoa_deg if 0° is horizontal"),
    }
    for name in given:
        missing.pop(name, None)
    if numeric and missing:
        lines = (
            f"No column gives each path's {name}, so {effect}: add columns={{'{key}': TITLE}} "
            f"(or {others}), or columns={{'{name}': None}} if there is none."
            for name, (effect, key, others) in missing.items()
        )
        slips.warn(" ".join([f"Numeric columns left unread: {numeric}.", *lines]))
