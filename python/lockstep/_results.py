"""What a run found. docs/statistics.md defines the figures. One that cannot be estimated is NaN."""

import html
import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

import numpy
from numpy.typing import NDArray

from . import _core
from ._errors import Error
from ._figures import Estimate, number, numbers
from ._transient import Displacement, Passage, Snapshot, read_displacement, read_passage, read_snapshot

Array = NDArray[numpy.float64]
COLUMNS = ("mean", "mcse", "sd", "q05", "q50", "q95", "tau_int", "ess", "rhat", "verdict")


def inline(page: str) -> str:
    """In a frame, so that the report's styles and the notebook's keep apart."""
    return f'<iframe sandbox srcdoc="{html.escape(page)}" style="width: 100%; height: 720px; border: 0"></iframe>'


@dataclass(frozen=True)
class Warning:
    code: str
    message: str
    cause: str = ""


@dataclass(frozen=True, repr=False, eq=False)
class Observable:
    """The figures of one value. For a whole vector or matrix each is an array of its shape, and curves have it last."""

    name: str
    mean: Any
    mcse: Any
    sd: Any
    q05: Any
    q50: Any
    q95: Any
    tau_int: Any
    tau_exp: Any
    ess: Any
    rhat: Any
    nested_rhat: Any
    pareto_k: Any
    verdict: Any
    _curve: Callable[[str], Array]

    def __repr__(self) -> str:
        return f"Observable({self.name!r}, mean={self.mean}, mcse={self.mcse}, sd={self.sd}, verdict={self.verdict!r})"

    @property
    def mean_by_step(self) -> Array:
        """Across the ensemble, at `Fit.recorded_steps`."""
        return self._curve("mean_by_step")

    @property
    def variance_by_step(self) -> Array:
        return self._curve("variance_by_step")

    @property
    def paths(self) -> Array:
        """Of the first few chains, as (chain, recorded step)."""
        return self._curve("paths")

    @property
    def running_averages(self) -> Array:
        return self._curve("running_averages")

    @property
    def time_averages(self) -> Array:
        """One for each chain."""
        return self._curve("time_averages")

    @property
    def autocorrelation(self) -> Array:
        """At `lags`."""
        return self._curve("autocorrelation")

    @property
    def lags(self) -> Array:
        return self._curve("lags")


