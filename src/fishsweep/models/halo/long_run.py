"""Follow each run past its final year, until it is plain where it goes.

Runs go on in rounds, each twice as long as the last, and leave once they have a verdict. A run is never
moved towards an equilibrium: Newton's method only polishes one that the run has itself all but reached.
"""

from typing import NamedTuple

import numpy as np

from fishsweep.models.halo.equilibrium import find_equilibrium
from fishsweep.models.halo.kernels import run_on
from fishsweep.models.halo.lanes import FINES, FISHED, RESERVE, Rules, repack, unpack
from fishsweep.models.halo.statuses import COLLAPSED, CYCLING, UNDETERMINED, UNSETTLED
from fishsweep.models.points import NOT_FINITE, OK

_ROUNDS = (0, *(16 << doubling for doubling in range(12)))  # years; 65,520 in all
_ARRIVED = 1e-8  # relative distance from a stable equilibrium, within which the map is as good as linear
_SETTLED = 1e-4  # relative distance of the final year from the equilibrium
# An oscillation that never repeats itself is a cycle once its range holds from one long round to the next.
_LONG_ROUND = 2048
_SAME_RANGE = 2.5e-6  # per year of the round, so that one bound on damping serves every round
_LEAST_RANGE = 1e-6  # of the biomass
_FEWEST_CROSSINGS = 8


class LongRun(NamedTuple):
    status: np.ndarray
    biomass: np.ndarray  # NaN without an equilibrium, as is the slope
    slope: np.ndarray


def follow(blocks: np.ndarray, rules: Rules, count: int) -> LongRun:
    """`blocks` holds `count` runs at their final year, and is used up."""
    final_state, per_dollar = unpack(blocks, "state", count), unpack(blocks, "detection_per_dollar", count)
    status = np.empty(count, np.int8)
    equilibrium, slope = np.full((3, count), np.nan), np.full(count, np.nan)
    running, last_range = np.arange(count), np.zeros(count)
    for years in _ROUNDS:
        run_on(blocks, rules, years)
        find_equilibrium(blocks, rules)
        verdict, last_range = _judge(blocks, years, last_range)
        status[running] = verdict
        arrived = np.flatnonzero(verdict == OK)
        equilibrium[:, running[arrived]] = unpack(blocks, "equilibrium", running.size)[:, arrived]
        slope[running[arrived]] = unpack(blocks, "slope", running.size)[arrived]
        going_on = np.flatnonzero(verdict == UNDETERMINED)
        if not going_on.size:
            break
        blocks, running, last_range = repack(blocks, going_on), running[going_on], last_range[going_on]
    biomass, gap = equilibrium[FISHED] + equilibrium[RESERVE], np.abs(final_state - equilibrium)
    # Fines count by their effect: the change in ln(1 - detection), or in the fines themselves if that is less.
    fines_gap = gap[FINES] * per_dollar / (1 + per_dollar * equilibrium[FINES])
    status[np.maximum((gap[FISHED] + gap[RESERVE]) / biomass, fines_gap) > _SETTLED] = UNSETTLED
    return LongRun(status, biomass, slope)


def _judge(blocks: np.ndarray, years: int, last_range: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each run's status after a round of `years`, and the range of its biomass in that round."""

    def read(name: str) -> np.ndarray:
        return unpack(blocks, name, last_range.size)

    state, biomass_range = read("state"), read("highest") - read("lowest")
    biomass = state[FISHED] + state[RESERVE]
    cycling = read("returned") > 0
    if years >= _LONG_ROUND:
        cycling |= (
            (np.abs(biomass_range - last_range) < _SAME_RANGE * years * biomass_range)
            & (biomass_range > _LEAST_RANGE * biomass)
            & (read("travel") > _FEWEST_CROSSINGS * biomass_range)
        )
    verdicts = {
        NOT_FINITE: ~np.isfinite(biomass),
        COLLAPSED: biomass == 0,  # a small stock is not worth fishing and grows, so only 0 is for good
        OK: read("distance") < _ARRIVED,
        CYCLING: cycling,
    }
    return np.select(list(verdicts.values()), list(verdicts), UNDETERMINED), biomass_range
