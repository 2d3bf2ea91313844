"""Settling each column's unit and sense from titles, units row, layout and values, or asking."""

import numpy as np

from ....model.checks import Array
from ....model.paths import RADIANS_PER
from .header import Column, Header
from .rows import Row
from .text import plain, starts_with_number
from .titles import ANGLE_UNITS, POWER_UNITS, layout

_LAYOUT_ANGLES = {"DeepMIMO": "deg", "Sionna": "rad", "MATLAB": "deg"}
_LAYOUT_SENSES = {"DeepMIMO": "", "NYUSIM": "elevation", "MATLAB": "elevation"}
_ELEVATION_KEYS = {"zod": "eod", "zoa": "eoa"}


def _units_of(name: str) -> dict[str, str]:
    return POWER_UNITS if name in ("power", "imaginary part") else ANGLE_UNITS


def units_in(row: Row, header: Header) -> dict[str, str]:
    """Return each quantity's unit as spelt if `row` is a row of units, and nothing otherwise."""
    cells = {name: row[1][column.position] for name, column in header.columns.items()}
    units = {name: plain(cell).strip("#()[]- ") for name, cell in cells.items()}
    is_data = any(map(starts_with_number, cells.values()))
    dashes = not any(units.values()) and any(cell.strip() for cell in cells.values())
    named = any(unit in _units_of(name) for name, unit in units.items())
    return units if (dashes or named) and not is_data else {}


def with_units(header: Header, below: dict[str, str], angle_unit: str | None) -> Header:
    """Replace the units as spelt by "deg", "rad", "db" or "linear". "" means none is stated."""
    columns = {}
    for name, column in header.columns.items():
        known = _units_of(name)
        spelt = [unit for unit in (column.unit, below.get(name)) if unit]
        for unit in set(spelt) - known.keys():
            raise ValueError(
                f"{column.at(header.line)}: the unit '{unit}' is unknown for {name}. "
                "Use deg or rad for an angle, and dB or linear for a power."
            )
        stated = {known[unit] for unit in spelt}
        if len(stated) > 1:
            raise ValueError(
                f"{column.at(header.line)}: the row below gives another unit. Mend one."
            )
        if known is ANGLE_UNITS and angle_unit and len(stated := stated | {angle_unit}) > 1:
            raise ValueError(
                f"{column.at(header.line)}: the header contradicts angle_unit='{angle_unit}'. "
                "Correct one of them."
            )
        columns[name] = column._replace(unit=stated.pop() if stated else "")
    return header._replace(columns=columns)


def settled(header: Header, values: dict[str, Array]) -> dict[str, Column]:
    """Return the columns with a definite unit and sense."""
    tool, columns = layout(header.titles), dict(header.columns)
    angles = {name: values[name] for name in columns if _units_of(name) is ANGLE_UNITS}
    # DeepMIMO's titles are everyday ones, so its conventions hold only if the values agree.
    if tool == "DeepMIMO" and not _like_deepmimo(angles):
        tool = ""
    for name in angles:
        if not (unit := columns[name].unit or _LAYOUT_ANGLES.get(tool)):
            raise ValueError(
                f"{columns[name].at(header.line)}: no unit is given. "
                "Pass angle_unit='deg' or angle_unit='rad'."
            )
        columns[name] = columns[name]._replace(unit=unit)
    if unsure := {name: column for name, column in columns.items() if column.sense == "unsure"}:
        sense = _LAYOUT_SENSES.get(tool)
        sense = _sense_by_values(unsure, values, header.line) if sense is None else sense
        columns |= {name: column._replace(sense=sense) for name, column in unsure.items()}
    if "power" in columns:
        columns["power"] = _settled_power(columns["power"], values["power"], tool, header.line)
    return columns


def _like_deepmimo(angles: dict[str, Array]) -> bool:
    downward = any(angles[name].min() < 0 for name in angles.keys() & _ELEVATION_KEYS.keys())
    return not downward and max(np.abs(each).max() for each in angles.values()) > 2.5 * np.pi


def _sense_by_values(unsure: dict[str, Column], values: dict[str, Array], line: int) -> str:
    degrees = np.degrees(np.hstack([values[n] * RADIANS_PER[c.unit] for n, c in unsure.items()]))
    below, above = degrees.min() < -0.6, degrees.max() > 90.6  # files round their angles
    if below != above:
        return "elevation" if below else ""
    zeniths = {f"{name}_{c.unit}": c.title for name, c in unsure.items()}
    elevations = {f"{_ELEVATION_KEYS[name]}_{c.unit}": c.title for name, c in unsure.items()}
    raise ValueError(
        f"{next(iter(unsure.values())).at(line)}: tools differ on what this title means, and "
        f"values from {degrees.min():g}° to {degrees.max():g}° do not settle it. If 90° is "
        f"horizontal, add columns={zeniths}. If 0° is horizontal, add columns={elevations}."
    )


def _settled_power(column: Column, values: Array, tool: str, line: int) -> Column:
    def ask(doubt: str, **readings: str) -> ValueError:
        options = (
            f"If {case}, add columns={ {key: column.title} }." for key, case in readings.items()
        )
        return ValueError(f"{column.at(line)}: {doubt}. {' '.join(options)}")

    decibels, linear = "it is a power in dB", "it is a linear power"
    amplitude, negative = "it is a linear amplitude", values.real.min() < 0
    if column.sense in ("amplitude", "real part", "sionna's a"):
        if (
            column.sense == "amplitude"
            and not column.unit
            and values.dtype.kind == "f"
            and negative
        ):
            raise ask(
                "some values are negative", amplitude_db="it is in dB", amplitude_linear="not"
            )
        return column._replace(sense="amplitude", unit=column.unit or "linear")
    if values.dtype.kind == "c":
        raise ask("the values are complex", amplitude="they are amplitudes")
    if column.sense == "loss":
        if column.unit != "linear" and values.max() <= 0 and negative:
            raise ValueError(
                f"{column.at(line)}: a loss is positive, but these are negative. If they are "
                "gains, change the column's title to power_db."
            )
        return column._replace(unit=column.unit or "db")
    if column.sense == "gain" and column.unit != "db":
        raise ask(
            "a gain can be several things", power_db=decibels, power=linear, amplitude=amplitude
        )
    if column.sense == "capital P" and len(values) > 1 and (np.diff(values) == 1).all():
        raise ValueError(
            f"{column.at(line)}: this may be a power, but it counts like an index. If it is one, "
            "name the power with columns={'power': TITLE}, or add columns={'power': None}."
        )
    if tool == "DeepMIMO" and not column.unit and not negative:
        raise ask(
            "DeepMIMO's powers are dB, but none is negative", power_db=decibels, power_linear=linear
        )
    return column._replace(sense="", unit=column.unit or ("db" if tool == "DeepMIMO" else "linear"))