class Fit(Mapping[str, Observable]):
    """One run. Index it by an observable's name, such as "theta[1]", or by a whole variable's."""

    def __init__(self, call: _core.Call, point: int = 0, repeat: Callable[[], _core.Call] | None = None) -> None:
        self._call, self._point, self._repeat = call, point, repeat

    @cached_property
    def summary(self) -> dict[str, Any]:
        """All that the command prints with --json."""
        found: dict[str, Any] = json.loads(self._call.json(self._point))
        return found

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.summary["observables"])}

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, name: str) -> Observable:
        whole = name not in self._places
        names = [each for each in self if each.startswith(name + "[")] if whole else [name]
        if not names:
            raise KeyError(f"there is no observable {name!r}")
        last = names[-1][len(name) + 1 : -1].split(",")
        sizes = [int(size) for size in last if size.isdecimal()]
        shape = sizes if math.prod(sizes) == len(names) and sizes else [len(names)]

        def stack(values: list[Any]) -> Any:
            return numpy.stack(values, -1).reshape(*numpy.shape(values[0]), *shape) if whole else values[0]

        def curve(kind: str) -> Array:
            found = [numpy.asarray(self._call.curves(self._point, self._places[each])[kind]) for each in names]
            fullest = max(found, key=numpy.size)  # A constant has no autocorrelation, and not every value has paths.
            return numpy.asarray(stack([each if each.size else fullest * math.nan for each in found]))

        rows = [self.summary["observables"][each] for each in names]
        figures = (*COLUMNS, "tau_exp", "nested_rhat", "pareto_k")
        return Observable(name, **{key: stack([number(row[key]) for row in rows]) for key in figures}, _curve=curve)

    @property
    def derived(self) -> dict[str, Estimate]:
        """Such as "log_z", "heat" or "integral"."""
        return {name: Estimate(**numbers(each)) for name, each in self.summary["derived"].items()}

    @property
    def snapshots(self) -> list[Snapshot]:
        """The ensemble at each of `times`."""
        return [read_snapshot(each) for each in self.summary.get("snapshots", [])]

    @property
    def passage(self) -> Passage:
        """When and where the chains met `until`."""
        if "passage" not in self.summary:
            raise Error("this run had no `until`, so it has no passage.")
        return read_passage(self.summary["passage"])

    @property
    def msd(self) -> dict[str, list[Displacement]]:
        """For each variable of `msd`, at each of `lags`."""
        return {name: [read_displacement(each) for each in lags] for name, lags in self.summary.get("msd", {}).items()}

    @property
    def warnings(self) -> list[Warning]:
        return [Warning(**each) for each in self.summary["warnings"]]

    @property
    def notes(self) -> list[str]:
        return list(self.summary["notes"])

    @property
    def recorded_steps(self) -> NDArray[numpy.uint64]:
        """The steps at which the curves over time have their points."""
        return numpy.asarray(self._call.curves(self._point, 0)["recorded_steps"])

    @cached_property
    def draws(self) -> dict[str, Array]:
        """Read-only arrays by variable, shaped (chain, draw, ...). A run that kept none is repeated for them."""
        kept = self._call.draws(self._point)
        if not kept and self._repeat is None:
            raise Error("this run kept no draws.")
        return kept or (self._repeat().draws(self._point) if self._repeat else {})

    def to_pandas(self) -> Any:
        """The summary as a DataFrame, with a row for each observable."""
        import pandas

        rows = [[number(row[key]) for key in COLUMNS] for row in self.summary["observables"].values()]
        return pandas.DataFrame(rows, index=list(self), columns=list(COLUMNS))

    def to_arviz(self) -> Any:
        """The draws, as ArviZ's own type."""
        import warnings

        import arviz

        groups = {"posterior": dict(self.draws)}
        if "lp__" in self.draws:
            lp, divergent = (groups["posterior"].pop(name) for name in ("lp__", "divergent__"))
            statistics: dict[str, Any] = {"lp": lp, "diverging": divergent != 0}
            groups["sample_stats"] = statistics
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*[Mm]ore chains|.*chain dimension")  # Here that is no mistake.
            return arviz.from_dict(**groups) if arviz.__version__.startswith("0.") else arviz.from_dict(groups)

    def __repr__(self) -> str:
        return self._call.text(self._point)

    def _repr_html_(self) -> str:
        return inline(self._call.html(self._point))


class Sweep(Sequence[Fit]):
    """A `Fit` for each of `values`. For a grid, `name` and each value have a part for each axis, between commas."""

    def __init__(self, call: _core.Call, repeat: Callable[[], _core.Call] | None = None) -> None:
        self._call = call
        self.name, self.values = call.swept()
        self._fits = [Fit(call, point, repeat) for point in range(len(self.values))]

    @overload
    def __getitem__(self, index: int) -> Fit: ...
    @overload
    def __getitem__(self, index: slice) -> list[Fit]: ...
    def __getitem__(self, index: int | slice) -> Fit | list[Fit]:
        return self._fits[index]

    def __len__(self) -> int:
        return len(self._fits)

    def to_pandas(self) -> Any:
        """The summaries as one DataFrame, indexed by the value on each axis and by the observable."""
        import pandas

        axes = self.name.split(",")
        keys = [tuple(value.split(",")) for value in self.values] if len(axes) > 1 else self.values
        return pandas.concat([fit.to_pandas() for fit in self], keys=keys, names=[*axes, "observable"])

    def __repr__(self) -> str:
        return self._call.table()

    def _repr_html_(self) -> str:
        return inline(self._call.page())
