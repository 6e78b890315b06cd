"""What `times`, `until` and `msd` add to a fit. docs/processes.md defines the figures."""

from dataclasses import dataclass
from typing import Any

import numpy
from numpy.typing import NDArray

from ._figures import Estimate, numbers


@dataclass(frozen=True)
class Distribution:
    """One value of each chain."""

    mean: float
    se: float
    sd: float
    q05: float
    q50: float
    q95: float


@dataclass(frozen=True)
class Snapshot:
    time: float
    observables: dict[str, Distribution]


@dataclass(frozen=True, eq=False)
class Passage:
    """`stopped` is a share of the chains. At each of `survival_times`, the share `survival` were still running."""

    stopped: float
    time: Distribution
    observables: dict[str, Distribution]
    survival_times: NDArray[numpy.float64]
    survival: NDArray[numpy.float64]


@dataclass(frozen=True)
class Displacement:
    """The mean squared displacement at one lag."""

    lag: float
    ensemble: Estimate
    time_averaged: Estimate
    ergodicity_breaking: Estimate


def distributions(found: dict[str, Any]) -> dict[str, Distribution]:
    return {name: Distribution(**numbers(figures)) for name, figures in found.items()}


def read_snapshot(found: dict[str, Any]) -> Snapshot:
    return Snapshot(found["time"], distributions(found["observables"]))


def read_passage(found: dict[str, Any]) -> Passage:
    return Passage(
        stopped=found["stopped"],
        time=Distribution(**numbers(found["time"])),
        observables=distributions(found["observables"]),
        survival_times=numpy.array(found["survival"]["time"]),
        survival=numpy.array(found["survival"]["share"]),
    )


def read_displacement(found: dict[str, Any]) -> Displacement:
    figures = {key: Estimate(**numbers(each)) for key, each in found.items() if key != "lag"}
    return Displacement(found["lag"], **figures)
