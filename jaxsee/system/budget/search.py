"""Which parts to test: a search over sets, on the table of options.

Once a set is given, its cheapest runs are those that each part would choose alone at one price of
hazard in hours. So the hours and the hazard of all sets at all prices are matrix products.
"""

import itertools
from collections.abc import Container
from typing import NamedTuple

import numpy as np

from jaxsee.system.budget.options import Options, hazard_of_spares

# Every set of so many parts is tried. In a longer list, they are those around the last one that is
# worth its set-up, and the others are settled by their rank.
_EXHAUSTIVE = 10
# The price of all the hazard that is allowed, over the hours of the longest run. Neighbours differ
# by a tenth, and the last takes the least hazard at any cost.
_PRICES = np.append(np.geomspace(1e-9, 1e5, 340), 1e30)
# An assembly's slope changes with the runs that are chosen for it, and settles in so many rounds.
_ROUNDS = 3


class Choice(NamedTuple):
    """The option of each device, and the hours that the table expects of that set."""

    chosen: np.ndarray
    hours: float

    @property
    def key(self) -> bytes:
        return (self.chosen > 0).tobytes()


def _linear_hazards(options: Options, chosen: np.ndarray) -> np.ndarray:
    """By device and option, with each assembly's spares at their slope for this choice."""
    found = options.own.copy()
    for assembly, has in options.assemblies:
        total = max(options.in_a_copy[has, chosen[has]].sum(), 1e-30)
        low, high = hazard_of_spares(assembly, np.minimum(total, 1.0) * np.array([1.0, 1.01]))
        found[has] += options.in_a_copy[has] * (high - low) / (0.01 * min(total, 1.0))
    return found


def _least_hours(
    options: Options, picks: np.ndarray, sets: np.ndarray, allowed: float
) -> tuple[np.ndarray, np.ndarray]:
    """For each set: the hours in which it meets the limit, and the first price at which it does.

    ``picks`` are the options by device and price, and ``sets`` are by set and device.
    """

    def summed(table: np.ndarray, has: np.ndarray | slice) -> np.ndarray:
        change = np.take_along_axis(table[has], picks[has], axis=1) - table[has, :1]
        return table[has, 0].sum() + sets[:, has] @ change

    hazards, hours = summed(options.own, slice(None)), sets @ options.hours[picks]
    for assembly, has in options.assemblies:
        hazards += hazard_of_spares(assembly, np.maximum(summed(options.in_a_copy, has), 0.0))
    is_met, rows = hazards <= allowed, np.arange(len(sets))
    first = is_met.argmax(axis=1)
    before = np.maximum(first - 1, 0)
    fall = hazards[rows, before] - hazards[rows, first]
    spare = np.divide(allowed - hazards[rows, first], fall, out=np.zeros(len(sets)), where=fall > 0)
    between = hours[rows, first] - spare * (hours[rows, first] - hours[rows, before])
    return np.where(is_met.any(axis=1), between, np.inf), first


def _cheapest(
    options: Options, hazards: np.ndarray, allowed: float, tried: Container[bytes]
) -> Choice:
    hours, is_open = options.hours[1:], options.is_open[:, 1:]
    left = np.where(is_open, hazards[:, 1:], np.inf)
    prices = _PRICES * hours.max() / allowed
    picks = 1 + np.array([np.argmin(hours + prices[:, None] * own, axis=1) for own in left])
    worth = np.max((hazards[:, :1] - left) / hours, axis=1)
    ranked = np.argsort(-worth, kind="stable")[: np.count_nonzero(worth > 0)]

    leading = np.zeros((ranked.size + 1, len(left)))
    leading[:, ranked] = np.tri(ranked.size + 1, ranked.size, -1)
    count = int(_least_hours(options, picks, leading, allowed)[0].argmin())
    start = max(min(count - _EXHAUSTIVE // 2, ranked.size - _EXHAUSTIVE), 0)
    core = ranked[start : start + _EXHAUSTIVE]
    sets = np.tile(leading[start], (2**core.size, 1))
    sets[:, core] = list(itertools.product((0.0, 1.0), repeat=core.size))
    least, first = _least_hours(options, picks, sets, allowed)
    least[[(one > 0).tobytes() in tried for one in sets]] = np.inf
    best = least.argmin()
    return Choice(np.where(sets[best], picks[:, first[best]], 0), float(least[best]))


def cheapest_set(options: Options, allowed: float, tried: Container[bytes]) -> Choice:
    """Of those whose key was not ``tried``. Its hours are infinite if none meets the hazard."""
    found = Choice(np.zeros(len(options.own), int), np.inf)
    latest = found
    for _ in range(_ROUNDS if options.assemblies else 1):
        latest = _cheapest(options, _linear_hazards(options, latest.chosen), allowed, tried)
        found = min(found, latest, key=lambda choice: choice.hours)
    return found
