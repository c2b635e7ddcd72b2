"""EDOM's stocks on one seascape, as a DifferentiableMapModel. spatial/interface.py says what each method returns.

A state is by (stock, each cell's numbers and then each cell's biomass), over their unfished means, and never quite 0.
"""

from copy import copy
from typing import Self

import numpy as np

from fishsweep.models.edom.solver import kernels, movement
from fishsweep.models.edom.solver.biology import EdomBiology
from fishsweep.models.edom.solver.kernels import BIOMASS
from fishsweep.models.edom.solver.movement import LARVAL_OUTPUT, NURSERY, OUTSIDE, SETTLING
from fishsweep.numerics import NotConvergedError
from fishsweep.numerics.anderson import AndersonHistory, new_history
from fishsweep.numerics.tiles import apply_operator
from fishsweep.spatial.fishing import gravity_effort
from fishsweep.spatial.interface import TOLERANCE, Allocation, Equilibrium, Fleets, Transient, YearStart
from fishsweep.spatial.seascape import Seascape

_FEWEST_SETTLING = 1e-6  # of the larvae that would settle with no drift


class EdomPopulations:
    """Raises ValueError for a stock that cannot persist even unfished."""

    def __init__(self, seascape: Seascape, biology: EdomBiology) -> None:
        self.seascape, self._stocks, self.arrays = seascape, biology.stocks, movement.stock_arrays(seascape, biology)
        self.prices = np.array([stock.price for stock in biology.stocks])
        self.unfished_biomass = np.array([stock.unfished_biomass for stock in biology.stocks])
        self.home_range_km = np.array([stock.home_range_km for stock in biology.stocks])
        self._buffer_size = movement.buffer_size(self.arrays)
        self._scale_to_unfished()
        self.biomass_unit = self.arrays.traits[:, movement.MEAN_BIOMASS].copy()

    def with_unfished_biomass(self, unfished_biomass: np.ndarray) -> Self:
        scaled, factor = self._copy(), (unfished_biomass / self.unfished_biomass)[:, None]
        scaled.arrays.by_cell[:, NURSERY] *= factor
        scaled.arrays.by_cell[:, SETTLING] /= factor
        scaled.arrays.traits[:, movement.MEAN_NUMBERS :] *= factor
        scaled.unfished_biomass, scaled.biomass_unit = unfished_biomass, self.biomass_unit * factor[:, 0]
        return scaled

    def with_outside_larvae(self, shares: np.ndarray, state: np.ndarray) -> Self:
        opened = self._copy()
        opened.arrays.by_cell[:, OUTSIDE] = shares[:, None] * self._move(movement.SETTLEMENT, self.biomass(state))
        opened.arrays.by_cell[:, SETTLING] *= 1 - shares[:, None]
        return opened

    def under_fixed(
        self, fleets: Fleets, effort: np.ndarray, start: np.ndarray, tolerance: float = TOLERANCE
    ) -> Equilibrium:
        fishing = self.fishing_mortality(fleets, effort)
        return Equilibrium(self.adjoint_solver().equilibrium(fishing, start, tolerance), effort)

    def under_gravity(
        self, fleets: Fleets, allocation: Allocation, start: np.ndarray, tolerance: float = TOLERANCE
    ) -> Equilibrium:
        """Fish and effort are solved as one fixed point.

        Its effort part is availability, not effort itself. That fades with the fish, so the iteration does not
        chase the tiny biomass of collapsed stocks.
        """
        # From this start, a stock that had collapsed recovers in few steps, if it can.
        start, area = np.maximum(start, kernels.LOWEST_START * self.unfished), self.seascape.area
        unfished = self.availability(fleets, self.unfished).mean(axis=1)
        unit = np.where(unfished > 0, unfished, 1)  # of availability, by fleet
        weights = fleets.catchability * self.prices[:, None] / unit * self.biomass_unit[:, None]
        totals, attraction, background = allocation = allocation._replace(
            background=allocation.background / unit[:, None]
        )
        joint = np.concatenate([start.ravel(), (weights.T @ self.exposed(start[:, area.size :])).ravel()])
        floor = np.concatenate([kernels.FLOOR * self.unfished.ravel(), np.zeros(attraction.size)])
        per_share, shares, workspace = (
            fleets.catchability * totals,
            np.empty(attraction.shape),
            self.workspace(joint.size),
        )
        if not kernels.solve_gravity(
            self.arrays, per_share, weights, attraction, background, joint, floor, shares, tolerance, *workspace
        ):
            raise NotConvergedError
        state = joint[: start.size].reshape(start.shape)
        # With every stock gone, where the last fish lay is an accident of the iteration.
        availability = joint[start.size :].reshape(attraction.shape) * self.living(state).any()
        return Equilibrium(state, gravity_effort(allocation, availability))

    def project(
        self, fleets: Fleets, allocation: Allocation, start: YearStart, recruitment_deviates: np.ndarray
    ) -> Transient:
        """`unborn` is the kernel's ring of recruits, and the number of years since the steady past."""
        (stocks, count), years, cells = fleets.catchability.shape, len(recruitment_deviates) + 1, fleets.cost.shape[1]
        weights = np.ascontiguousarray(fleets.catchability.T * self.prices * self.biomass_unit)
        effort, follow_fish = gravity_effort(allocation, np.zeros(fleets.cost.shape)), bool(allocation.attraction.any())
        fleet_arrays = kernels.FleetArrays(fleets.catchability, weights, fleets.cost, *allocation, effort, follow_fish)
        ages, (_, work, buffer) = np.array([stock.recruit_age or 1 for stock in self._stocks]), self.workspace(0)
        records = np.empty((stocks, years)), np.empty((stocks, count, years)), np.empty((count, years))
        state, first_year = start.state.copy(), start.unborn[1] if start.unborn else 0
        pending = start.unborn[0].copy() if start.unborn else np.empty((stocks, ages.max(), cells))
        workspace = pending, np.empty((stocks, cells)), np.empty(2 * cells), work, buffer
        kernels.project_years(
            self.arrays, fleet_arrays, state, ages, first_year, recruitment_deviates, records, *workspace
        )
        return Transient(*records, YearStart(state, (pending, first_year + years - 1)), effort)

    def living(self, state: np.ndarray) -> np.ndarray:
        return state * ~self._has_collapsed(state)[:, None]

    def biomass(self, state: np.ndarray) -> np.ndarray:
        return self._fish(state)[:, BIOMASS]

    def availability(self, fleets: Fleets, state: np.ndarray) -> np.ndarray:
        return (fleets.catchability.T * self.prices) @ self.exposed(self.biomass(state))

    def catch(self, fleets: Fleets, state: np.ndarray, effort: np.ndarray, counted: np.ndarray) -> np.ndarray:
        """Catch per effort follows the season's mean biomass, B (1 - exp(-F)) / F, so catch equals the fish removed."""
        fishing = self.fishing_mortality(fleets, effort)
        mean_survival = np.divide(-np.expm1(-fishing), fishing, out=np.ones_like(fishing), where=fishing > 0)
        density = self.exposed(self.biomass(state) * mean_survival) / self.seascape.area
        return fleets.catchability * (density @ counted.T)

    def one_cell_mortality(self, depletion: np.ndarray) -> np.ndarray:
        """From the root of a quadratic in survival."""
        natural, intercept, slope, weight, compensation = self.arrays.traits.T[: movement.MEAN_NUMBERS]
        needed = (1 + (compensation - 1) * np.minimum(depletion, 1)) / compensation
        per_recruit = self._unfished_biomass_per_recruit() * needed
        constant, linear = per_recruit - weight, per_recruit * (1 + slope) + intercept - weight
        with np.errstate(all="ignore"):  # there is no root where even the recruits alone are too many
            survival = 2 * constant / (linear + np.sqrt(linear**2 - 4 * per_recruit * slope * constant))
            mortality = np.maximum(np.log(natural / survival), 0)
        return np.where(depletion < 1, np.where((constant > 0) & (survival > 0), mortality, np.inf), 0.0)

    def maps(self, state: np.ndarray) -> dict[str, np.ndarray]:
        biomass = self.biomass(state)
        return {
            "exposed_biomass_map": self.exposed(biomass),
            "settlement_map": self._move(movement.SETTLEMENT, biomass) + self.arrays.by_cell[:, OUTSIDE],
        }

    def adjoint_solver(self) -> "EdomAdjointSolver":
        return EdomAdjointSolver(self)

    def fishing_mortality(self, fleets: Fleets, effort: np.ndarray) -> np.ndarray:
        return self._move(movement.MORTALITY, fleets.catchability @ effort)

    def exposed(self, homed: np.ndarray) -> np.ndarray:
        return self._move(movement.EXPOSURE, homed)

    def time_in_home_cell(self) -> np.ndarray:
        return movement.time_in_home_cell(self.arrays)

    def scaled_biomass(self, state: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(state[:, self.seascape.area.size :])

    def biomass_per_recruit(self, fishing: np.ndarray) -> np.ndarray:
        """(s alpha / (1 - s) + wk) / (1 - rho s), in kg, with s the survival."""
        natural, intercept, slope, weight = self.arrays.traits.T[: movement.COMPENSATION, :, None]
        survival = natural * np.exp(-fishing)
        return (survival * intercept / (1 - survival) + weight) / (1 - slope * survival)

    def workspace(self, unknowns: int) -> tuple[AndersonHistory, np.ndarray, np.ndarray]:
        """A solver's `history`, `work` and `buffer`: for one thread, to solve for so many unknowns at a time."""
        work = np.empty((kernels.WORK_ROWS, self.seascape.area.size))
        return new_history(unknowns), work, np.empty(self._buffer_size)

    @property
    def _means(self) -> np.ndarray:
        """(stock, NUMBERS or BIOMASS, 1): the unfished means by cell."""
        return self.arrays.traits[:, movement.MEAN_NUMBERS :, None]

    def _copy(self) -> Self:
        """One whose traits and rows by cell may be changed."""
        other = copy(self)
        other.arrays = self.arrays._replace(traits=self.arrays.traits.copy(), by_cell=self.arrays.by_cell.copy())
        return other

    def _move(self, kind: int, values: np.ndarray) -> np.ndarray:
        """Apply one of the linear maps that movement.py names, to `values` by (stock, cell)."""
        out = np.empty(values.shape)
        movement.move_each(self.arrays, kind, np.ascontiguousarray(values), out, np.empty(self._buffer_size))
        return out

    def _fish(self, state: np.ndarray) -> np.ndarray:
        """By (stock, NUMBERS or BIOMASS, cell)."""
        return state.reshape(len(state), 2, -1) * self._means

    def _has_collapsed(self, state: np.ndarray) -> np.ndarray:
        return state.sum(axis=1) < kernels.COLLAPSED * state.shape[1]

    def _unfished_biomass_per_recruit(self) -> np.ndarray:
        return self.biomass_per_recruit(np.zeros(1))[:, 0]

    def _scale_to_unfished(self) -> None:
        """Set the mean settlement from a first guess, then scale all so that unfished biomass is as given."""
        by_cell, survival = self.arrays.by_cell, self.arrays.traits[:, movement.SURVIVAL]
        per_recruit = np.array([1 / (1 - survival), self._unfished_biomass_per_recruit()])
        guess = per_recruit.T[:, :, None] * by_cell[:, None, NURSERY]
        biomass = guess[:, BIOMASS]
        settlement = (biomass * self._move(movement.SETTLEMENT, biomass)).sum(axis=1)
        self._check_larvae_settle(biomass, settlement)
        by_cell[:, SETTLING] *= (biomass.sum(axis=1) / settlement)[:, None]
        self._take_as_unfished(guess)
        state = self.adjoint_solver().equilibrium(np.zeros(biomass.shape), self.unfished, TOLERANCE)
        for stock, has_collapsed in zip(self._stocks, self._has_collapsed(state), strict=True):
            if has_collapsed:
                raise ValueError(f"{stock.name} dies out even unfished; check drift_km, connectivity and compensation")
        fish = self._fish(state)
        factor = (self.unfished_biomass / fish[:, BIOMASS].sum(axis=1))[:, None]
        by_cell[:, NURSERY] *= factor
        by_cell[:, SETTLING] /= factor
        self._take_as_unfished(fish * factor[:, None])

    def _check_larvae_settle(self, biomass: np.ndarray, settlement: np.ndarray) -> None:
        """`settlement` is by stock: the sum over cells of settling larvae, weighted by `biomass`."""
        for stock, rows, own, settlers in zip(self._stocks, self.arrays.by_cell, biomass, settlement, strict=True):
            without_drift = settlers
            if (dispersal := stock.larval_dispersal.without_drift()) != stock.larval_dispersal:
                larvae = apply_operator(dispersal.operators(self.seascape)[0], rows[LARVAL_OUTPUT] * own)
                without_drift = own @ (rows[SETTLING] * larvae)
            if not settlers > _FEWEST_SETTLING * without_drift:
                advice = "check drift_km, connectivity and larval_output"
                raise ValueError(f"no larvae of {stock.name} reach its habitat; {advice}")

    def _take_as_unfished(self, fish: np.ndarray) -> None:
        self._means[:] = fish.mean(axis=2, keepdims=True)
        self.unfished = (fish / self._means).reshape(len(fish), -1)


class EdomAdjointSolver:
    """An AdjointSolver. It solves one stock at a time, and starts each adjoint from the last."""

    def __init__(self, populations: EdomPopulations) -> None:
        self._arrays, self._unfished = populations.arrays, populations.unfished
        self._workspace, self._adjoint = populations.workspace(self._unfished.shape[1]), np.zeros(self._unfished.shape)

    def equilibrium(self, fishing: np.ndarray, start: np.ndarray, tolerance: float) -> np.ndarray:
        state = start.copy()
        if not kernels.solve_fixed(self._arrays, fishing, self._unfished, state, tolerance, *self._workspace):
            raise NotConvergedError
        return state

    def gradient(self, fishing: np.ndarray, state: np.ndarray, weights: np.ndarray, tolerance: float) -> np.ndarray:
        gradient = np.zeros(fishing.shape)
        if not kernels.solve_adjoint(
            self._arrays, fishing, state, weights, self._adjoint, gradient, tolerance, *self._workspace
        ):
            raise NotConvergedError
        return gradient
