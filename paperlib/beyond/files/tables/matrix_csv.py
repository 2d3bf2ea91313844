"""Telling a matrix saved as text from a table of paths."""

import re
from pathlib import Path

_NUMBER = re.compile(r"[-+(]*[0-9.][-+0-9.eEij ]*\)?")


def matrix_advice(text: str, file: Path) -> str:
    """Return the line that converts `text` if it is rows of bare numbers, and otherwise ""."""
    lines = [line for line in text.splitlines()[:3] if line.strip() and line[0] != "#"]
    delimiter = next((mark for mark in ";\t," if lines and mark in lines[0]), None)
    cells = [cell.strip() for cell in lines[0].split(delimiter)] if lines else []
    indexed = cells[:1] == [""]  # as pandas writes it, with the columns numbered from 0
    if len(cells) < 2 or not all(map(_NUMBER.fullmatch, cells[indexed:])):
        return ""
    if re.search("[a-dfghk-z]{2}", text[:4000].lower()):  # words; e, i and j occur in numbers
        return ""
    numbered = cells[indexed:] == [str(column) for column in range(len(cells) - indexed)]
    options = (
        f", skiprows={int(numbered)}" * numbered + f", usecols=range(1, {len(cells)})" * indexed
    )
    return (
        "this holds bare numbers. If they are a channel matrix, convert it with\n"
        f"  numpy.save('H.npy', numpy.loadtxt({str(file)!r}, complex, delimiter={delimiter!r}"
        f"{options}, converters=lambda s: complex(''.join(s.split()).replace('i', 'j'))))\n"
        "and give H.npy with its axes. If each row is a path, add a header row, with titles such "
        "as aod_deg, aoa_deg, zod_deg, zoa_deg and power_db."
    )
