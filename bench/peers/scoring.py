"""The one measure that is taken of everyone's draws."""

import json
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np


def hand_over(draws: Mapping[str, Any], seconds: float) -> dict[str, Any]:
    """From a worker, which would take longer to load ArviZ than to sample."""
    with tempfile.NamedTemporaryFile(suffix=".npz", delete=False) as file:
        np.savez(file, **draws)
    return {"seconds": seconds, "draws": file.name}


def parameters(folder: str) -> list[str]:
    block = re.search(r"(?<!transformed )\bparameters\s*{(.*?)}", (Path(folder) / "model.stan").read_text(), re.DOTALL)
    return re.findall(r"(\w+)\s*;", block[1] if block else "")


def score(folder: str, draws: Mapping[str, Any], seconds: float) -> dict[str, float]:
    """`draws` holds an array by chain, draw and element for each variable.

    The ESS and R-hat are the worst among the parameters. The error is in the sds of the reference, if there is one.
    """
    import arviz

    columns = {
        name: np.reshape(values, (*np.shape(values)[:2], -1)) for name, values in draws.items() if np.ndim(values) > 1
    }
    least, rhat, error = np.inf, 1.0, 0.0
    for values in (each for name in parameters(folder) if name in columns for each in np.moveaxis(columns[name], 2, 0)):
        if values.std() > 1e-12:
            least = min(least, float(arviz.ess(np.ascontiguousarray(values), method="mean")))
            rhat = max(rhat, float(arviz.rhat(np.ascontiguousarray(values))))
    known = Path(folder) / "reference.json"
    for name, reference in json.loads(known.read_text())["variables"].items() if known.exists() else ():
        variable, _, index = name.rstrip("]").partition("[")
        if variable not in columns:
            continue
        error = max(
            error, abs(float(columns[variable][:, :, int(index or 1) - 1].mean()) - reference["mean"]) / reference["sd"]
        )
    return {"seconds": seconds, "ess": least, "rhat": rhat, "error": error}
