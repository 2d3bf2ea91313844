"""MATLAB files up to version 7. SciPy loads them, but cannot list what is nested or an object."""

import math
import struct
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO

from ....model.checks import Array
from .stored import NUMBERS, Stored, cell_as_array, unreadable

_COMPRESSED, _CELL, _STRUCT, _OPAQUE, _COMPLEX, _LOGICAL = 15, 1, 2, 17, 0x800, 0x200
_OBJECT, _HEADER_BYTES = 3, 1024
_KINDS = {2: "struct array", 3: "object", 4: "char", 5: "sparse array", 16: "function"}


class _Reader:
    """One top-level variable as a stream, unpacked a piece at a time."""

    def __init__(self, file: IO[bytes], order: str, compressed: bool) -> None:
        self._file, self.order, self.position = file, order, 0
        self._inflater = zlib.decompressobj() if compressed else None

    def read(self, count: int) -> bytes:
        data = b"" if self._inflater else self._file.read(count)
        while self._inflater and len(data) < count and not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or self._file.read(2**16)
            data += (piece := self._inflater.decompress(packed, count - len(data)))
            if not packed and not piece:
                break
        if len(data) < count:
            raise EOFError("it ends too early")
        self.position += count
        return data

    def skip_to(self, position: int) -> None:
        while self.position < position:
            self.read(min(2**20, position - self.position))

    def integers(self, data: bytes) -> tuple[int, ...]:
        return struct.unpack(f"{self.order}{len(data) // 4}I", data)

    def element(self) -> bytes:
        """Return the next short element, such as a name or a shape."""
        (tag,) = self.integers(self.read(4))
        if tag >> 16:  # up to four bytes share the tag's eight
            return self.read(4)[: tag >> 16]
        if (size := self.integers(self.read(4))[0]) > 2**20:
            raise ValueError("a header is too long")
        return self.read(size + -size % 8)[:size]


def matlab_variables(file: Path) -> dict[str, Stored]:
    """Return the variables, and the fields of structs as in "data.channel.H"."""
    from scipy.io import loadmat, whosmat  # slow to import, and only needed here

    def load(path: tuple[str, ...], start: int = 0) -> Array:
        if start:
            _check_unpacked_size(file, start, order)
        value = loadmat(file, variable_names=path[:1])[path[0]]
        for name in path[1:]:
            value = value[name][0, 0]
        return value

    found: dict[str, Stored] = {}
    with file.open("rb") as stream:
        order = {b"IM": "<", b"MI": ">"}.get(stream.read(128)[126:], "")
        if not order:  # version 4
            return {
                name: Stored(shape, NUMBERS if kind == "double" else kind, partial(load, (name,)))
                for name, shape, kind in whosmat(file)
            }
        while tag := stream.read(8):
            kind, size = struct.unpack(f"{order}II", tag)
            start = stream.tell() if kind == _COMPRESSED else 0
            reader, end = _Reader(stream, order, kind == _COMPRESSED), stream.tell() + size
            if kind == _COMPRESSED:
                size = reader.integers(reader.read(8))[1]
            # SciPy loads a whole struct for any of its fields.
            for name, stored in _walk(reader, (), partial(load, start=start), size).items():
                found[name] = stored._replace(extra_bytes=size)
            stream.seek(end)
    return {name: stored for name, stored in found.items() if name}  # "" serves MATLAB's objects


def _check_unpacked_size(file: Path, start: int, order: str) -> None:
    """Refuse a compressed variable that runs on past its stated end, as SciPy would follow it."""
    with file.open("rb") as stream:
        stream.seek(start)
        reader = _Reader(stream, order, compressed=True)
        reader.skip_to(reader.integers(reader.read(8))[1] + 8)
        with suppress(EOFError):
            reader.read(_HEADER_BYTES)
            raise ValueError("a variable is longer than its stated size")


def _walk(reader: _Reader, path: tuple[str, ...], load: Callable, size: int) -> dict[str, Stored]:
    """List a variable or a field that takes `size` bytes."""
    flags = reader.integers(reader.element())[0]
    kind = flags & 0xFF
    shape = () if kind == _OPAQUE else reader.integers(reader.element())
    name = reader.element().decode("latin-1")
    path = path or (name,)
    is_numeric, entries = 6 <= kind <= 15, math.prod(shape)
    if is_numeric and size > 16 * entries + _HEADER_BYTES:
        raise ValueError(f"{'.'.join(path)} has {size:,} bytes, too many for its shape {shape}")
    if kind in (_CELL, _STRUCT, _OBJECT) and entries > max(size, 2**20):
        raise ValueError(f"{'.'.join(path)} has {size:,} bytes, too few for its shape {shape}")

    def nested(path: tuple[str, ...]) -> dict[str, Stored]:
        size = reader.integers(reader.read(8))[1]
        end = reader.position + size
        found = _walk(reader, path, load, size) if size else {".".join(path): unreadable("nothing")}
        reader.skip_to(end)
        return found

    if kind == _STRUCT and math.prod(shape) == 1:
        width, names = reader.integers(reader.element())[0], reader.element()
        fields = (names[i : i + width].partition(b"\0")[0] for i in range(0, len(names), width))
        return {k: v for field in fields for k, v in nested((*path, field.decode())).items()}
    if kind == _CELL:
        items = [nested(("",)).get("", unreadable("a struct")) for _ in range(math.prod(shape))]
        stored = cell_as_array(shape, items, lambda: load(path).ravel())
    elif is_numeric:
        what = "a MATLAB logical" if flags & _LOGICAL else NUMBERS
        stored = Stored(shape, what, partial(load, path), bool(flags & _COMPLEX))
    else:
        what = _KINDS.get(kind, "string, table or object")
        stored = Stored(shape, f"a MATLAB {what}", partial(load, path))
    return {".".join(path): stored}
