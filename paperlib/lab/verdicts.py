"""Measurements beside the paper's claims. Only the published experiment gets a verdict."""

import math
import os
from collections.abc import Mapping
from typing import Any

from ..model import checks
from ..rates.estimates import Estimate
from .claims import CLAIMS, NO_VERDICT, RETIRED, overall
from .record import agree, read_record
from .settings import PAPER, departures
from .shipped import SHIPPED

Measurement = Estimate | float
MAKES_RECORD = "PAPERLIB_MAKES_RECORD"  # set by `paperlib figures`, which always judges


def judge_claims(
    notebook: str,
    parameters: dict[str, Any],
    measurements: Mapping[str, Measurement | dict[str, Measurement]],
    brief: bool,
) -> dict[str, dict[str, Any]]:
    """Print each claim's readings, and return them for the run's record."""
    why_not = f"{notebook} is none of the paper's notebooks, so it only measures."
    if notebook in PAPER:
        changed = ", ".join(departures(notebook, parameters))
        why_not = changed and f"Not the paper's {changed}; `make figures` gives the verdicts."
    record = read_record(SHIPPED / "figures", notebook)
    is_repeat = record and parameters.get("seed") == record["parameters"].get("seed")
    stored = record["claims"] if is_repeat and not (why_not or os.getenv(MAKES_RECORD)) else {}

    claims, silent = {}, brief and why_not
    for key, given in measurements.items():
        claim = (CLAIMS | RETIRED)[checks.choice("claim", key, [*CLAIMS, *RETIRED])]
        published = stored[key].get("readings", {"": stored[key]}) if key in stored else {}
        print(claim.words)
        readings: dict[str, dict[str, Any]] = {}
        for reading, found in (given if isinstance(given, dict) else {"": given}).items():
            value, error = found if isinstance(found, Estimate) else (found, 0.0)
            verdict, remark = NO_VERDICT if why_not else claim.verdict(value, error), ""
            expected = published.get(reading, {}).get("measured")
            if expected is not None and not agree(expected, value):
                verdict = NO_VERDICT
                remark = f", since the published experiment gives {expected:z.3f}"
            numbers = {"measured": _number(value), "stderr": _number(error)}
            readings[reading] = numbers | {"verdict": verdict}
            shown = format(Estimate(value, error) if error > 0 else value, "z.3f")
            shown = "outside this run's range" if math.isnan(value) else shown
            label = f"{reading}: " if reading else ""
            ending = "" if silent else f": {verdict}{remark}"
            print(f"    {label}paper {claim.paper:g}, here {shown}{ending}")
        claims[key] = next(iter(readings.values())).copy()
        if len(readings) > 1:
            verdict = overall([each["verdict"] for each in readings.values()])
            claims[key] |= {"verdict": verdict, "readings": readings}
            if not silent:
                print(f"    all readings together: {verdict}")
    if why_not:
        print(why_not)
    return claims


def _number(value: float) -> float | None:
    return None if math.isnan(value) else float(f"{value:.6g}")
