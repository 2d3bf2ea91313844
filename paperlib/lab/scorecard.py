"""`scorecard.csv`: the verdicts that the notebooks recorded, in one table."""

import json
from pathlib import Path

from ..files.tables import read_table, write_table
from .claims import CLAIMS
from .settings import PAPER

COLUMNS = ("claim", "paper", "measured", "stderr", "tolerance", "verdict")


def write_scorecard(fresh: Path, earlier: Path) -> None:
    """Write `fresh`/scorecard.csv from the records there, or else from those in `earlier`."""
    results: dict[str, dict[str, object]] = {}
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
        )
        for key, claim in CLAIMS.items()
        if (found := results.get(key))
    ]
    if rows:
        write_table(fresh / "scorecard.csv", COLUMNS, rows)


def as_markdown(path: Path) -> str:
    """Return a scorecard file as a Markdown table. Timings vary by machine and are left out."""
    timed = {claim.title for claim in CLAIMS.values() if claim.timed}
    lines = ["| Claim | Paper | Measured | Tolerance | Verdict |", "|:--|--:|--:|--:|:--|"]
    for row in read_table(path):
        measured = "see the CSV"
        if row["measured"] and row["claim"] not in timed:
            error = float(row["stderr"] or 0)
            digits = 1 + sum(error < size for size in (0.2, 0.02, 0.0005)) if error else 2
            measured = f"{float(row['measured']):.{digits}f}"
            measured += f"\u00a0±\u00a0{error:.{digits}f}" if error else ""
        verdict = row["verdict"] if row["verdict"] == "reproduced" else f"**{row['verdict']}**"
        cells = row["claim"], row["paper"], measured, row["tolerance"], verdict
        lines.append("| " + " | ".join(cells).replace("_", r"\_") + " |")
    return "\n".join(lines)
