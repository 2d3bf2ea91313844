"""A path table's rows, and choosing those of one link."""

import csv
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ....model import slips
from ....model.arrays import MAX_PATHS
from .header import Header, position_of
from .text import plain, starts_with_number
from .titles import split_unit

Row = tuple[int, list[str]]  # the line number, and the cells

_LISTED = 12
_NUMBERED = "(?:s|ids?|idx|ind|index|number|num|no|nr|name|label|pos|[xyz])*"
_MOMENT = "t|time|timestamp"  # or a delay, if no two rows share it
_LINK = re.compile(
    "(?:sim|simulation|n|i)?(?:ue|user|ut|ms|sta|terminal|device|node|rx|tx|receiver|transmitter|bs"
    "|basestation|gnb|ap|cell|site|sector|panel|link|drop|run|seed|trial|reali[sz]ation|sample"
    f"|snapshot|scene|scenario|frame|slot|step|timestep|position|location|{_MOMENT}){_NUMBERED}"
)
_WITHIN_A_LINK = re.compile(
    "cluster|ray|path|bounce|order|reflect|diffract|interact|inter$|los$|lineofsight|type|note"
    "|delay|tau|toa|phase|doppler|spread|^[nm]$"
)


def rows_of(lines: Iterator[str], header: Header) -> Iterator[Row]:
    """Yield the rows below the header, without comments and empty ones."""
    if header.delimiter == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True, strict=True)
    named = max(index for index, title in enumerate(header.titles) if title.strip()) + 1
    first_length, first_tagged = 0, False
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
        tagged = bool(re.match(r"#(?!N/A|[A-Z/0]+[!?])", row[0]))  # but no spreadsheet's error
        if not first_length:
            first_length, first_tagged = len(row), tagged
        if tagged != first_tagged:  # "#3" may label a path or comment it out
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
        yield line, row[:named]


def is_padding(row: Row, header: Header) -> bool:
    """Tell whether every quantity is NaN, which pandas writes as an empty cell."""
    return all(plain(row[1][column.position]) in ("nan", "") for column in header.columns.values())


def _label(cell: object) -> object:
    """Return a cell as a number if it is one, so that 1, 1.0 and "01" are the same user."""
    text = str(cell).strip()
    if re.fullmatch(r"[+-]?[0-9]{1,30}", text):
        return int(text)
    if re.fullmatch(r"[+-]?[0-9]*[.,]?[0-9]+(e[+-]?[0-9]{1,2})?", text.lower()):
        number = float(text.replace(",", "."))
        return int(number) if number.is_integer() else number
    return text


@dataclass
class Unread:
    """A column that gives no quantity, and the labels in it."""

    position: int
    title: str
    labels: dict[object, None] = field(default_factory=dict)
    repeats: bool = False
    numeric: bool = False

    @property
    def key(self) -> str | int:
        return self.title or self.position + 1

    def see(self, cell: str) -> None:
        label = _label(cell)
        self.repeats |= label in self.labels
        self.numeric = self.numeric or starts_with_number(cell)
        if len(self.labels) <= MAX_PATHS:
            self.labels[label] = None

    def listing(self) -> str:
        first = ", ".join(map(repr, list(self.labels)[:_LISTED]))
        return f"{self.key!r} has {first}" + " and more" * (len(self.labels) > _LISTED)


def choose_rows(
    rows: Iterator[Row], header: Header, where: Mapping[str, object]
) -> tuple[list[Row], list[Unread]]:
    """Return the rows that `where` asks for, and the columns that neither it nor we use."""
    wanted = {_where_column(title, header): _options(value) for title, value in where.items()}
    used = {column.position for column in header.columns.values()} | wanted.keys()
    columns = [Unread(position, title.strip()) for position, title in enumerate(header.titles)]
    unread = [column for column in columns if column.position not in used]
    kept: list[Row] = []
    for line, row in rows:
        for position in wanted:
            columns[position].see(row[position])
        if all(options is None or _label(row[p]) in options for p, options in wanted.items()):
            for column in () if is_padding((line, row), header) else unread:
                column.see("".join(row[column.position :][:1]))
            if len(kept) <= MAX_PATHS:
                kept.append((line, row))
    for position, options in wanted.items():
        if not kept or (options or set()) - columns[position].labels.keys():
            found = "; ".join(columns[each].listing() for each in wanted)
            raise ValueError(f"where={dict(where)} asks for rows that do not exist: {found}.")
    _refuse_several_links(unread, header, where)
    if len(kept) > MAX_PATHS:
        raise ValueError(f"line {kept[-1][0]}: over {MAX_PATHS} paths. Keep only the strongest.")
    return kept, unread


def _where_column(title: object, header: Header) -> int:
    if (position := position_of(title, header.titles)) is None:
        titles = ", ".join(repr(each.strip()) for each in header.titles)
        raise ValueError(f"where names {title!r}, which is no column: choose from {titles}.")
    return position


def _options(value: object) -> set[object] | None:
    if isinstance(value, list | tuple | set | range):
        return set(map(_label, value))
    return None if value == "all" else {_label(value)}


def _refuse_several_links(
    unread: list[Unread], header: Header, where: Mapping[str, object]
) -> None:
    def advice(columns: list[Unread]) -> str:
        first: dict[Any, object] = {column.key: next(iter(column.labels)) for column in columns}
        return (
            f"{'; '.join(column.listing() for column in columns)}. Choose one with "
            f"where={ {**where, **first} }. To merge them, give a list or 'all' as the value."
        )

    known, doubtful = [], []
    for column in unread:
        name, unit = split_unit(column.title)
        if len(column.labels) < 2:
            continue
        if _LINK.fullmatch(name) and (column.repeats or not re.fullmatch(_MOMENT, name)):
            known += [column] * (not unit.startswith("db"))
        elif column.repeats and not _WITHIN_A_LINK.search(plain(name)):
            doubtful.append(column)
    if known:
        raise ValueError(f"line {header.line}: the rows belong to several links: {advice(known)}")
    if doubtful:  # no list of titles is complete
        message = f"All rows are read as one link, but they fall into groups: {advice(doubtful)}"
        slips.warn(message)
