"""`read_channel`: from a path file to a Channel."""

import codecs
from typing import Any

from ..model import checks
from ..model.arrays import ArraySize, panel
from ..model.channel import Channel
from ..model.paths import RADIANS_PER
from .disk import PathLike, as_path, read_bounded
from .nist_qd import read_nist_qd
from .path_csv import read_path_csv

MAX_FILE_BYTES = 64 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_channel(
    path: PathLike,
    n_rx: ArraySize = 16,
    n_tx: ArraySize = 64,
    *,
    link: tuple[int, int] | None = None,
    panels: tuple[int, int] | None = None,
    time_step: int | None = None,
    angle_unit: str | None = None,
) -> Channel:
    """Read propagation paths from a CSV file or a NIST Q-D `qdOutput.json`.

    `n_rx` and `n_tx` are antenna counts for linear arrays, or pairs (N_y, N_z) for planar ones.
    For Q-D files, `link` is (TX, RX), `panels` is (PAA_TX, PAA_RX) and `time_step` counts from 0;
    each defaults to the first. `angle_unit` ("deg" or "rad") is for CSV headers that name none.
    """
    sizes = panel("n_rx", n_rx), panel("n_tx", n_tx)
    if angle_unit is not None:
        angle_unit = checks.choice("angle_unit", angle_unit, RADIANS_PER)
    file = as_path(path)
    data = read_bounded(file, MAX_FILE_BYTES, "Export only the link and time step you need.")
    rays: dict[str, Any]
    try:
        text = _decode(data)
        if file.suffix.lower() == ".json" or text.lstrip().startswith("{"):
            if angle_unit == "rad":
                raise ValueError("angle_unit='rad' contradicts the Q-D format's degrees: omit it.")
            rays = read_nist_qd(text, link, panels, time_step)
        else:
            for name, value in {"link": link, "panels": panels, "time_step": time_step}.items():
                if value is not None:
                    raise ValueError(f"{name}={value} is for Q-D files, and this is CSV: omit it.")
            rays = read_path_csv(text, angle_unit)
        return Channel.from_rays(*sizes, **rays)
    except ValueError as error:
        raise ValueError(f"{file.name}: {error}") from None


def _decode(data: bytes) -> str:
    if data.startswith(_SPREADSHEETS):
        raise ValueError("this is a workbook or an archive, not text: save the sheet as CSV.")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:400].count(0) > len(data[:400]) // 4:  # UTF-16 without its mark
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise ValueError(
                f"byte {error.start} is not {encoding}: save the file again."
            ) from None
        # Which code page it is does not matter: digits, dashes and ° agree across Windows-125x.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a")  # byte-order mark, and DOS end-of-file mark
