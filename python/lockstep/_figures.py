"""Figures as the summary's JSON holds them."""

import math
from dataclasses import dataclass
from typing import Any


def number(value: Any) -> Any:
    return math.nan if value is None else value


def numbers(figures: dict[str, Any]) -> dict[str, Any]:
    return {key: number(value) for key, value in figures.items()}


@dataclass(frozen=True)
class Estimate:
    value: float
    se: float
    exact: float = math.nan
