"""The output of NIST's Q-D channel realization software: `qdOutput.json`, or `TxNRxM.txt`."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ....model import checks
from ....model.paths import angle_fault, same_length

# The two *EL fields hold zenith angles, despite their names.
_FIELDS = {"AODAZ": "aod", "AOAAZ": "aoa", "AODEL": "zod", "AOAEL": "zoa", "Gain": "powers_db"}
_IDENTITY = ("TX", "RX", "PAA_TX", "PAA_RX")
# Scenarios with sensing targets write paaTx, aodAz and so on.
_SPELLINGS = {field.replace("_", "").lower(): field for field in (*_IDENTITY, *_FIELDS)}
_TEXT_LINES = ("Delay", "Gain", "Phase", "AODEL", "AODAZ", "AOAEL", "AOAAZ")
_JSON = re.compile(r"\s*(\[\s*)?\{")
_TEXT = re.compile(r"\s*[0-9]+[ \t]*([\r\n][-+0-9eE.,\s]*)?")


def is_nist_qd(file: Path, text: str) -> bool:
    """Tell both Q-D formats from a table."""
    return file.suffix.lower() == ".json" or bool(_JSON.match(text) or _TEXT.fullmatch(text[:4000]))


def read_nist_qd(
    text: str, link: Sequence[int] | None, panels: Sequence[int] | None, time_step: int | None
) -> dict[str, Any]:
    """Return the keyword arguments of `Channel.from_rays` for one link and time step."""
    return read_link(text, link, panels, time_step)[0]


def read_link(
    text: str, link: Sequence[int] | None, panels: Sequence[int] | None, time_step: int | None
) -> tuple[dict[str, Any], list[str]]:
    """Return the keyword arguments of `Channel.from_rays`, and notes on what was chosen."""
    if _TEXT.fullmatch(text[:4000]):
        if link is not None or panels is not None:
            raise ValueError("this file holds one link: omit link and panels.")
        return _time_step(1, _text_record(text), time_step, "Q-D text")
    records: dict[Any, dict[Any, tuple[int, dict[str, Any]]]] = {}
    for line, record in _records(text):
        ends, arrays = (record["TX"], record["RX"]), (record["PAA_TX"], record["PAA_RX"])
        first, _ = records.setdefault(ends, {}).setdefault(arrays, (line, record))
        if first != line:
            raise ValueError(f"line {line} repeats the link and panels of line {first}: keep one.")
    if not records:
        raise ValueError("line 1: the file is empty. Give a qdOutput.json with at least one link.")
    line, record = _choose("panels", panels, _choose("link", link, records))
    tx, rx, tx_panel, rx_panel = (record[field] for field in _IDENTITY)
    chosen = f"Q-D link ({tx}, {rx}) of {len(records)}, panels ({tx_panel}, {rx_panel})"
    return _time_step(line, record, time_step, chosen)


def _time_step(
    line: int, record: dict[str, Any], time_step: int | None, chosen: str
) -> tuple[dict[str, Any], list[str]]:
    step = 0 if time_step is None else time_step
    n_steps = len(record["Gain"])
    if isinstance(step, bool) or step not in range(n_steps):
        existing = f"time steps 0 to {n_steps - 1}" if n_steps else "no time steps"
        raise ValueError(f"time_step={step!r} does not exist: this link has {existing}.")
    try:
        rays = {"angle_unit": "deg", **_paths(record, int(step))}
    except ValueError as error:
        raise ValueError(f"line {line}, time step {step}: {error}") from None
    fields = "AODAZ and AOAAZ are azimuths, AODEL and AOAEL zeniths (deg), and Gain is power (dB)"
    return rays, [f"{chosen}, time step {step} of {n_steps}", fields]


def _text_record(text: str) -> dict[str, Any]:
    """Each time step is a line with the number of paths and, unless that is 0, a line per field."""
    lines = ((number, line) for number, line in enumerate(text.splitlines(), 1) if line.strip())
    record: dict[str, Any] = {field: [] for field in _TEXT_LINES}
    for number, line in lines:
        try:
            count = int(line)
            for field in _TEXT_LINES:
                number, line = next(lines, (number + 1, "")) if count else (number, "")
                record[field].append([float(cell) for cell in line.split(",") if cell.strip()])
                if len(record[field][-1]) != count:
                    raise ValueError
        except ValueError:
            raise ValueError(
                f"line {number} does not fit Q-D's text format: a count of paths, then seven lines "
                "of that many numbers. Export it again, or, if it is a table, add a header row."
            ) from None
    return record


def _records(text: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield each object with the line it starts on. An editor may have spread it over many."""
    decoder, position, line = json.JSONDecoder(), 0, 1
    while True:
        # Brackets and commas between the objects make them one JSON array.
        while position < len(text) and (text[position].isspace() or text[position] in "[],"):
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
        if isinstance(record, dict):
            record = {_SPELLINGS.get(k.replace("_", "").lower(), k): v for k, v in record.items()}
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
        values = record[field][step]  # MATLAB writes a single path without its list
        values = values if isinstance(values, list) else [values]
        columns[field] = checks.array(field, values, 1, float)
        for index, value in enumerate(columns[field]):
            if field != "Gain" and (fault := angle_fault(name, value, "deg")):
                raise ValueError(f"{field}[{index}]: {fault}.")
    same_length(columns)
    return {name: columns[field] for field, name in _FIELDS.items()}
