"""`qdOutput.json` of NIST's Q-D channel realization software: one JSON line per link and panels."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from ..model import checks
from ..model.paths import angle_fault, same_length

# The two *EL fields hold zenith angles, despite their names.
_FIELDS = {"AODAZ": "aod", "AOAAZ": "aoa", "AODEL": "zod", "AOAEL": "zoa", "Gain": "powers_db"}
_IDENTITY = ("TX", "RX", "PAA_TX", "PAA_RX")


def read_nist_qd(
    text: str, link: Sequence[int] | None, panels: Sequence[int] | None, time_step: int | None
) -> dict[str, Any]:
    """Return the keyword arguments of `Channel.from_rays` for one link and time step."""
    records: dict[Any, dict[Any, tuple[int, dict[str, Any]]]] = {}
    for line, record in _records(text):
        ends, arrays = (record["TX"], record["RX"]), (record["PAA_TX"], record["PAA_RX"])
        first, _ = records.setdefault(ends, {}).setdefault(arrays, (line, record))
        if first != line:
            raise ValueError(f"line {line} repeats the link and panels of line {first}: keep one.")
    if not records:
        raise ValueError("line 1: the file is empty. Give a qdOutput.json with at least one link.")
    line, record = _choose("panels", panels, _choose("link", link, records))

    step = 0 if time_step is None else time_step
    n_steps = len(record["Gain"])
    if isinstance(step, bool) or step not in range(n_steps):
        existing = f"time steps 0 to {n_steps - 1}" if n_steps else "no time steps"
        raise ValueError(f"time_step={step!r} does not exist: this link has {existing}.")
    try:
        return {"angle_unit": "deg", **_paths(record, int(step))}
    except ValueError as error:
        raise ValueError(f"line {line}, time step {step}: {error}") from None


def _records(text: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield each object with the line it starts on. An editor may have spread it over many."""
    decoder, position, line = json.JSONDecoder(), 0, 1
    while True:
        while text[position : position + 1].isspace():
            line, position = line + (text[position] == "\n"), position + 1
        if position == len(text):
            return
        try:
            record, end = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise ValueError(
                f"line {error.lineno}, column {error.colno}: broken JSON ({error.msg}). "
                "Export the file again."
            ) from None
        except RecursionError:
            record, end = None, position
        for field in (*_IDENTITY, *_FIELDS):
            kind, what = (int, "an integer") if field in _IDENTITY else (list, "a list")
            if not isinstance(record, dict) or not isinstance(record.get(field), kind):
                raise ValueError(
                    f"line {line}: field {field} is missing or not {what}. "
                    "Give a NIST Q-D qdOutput.json, with one object per link."
                )
        yield line, record
        line, position = line + text.count("\n", position, end), end


def _choose(name: str, wanted: Sequence[int] | None, options: dict[Any, Any]) -> Any:
    if wanted is None:
        return next(iter(options.values()))
    for key, value in options.items():
        if isinstance(wanted, tuple | list) and tuple(wanted) == key:
            return value
    listing = ", ".join(map(str, options))
    raise ValueError(f"{name}={wanted!r} does not exist: the file's (TX, RX) pairs are {listing}.")


def _paths(record: dict[str, Any], step: int) -> dict[str, Any]:
    columns = {}
    for field, name in _FIELDS.items():
        if len(record[field]) != len(record["Gain"]):
            raise ValueError(f"{field} and Gain differ in their time steps: export the file again.")
        if record[field][step] in ([], [None], None):
            raise ValueError(f"{field} lists no paths: choose another link or time_step.")
        columns[field] = checks.array(field, record[field][step], 1, float)
        for index, value in enumerate(columns[field]):
            if field != "Gain" and (fault := angle_fault(name, value, "deg")):
                raise ValueError(f"{field}[{index}]: {fault}.")
    same_length(columns)
    return {name: columns[field] for field, name in _FIELDS.items()}
