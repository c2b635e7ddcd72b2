"""The smallest map model: one stock, with logistic growth in each cell and no movement.

With h = 1 - exp(-F), a year is B' = B - h B + r B (1 - B / K), so the equilibrium is B = K (1 - h / r).
Its biology is just r, and its state is B / K.
"""

from copy import copy

import numpy as np

from fishsweep.numerics import NotConvergedError
from fishsweep.spatial.fishing import gravity_effort
from fishsweep.spatial.interface import TOLERANCE, Equilibrium, Transient, YearStart

TONNES_PER_KM2, PRICE = 50.0, 2.0  # K, of habitat; and currency/t
_LEAST = 1e-12


class Logistic:
    """It has no gradients, and no larvae."""

    def __init__(self, seascape, growth_rate):
        self.seascape, self.growth_rate = seascape, growth_rate
        self.capacity = TONNES_PER_KM2 * (seascape.habitat * seascape.area)[None]
        self.prices, self.unfished_biomass = np.array([PRICE]), self.capacity.sum(axis=1)
        self.unfished = np.ones(self.capacity.shape)

    def fishing_mortality(self, fleets, effort):
        return fleets.catchability @ effort / self.seascape.area

    def equilibrium(self, fishing, start, tolerance):
        return np.maximum(1 + np.expm1(-fishing) / self.growth_rate, _LEAST)

    def under_fixed(self, fleets, effort, start, tolerance=TOLERANCE):
        return Equilibrium(self.equilibrium(self.fishing_mortality(fleets, effort), start, tolerance), effort)

    def under_gravity(self, fleets, allocation, start, tolerance=TOLERANCE):
        state = start
        for _ in range(10_000):
            reached = self.under_fixed(fleets, gravity_effort(allocation, self.availability(fleets, state)), state)
            if np.abs(reached.state - state).max() < tolerance:
                return reached
            state = state + 0.2 * (reached.state - state)
        raise NotConvergedError

    def project(self, fleets, allocation, start, recruitment_deviates):
        state, years = start.state, []
        for deviate in [*recruitment_deviates, None]:
            effort = gravity_effort(allocation, self.availability(fleets, state))
            catch = self.catch(fleets, state, effort, effort)
            years.append((self.biomass(state).sum(axis=1), catch, fleets.total_cost(effort)))
            if deviate is not None:
                escaping = np.exp(-self.fishing_mortality(fleets, effort))
                state = state * (escaping + deviate * self.growth_rate * (1 - state))
        return Transient(*(np.stack(series, -1) for series in zip(*years, strict=True)), YearStart(state), effort)

    def with_unfished_biomass(self, unfished_biomass):
        scaled = copy(self)
        scaled.capacity, scaled.unfished_biomass = (
            self.capacity * unfished_biomass / self.unfished_biomass,
            unfished_biomass,
        )
        return scaled

    def with_outside_larvae(self, shares, state):
        raise ValueError("it has no larvae")

    def living(self, state):
        return state * (state.max() > _LEAST)

    def biomass(self, state):
        return state * self.capacity

    def availability(self, fleets, state):
        return PRICE * fleets.catchability.T @ self.biomass(state)

    def catch(self, fleets, state, effort, counted):
        fishing = np.maximum(self.fishing_mortality(fleets, effort), 1e-300)
        mean_density = self.biomass(state) * -np.expm1(-fishing) / fishing / self.seascape.area
        return fleets.catchability * (mean_density @ counted.T)

    def one_cell_mortality(self, depletion):
        return -np.log1p(-self.growth_rate * (1 - depletion))

    def maps(self, state):
        return {}


class DifferentiableLogistic(Logistic):
    """It is its own adjoint solver, as it needs no workspace."""

    home_range_km, biomass_unit = np.zeros(1), np.ones(1)

    def adjoint_solver(self):
        return self

    def gradient(self, fishing, state, weights, tolerance):
        return -weights * self.capacity * np.exp(-fishing) / self.growth_rate * (state > _LEAST)

    def exposed(self, homed):
        return homed

    def time_in_home_cell(self):
        return np.ones(self.capacity.shape)

    def scaled_biomass(self, state):
        return self.biomass(state)

    def biomass_per_recruit(self, fishing):
        return self.equilibrium(fishing, None, 0)
