"""The one measure that is taken of everyone's draws."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import arviz
import numpy as np


def score(folder: str, draws: Mapping[str, Any], seconds: float) -> dict[str, float]:
    """`draws` holds an array by chain, draw and element for each variable. The error is in reference sds."""
    least, error = np.inf, 0.0
    for name, reference in json.loads((Path(folder) / "reference.json").read_text())["variables"].items():
        variable, _, index = name.rstrip("]").partition("[")
        values = np.asarray(draws[variable])
        values = values.reshape(*values.shape[:2], -1)[:, :, int(index or 1) - 1]
        least = min(least, float(arviz.ess(np.ascontiguousarray(values), method="mean")))
        error = max(error, abs(float(values.mean()) - reference["mean"]) / reference["sd"])
    return {"seconds": seconds, "ess": least, "error": error}
