"""The value of an effort map at equilibrium, and its gradient."""

import numpy as np

from fishsweep.models.edom import kernels
from fishsweep.models.edom.fishery import Fishery
from fishsweep.models.edom.vectors import dot, total_size
from fishsweep.numerics.compilation import in_place_kernel

_TOLERANCE = 1e-9
_ADJOINT_SLACK = 10  # its tolerance over the equilibrium's


class Objective:
    """The value of the `free` fleets, less the price of passing a limit. Each solve starts from the last."""

    def __init__(self, fishery: Fishery, free: np.ndarray, limits: np.ndarray, states: np.ndarray) -> None:
        self._fishery, self._all_free, self._limits = fishery, free.all(), limits
        self._catchability, self._cost = fishery.catchability * free, fishery.cost * free[:, None]
        self._worth, self._room = np.zeros(states.shape), fishery.populations.room()
        self.states = states
        self.multipliers, self.stiffness = np.zeros(len(states)), 1.0
        self.excess = np.zeros(len(states))  # harvest rate over its limit, less 1

    def __call__(
        self, effort: np.ndarray, tolerance: float = _TOLERANCE, with_gradient: bool = True
    ) -> tuple[float, np.ndarray]:
        fishery, populations = self._fishery, self._fishery.populations
        fishing = fishery.mortality(effort)
        self.states = populations.equilibrium(fishing, self.states, tolerance, self._room)
        own = fishing if self._all_free else populations.move(kernels.MORTALITY, self._catchability @ effort)
        slope, direct = np.empty(fishing.shape), np.empty(fishing.shape)
        terms = fishery.prices, self._limits, self.multipliers, self.stiffness
        value = _appraise(
            populations.stocks.traits, self.states, fishing, own, terms, self.excess, slope, direct, self._room[1]
        )
        value -= np.vdot(self._cost, effort)
        if not with_gradient:
            return value, np.zeros(effort.shape)
        slope += populations.slope_in_mortality(
            fishing, self.states, direct, self._worth, _ADJOINT_SLACK * tolerance, self._room
        )
        return value, self._catchability.T @ fishery.exposed(slope) / fishery.sea.area - self._cost


@in_place_kernel
def _appraise(
    traits: np.ndarray,
    states: np.ndarray,
    fishing: np.ndarray,
    own_fishing: np.ndarray,
    terms: tuple[np.ndarray, np.ndarray, np.ndarray, float],
    excess: np.ndarray,
    slopes: np.ndarray,
    directs: np.ndarray,
    work: np.ndarray,
) -> float:
    """Revenue less penalties. Fills its `slopes` in the free fleets' F at fixed biomass, and `directs` in biomass."""
    (prices, limits, multipliers, stiffness), count, value = terms, fishing.shape[1], 0.0
    escaping, present, remaining = work[0], work[1], work[2]
    for stock in range(len(states)):
        biomass, total, own, price = states[stock][count:], fishing[stock], own_fishing[stock], prices[stock]
        tonnes, slope, direct = traits[stock, kernels.MEAN_BIOMASS], slopes[stock], directs[stock]
        kernels.survive(1.0, total, escaping)
        for i in range(count):
            present[i] = kernels.mean_survival(total[i], escaping[i])
            remaining[i] = present[i] * biomass[i]
        size = total_size(biomass)
        rate = dot(remaining, total) / size
        excess[stock] = rate / limits[stock] - 1
        multiplier = multipliers[stock]
        pull = max(multiplier + stiffness * excess[stock], 0.0)
        value += price * tonnes * dot(remaining, own) - (pull - multiplier) * (pull + multiplier) / (2 * stiffness)
        toll = pull / (limits[stock] * tonnes * size)  # on a tonne caught
        for i in range(count):
            own_share = own[i] / total[i] if total[i] > 0 else 1.0
            gain = price * (present[i] + own_share * (escaping[i] - present[i])) - toll * escaping[i]
            slope[i] = tonnes * biomass[i] * gain
            direct[i] = price * present[i] * own[i] - toll * (present[i] * total[i] - rate)
    return value
