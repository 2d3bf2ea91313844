"""`scorecard.csv`: the verdicts that the notebooks recorded, in one table."""

import json
from pathlib import Path
from typing import Any

from ..files.plotted import read_table, write_table
from ..rates.estimates import Estimate
from .claims import CLAIMS
from .settings import PAPER

COLUMNS = ("claim", "paper", "measured", "stderr", "tolerance", "verdict", "readings")


def write_scorecard(fresh: Path, earlier: Path) -> None:
    """Write `fresh`/scorecard.csv from the records there, or else from those in `earlier`."""
    results: dict[str, dict[str, Any]] = {}
    for record in (folder / f"{name}.json" for folder in (earlier, fresh) for name in PAPER):
        if record.exists():
            results |= json.loads(record.read_text(encoding="utf-8"))["claims"]
    rows = [
        (
            claim.title,
            claim.paper,
            found["measured"],
            found["stderr"],
            claim.tolerance,
            found["verdict"],
            "; ".join(_reading(*each) for each in found.get("readings", {}).items()),
        )
        for key, claim in CLAIMS.items()
        if (found := results.get(key))
    ]
    if rows:
        write_table(fresh / "scorecard.csv", COLUMNS, rows)


def _rounded(value: float, error: float) -> str:
    digits = 1 + sum(error < size for size in (0.2, 0.02, 0.0005)) if error else 2
    return format(Estimate(value, error) if error else value, f".{digits}f")


def _reading(name: str, found: dict[str, Any]) -> str:
    value = (
        "none"
        if found["measured"] is None
        else f"{found['measured']:.4g} ± {found['stderr'] or 0:.2g}"
    )
    return f"{name}: {value} ({found['verdict']})"


def as_markdown(path: Path) -> str:
    """Return a scorecard file as a Markdown table."""
    lines = ["| Claim | Paper | Measured | Tolerance | Verdict |", "|:--|--:|--:|--:|:--|"]
    for row in read_table(path):
        measured = "see the CSV"
        if row["measured"]:
            measured = _rounded(float(row["measured"]), float(row["stderr"] or 0))
        measured = (
            (row.get("readings") or measured).replace("; ", "<br>").replace(" ± ", "\u00a0±\u00a0")
        )
        verdict = row["verdict"] if row["verdict"] == "reproduced" else f"**{row['verdict']}**"
        cells = row["claim"], row["paper"], measured, row["tolerance"], verdict
        lines.append("| " + " | ".join(cells).replace("_", r"\_") + " |")
    return "\n".join(lines)
