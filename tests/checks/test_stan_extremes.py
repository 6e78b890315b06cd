"""Every density and tail against mpmath, in value and gradient, with arguments from 1e-20 to 1e20.

Warm-up takes chains to such places, and a value that is too high there is a peak that they never leave.
"""

import itertools
import math

import mpmath as mp
import pytest
from stan_laws import CONTINUOUS, DISCRETE, MULTIVARIATE, OutsideTheSupportError
from stan_oracle import ours, selecting, this_commits_share

# A tail's complement may differ from 1 only in the hundredth place, and cancellation may take 80 more.
DIGITS = 220
POWERS = [-20, -16, -12, -9, -6, -3, 3, 6, 9, 12, 16, 20]
POWERS_FOR_PAIRS = [-20, -10, -4, 4, 10, 20]
# Within these, nothing that a double can hold may be rejected.
ORDINARY_SIZES = (1e-7, 1e7)


def sizes_for(domain, ordinary, powers):
    sizes = [abs(ordinary) * 10.0**power for power in powers]
    if domain == "u":
        return [size for size in sizes if size < 1] + [1 - size for size in sizes if 1e-15 < size < 1]
    return sizes + [-size for size in sizes] * (domain == "r")


def points_for(law, count, powers):
    """The ordinary point, with every choice of so many arguments moved to every size."""
    for moved in itertools.combinations(range(len(law.domains)), count):
        for sizes in itertools.product(*(sizes_for(law.domains[k], law.ordinary[k], powers) for k in moved)):
            yield [dict(zip(moved, sizes, strict=True)).get(k, x) for k, x in enumerate(law.ordinary)]


def truth_at(function, law, point):
    """The value, and its slope by each argument in the units in which a sampler would move that."""
    exact = [mp.mpf(x) for x in point]
    units = [min(x, 1 - x) if domain == "u" else abs(x) for x, domain in zip(exact, law.domains, strict=True)]
    value = function(*exact)
    step = mp.mpf(10) ** -30
    slopes = []
    for k, unit in enumerate(units):
        slopes.append((function(*exact[:k], exact[k] + step * unit, *exact[k + 1 :]) - value) / step)
    # Rounding an argument by one part in 10^16 moves the value by so much, and no formula can do better.
    blur = 1e-16 * sum(abs(slope * x / unit) for slope, x, unit in zip(slopes, exact, units, strict=True))
    return float(value), [float(slope) for slope in slopes], [float(unit) for unit in units], float(blur)


def fault_in(own, truth):
    value, slopes, units, blur = truth
    own_slopes = [slope * unit for slope, unit in zip(own[1][1:], units, strict=True)]
    if own[0] == math.inf or (math.isfinite(own[0]) and not math.isfinite(value)):
        return f"is {own[0]}, not {value}"
    if math.isfinite(own[0]) and abs(own[0] - value) > 1e-7 * (1 + abs(value)) + 100 * blur:
        return f"is {own[0]}, not {value}"
    if not all(map(math.isfinite, [own[0], *own_slopes])):
        is_ordinary = all(ORDINARY_SIZES[0] < unit < ORDINARY_SIZES[1] for unit in units) and value > -300
        return f"is rejected, and not {value}" if is_ordinary else None
    slack = 1e-5 * (1 + abs(value)) + 1e4 * blur
    if any(abs(a - b) > 1e-5 * abs(b) + slack for a, b in zip(own_slopes, slopes, strict=True)):
        return f"has the slopes {own_slopes}, not {slopes}"
    return None


@pytest.mark.parametrize("law", this_commits_share(CONTINUOUS + DISCRETE + MULTIVARIATE), ids=lambda law: law.call[:30])
def test_a_distribution_has_no_false_peak(law):
    alone = [law.ordinary, *points_for(law, 1, POWERS)]
    functions = {"lpmf" if law in DISCRETE else "lpdf": (law.density, [*alone, *points_for(law, 2, POWERS_FOR_PAIRS)])}
    for side, kind in enumerate(law.kinds if law.tails else []):
        functions[kind] = (lambda *x, side=side: law.tails(*x)[side], alone)
    expressions = [law.call.format(kind) for kind in functions]
    places = [[k + 0.5, *point] for k, (_, points) in enumerate(functions.values()) for point in points]
    evaluated = iter(ours(selecting(expressions, len(law.domains)), places))

    faults = []
    compared = 0
    for expression, (function, points) in zip(expressions, functions.values(), strict=True):
        for point, own in zip(points, evaluated, strict=False):
            try:
                with mp.workdps(DIGITS):
                    truth = truth_at(function, law, point)
            except OutsideTheSupportError:
                continue
            compared += math.isfinite(own[0])
            if fault := fault_in(own, truth):
                faults.append(f"{expression} at {point} {fault}")
    assert not faults, f"{len(faults)} faults:\n" + "\n".join(faults)
    assert compared > len(places) / 5
