"""Quotas: the fleets that land a stock scale their effort by the least common factor that takes its quota.

A fleet under several quotas takes the smallest factor. At equilibrium, catch rises with effort and then falls, so two
levels of effort can take the same quota. The lesser is the stable one, with the larger stock.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from fishsweep.numerics import NotConvergedError
from fishsweep.spatial.interface import Equilibrium, Fleets, MapModel
from fishsweep.spatial.management import Quota
from fishsweep.spatial.segments import Segments

# Relative. The search aims this far below a quota, so that a solver's error cannot carry the catch over it.
_MARGIN = 1e-9
_ROUNDING = 1e-8  # relative: by which calibrated landings may pass a quota that is typed as equal to them
_FIRST_FACTOR = 1e-4
_MAX_STEPS = 100

CatchAt = Callable[[np.ndarray], np.ndarray]  # from each segment's factor on its effort, to t/yr by (stock, segment)


class QuotaSolver:
    """Finds the factors on the effort of each segment of `fleets` under these `quotas`."""

    def __init__(self, quotas: Sequence[Quota], fleets: Fleets, segments: Segments) -> None:
        self.quotas, self._fleets = quotas, fleets
        # (quota, segment): whether the segment lands fish against it
        self.lands = np.array([np.array(q.fleets)[segments.fleet] & (fleets.catchability[q.stock] > 0) for q in quotas])
        sets = [row.tobytes() for row in self.lands]
        # Quotas on the same fleets share one factor.
        self._groups = [[number for number, each in enumerate(sets) if each == key] for key in dict.fromkeys(sets)]

    def filled(self, catch: np.ndarray) -> np.ndarray:
        """By quota, the share of it that `catch`, by (stock, segment), takes; inf for any catch against one of 0."""
        landed = (catch[[quota.stock for quota in self.quotas]] * self.lands).sum(axis=1)
        tonnes = np.array([quota.tonnes for quota in self.quotas])
        return np.divide(landed, tonnes, out=np.where(landed > 0, np.inf, 0), where=tonnes > 0)

    def factors(self, catch_at: CatchAt, lenient: Collection[Quota] = ()) -> tuple[np.ndarray, tuple[Quota, ...]]:
        """Each segment's factor, from 0 to 1, and the quotas that bind.

        The `lenient` ones bind only if full effort would pass them, even if less effort would land more.
        """
        by_group = np.array([float(all(self.quotas[number].tonnes for number in group)) for group in self._groups])
        members = self.lands[[group[0] for group in self._groups]]

        @cache
        def filled(*factors: float) -> np.ndarray:
            return self.filled(catch_at(np.array(factors)))

        def by_segment(place: int, factor: float) -> np.ndarray:
            factors = np.where(np.arange(by_group.size) == place, factor, by_group)
            return np.where(members, factors[:, None], 1).min(axis=0)

        def filled_in_group(place: int, factor: float) -> np.ndarray:
            return filled(*by_segment(place, factor))[self._groups[place]]

        free = np.flatnonzero((by_group > 0) & members.any(axis=1))
        for _ in range(_MAX_STEPS):
            last = by_group.copy()
            for place in free.tolist():
                is_lenient = np.array([self.quotas[number] in lenient for number in self._groups[place]])
                by_group[place] = _least_factor(partial(filled_in_group, place), is_lenient)
            if free.size <= 1 or np.allclose(by_group, last, rtol=_MARGIN / 10, atol=0):
                break
        else:
            raise NotConvergedError
        binding = []
        for place in np.flatnonzero((by_group < 1) & members.any(axis=1)).tolist():
            quotas = [self.quotas[number] for number in self._groups[place]]
            if by_group[place] == 0:
                binding += [quota for quota in quotas if not quota.tonnes]
            else:
                binding.append(quotas[filled_in_group(place, by_group[place]).argmax()])
        return by_segment(0, by_group[0]), tuple(binding)

    def equilibrium(
        self,
        model: MapModel,
        solve: Callable[[np.ndarray], Equilibrium],
        lenient: Collection[Quota] = (),
    ) -> Equilibrium:
        """The equilibrium within the quotas. `solve` gives that at any factors on the segments' effort."""
        solved: dict[bytes, Equilibrium] = {}  # the last few, as they are large

        def at(factors: np.ndarray) -> Equilibrium:
            if (key := factors.tobytes()) not in solved:
                solved[key] = solve(factors)
                if len(solved) > 3:
                    del solved[next(iter(solved))]
            return solved[key]

        def catch_at(factors: np.ndarray) -> np.ndarray:
            reached = at(factors)
            return model.catch(self._fleets, model.living(reached.state), reached.effort, reached.effort)

        factors, binding = self.factors(catch_at, lenient)
        return replace(at(factors), binding=binding, quota_factors=factors)


def _least_factor(filled: Callable[[float], np.ndarray], is_lenient: np.ndarray) -> float:
    """The least factor at which any quota is taken, or else 1. `filled` gives the share of each that a factor takes."""
    from scipy.optimize import brentq  # slow to import

    counts = ~is_lenient | (filled(1.0) > 1 + _ROUNDING) if is_lenient.any() else ~is_lenient
    if not counts.any():
        return 1.0
    target = 1 - _MARGIN

    def excess(factor: float) -> float:
        return (filled(factor)[counts].max() if factor else 0) - target

    # Catch bends downwards as effort grows, so a secant through two trials below the least root does not pass it.
    low, filled_low, factor = 0.0, np.zeros(counts.sum()), _FIRST_FACTOR
    for _ in range(_MAX_STEPS):
        now = filled(factor)[counts]
        if abs(now.max() - target) < _MARGIN / 2:
            return factor
        if now.max() > target:
            return brentq(excess, low, factor, xtol=1e-300, rtol=_MARGIN / 10)
        if factor == 1:
            return 1.0
        rise = (now - filled_low) / (factor - low)
        step = np.divide(target - now, rise, out=np.full(now.size, np.inf), where=rise > 0).min()
        # With reserves or several stocks catch can rise again, so no step goes far.
        low, filled_low, factor = factor, now, min(factor + step, max(2 * factor, 0.1), 1.0)
    raise NotConvergedError
