"""Effort that follows profit: the ideal free distribution, for one year or at equilibrium with the fish.

Each fleet spends its total, even at a loss, so that its profit per unit of effort is equal wherever it fishes and no
higher anywhere else that it may fish. For fleet g in cell j, that profit is

    sum over stocks of  price x catchability x exposed(B (1 - exp(-F)) / F)_j / area_j,  less cost_gj.

Fish that roam make many maps of effort almost equally good, and fleets that are alike could swap grounds. So profit is
lowered by a slight crowding, in proportion to the share of the fleet's effort that is in the cell. That picks the most
even of those maps, and treats alike fleets alike.

Each step takes the fish homed in a cell to respond linearly to their F, which leaves a concave quadratic in effort to
maximise. Within a year that is Newton's method. At equilibrium the response starts as that of biomass per recruit, and
the part due to recruitment is learnt on the way: by BFGS updates at first, and then by Anderson acceleration.
If that fails, as it may near collapse, fish and effort are iterated together.
"""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fishsweep.numerics import NotConvergedError
from fishsweep.numerics.anderson import (
    CONVERGED,
    FAILED,
    AndersonHistory,
    accelerate,
    anderson_mix,
    new_history,
    restart,
)
from fishsweep.numerics.compilation import in_place_kernel
from fishsweep.numerics.simplex_qp import Quadratic, best_shares
from fishsweep.spatial.interface import TOLERANCE, DifferentiableMapModel, Equilibrium, Fleets

# From F to the biomass, and to the rate at which its logarithm falls with the cell's own F; all by (stock, cell).
_Response = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray | float]]
# The crowding with all of a fleet's effort in one cell, as a share of its mean revenue per effort. Between small and
# large maps it grows as the square of the number of cells.
_LEAST_CROWDING, _MOST_CROWDING, _SMALL_MAP = 1e-6, 1e-4, 300
_LEAST_REVENUE = 1e-4  # of the unfished revenue and the spread of costs, so that crowding outlasts the fish
_CLOSEST = 1e-9  # the smallest relative change in F that is sought
_YEARLY = 1e-8  # and within a year, where the error after that step is far smaller
_REDUCTION = 0.03  # of the differences in profit, in one step
_NEAR = 1e-3  # the relative change in F below which Anderson acceleration takes over
_FEWEST_FISH, _LARGEST_TRACE = 1e-12, 1e-3  # of the unfished stock
_MOST_STEPS, _MOST_TRIALS, _MOST_SWEEPS = 50, 20, 2000
_SECANTS, _MEMORY = 6, 10
_NUDGE = 1e-6  # in F


def ideal_free_equilibrium(
    model: DifferentiableMapModel,
    fleets: Fleets,
    totals: np.ndarray,
    allowed: np.ndarray,
    start: np.ndarray,
    guess: np.ndarray | None = None,
    tolerance: float = TOLERANCE,
) -> Equilibrium:
    """The fish and the effort at equilibrium, sought from the state `start`. Raises NotConvergedError.

    `totals` of effort are by fleet, and `allowed` says by (fleet, cell) where each may fish. A fleet that may fish
    nowhere has no effort. `guess` is the effort of a similar problem, whatever its totals and its open water.
    """
    fishery, solver, state = _Fishery(model, fleets, totals, allowed), model.adjoint_solver(), start
    if not fishery.fishes.any():
        return model.under_fixed(fleets, np.zeros(allowed.shape), start, tolerance)

    def respond(fishing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        nonlocal state
        state = solver.equilibrium(fishing, state, min(0.01 * closeness, max(tolerance, TOLERANCE)))
        return model.biomass(state), _sensitivity(model, fishing)

    shares, closeness = fishery.shares_of(guess), max(10 * tolerance, _CLOSEST)
    try:
        shares = fishery.settle(respond, shares, closeness, _SECANTS, _NEAR)
    except NotConvergedError:
        rough, shares = _by_sweeps(model, fishery, start, shares, 0.1 * closeness)
        try:
            state = rough
            shares = fishery.settle(respond, shares, closeness, 0, np.inf)
        except NotConvergedError:
            # Sweeps keep a trace of a collapsed stock, so their effort stands only if the fish come out the same.
            state = model.under_fixed(fleets, fishery.effort(shares), rough, tolerance).state
            difference = np.abs(model.biomass(state) - model.biomass(rough)).sum(axis=1) / model.unfished_biomass
            if difference.max() > max(_LARGEST_TRACE, 10 * closeness):
                raise
    return model.under_fixed(fleets, fishery.effort(shares), state, tolerance)


def ideal_free_effort(
    model: DifferentiableMapModel,
    fleets: Fleets,
    totals: np.ndarray,
    allowed: np.ndarray,
    state: np.ndarray,
    guess: np.ndarray | None = None,
) -> np.ndarray:
    """One year's effort by (fleet, cell), given the `state` at its start. The rest is as for the equilibrium."""
    fishery, biomass = _Fishery(model, fleets, totals, allowed), model.biomass(state)
    if not fishery.fishes.any():
        return np.zeros(allowed.shape)
    return fishery.effort(fishery.settle(lambda _: (biomass, 0.0), fishery.shares_of(guess), _YEARLY, 0, 0.0))


class _Outcome(NamedTuple):
    """What follows from one map of effort. Revenue and profit are those of a fleet's whole total, in currency/yr."""

    shares: np.ndarray  # (fleet, cell), of each fleet's total
    fishing: np.ndarray  # (stock, cell)
    value: np.ndarray  # (stock, cell): price times the season's mean biomass, by home cell
    decline: np.ndarray  # (stock, cell): the fall in `value` for a unit rise in the cell's F, at fixed recruitment
    profit: np.ndarray  # (fleet, cell)
    revenue: np.ndarray  # by fleet, at the season's start, for effort spread evenly over its water


class _Fishery:
    """The fleets that fish at all. Their effort is held as shares of their totals, by (fleet, cell)."""

    def __init__(self, model: DifferentiableMapModel, fleets: Fleets, totals: np.ndarray, allowed: np.ndarray) -> None:
        self._model, self._area, self._centres = model, model.seascape.area, model.seascape.centres()
        self.fishes = (totals > 0) & allowed.any(axis=1)
        self._totals, self._allowed = totals[self.fishes, None], allowed[self.fishes]
        self._loadings = fleets.catchability[:, self.fishes] * self._totals.T
        # Only differences in cost matter, and a large common part would hide small revenues in rounding.
        cost = fleets.cost[self.fishes] * self._totals
        self._cost = np.where(self._allowed, cost - np.where(self._allowed, cost, np.inf).min(axis=1)[:, None], 0)
        stocks, cells = len(self._loadings), self._area.size
        self._one_per_stock = Fleets(("",) * stocks, np.eye(stocks), np.zeros((stocks, cells)))
        self._even = self._allowed * self._area / (self._allowed @ self._area)[:, None]
        self._crowding = _LEAST_CROWDING * np.clip((cells / _SMALL_MAP) ** 2, 1, _MOST_CROWDING / _LEAST_CROWDING)
        scale = self._mean_revenue(model.biomass(model.unfished)) + (self._even * self._cost).sum(axis=1)
        self._least_revenue = np.where(scale > 0, _LEAST_REVENUE * scale, 1)

    def shares_of(self, guess: np.ndarray | None) -> np.ndarray:
        """The shares of the effort `guess` in allowed cells. They are even for a fleet that has none there."""
        if guess is None:
            return self._even
        kept = np.maximum(guess[self.fishes], 0) * self._allowed
        sums = kept.sum(axis=1, keepdims=True)
        return np.divide(kept, sums, out=self._even.copy(), where=sums > 0)

    def effort(self, shares: np.ndarray) -> np.ndarray:
        """By (fleet, cell), for all the fleets."""
        effort = np.zeros((self.fishes.size, self._area.size))
        effort[self.fishes] = self._totals * shares
        return effort

    def fishing(self, shares: np.ndarray) -> np.ndarray:
        """F by (stock, cell)."""
        return self._mortality(self._loadings @ shares)

    def settle(
        self, respond: _Response, start: np.ndarray, tolerance: float, most_secants: int, near: float
    ) -> np.ndarray:
        """The shares, once a step changes F by less than the share `tolerance`. Raises NotConvergedError.

        Steps that change F by less than the share `near` are accelerated, and the others have a line search.
        """

        def outcome_of(shares: np.ndarray) -> _Outcome:
            return self.outcome(shares, self.fishing(shares), respond)

        best, now, lowest = start, outcome_of(start), np.inf
        secants, history = deque[np.ndarray](maxlen=most_secants), deque[tuple[np.ndarray, np.ndarray]](maxlen=_MEMORY)
        for _ in range(_MOST_STEPS):
            problem = self.quadratic(now, secants)
            # The split between fleets hardly shows in F, so the last step is solved in full.
            for reduction in (_REDUCTION, 0.0):
                best = best_shares(problem, best, reduction, tolerance**1.5)
                change = self.fishing(best) - now.fishing
                if (size := np.abs(change).sum() / max(now.fishing.sum(), 1e-300)) >= tolerance:
                    break
            else:
                return best
            if len(history) > 1 and size > 2 * lowest and most_secants:
                near = lowest / 3
            if size > near:
                history.clear()
            if not history:
                weight, lowest = np.sqrt(now.decline), size
            lowest = min(lowest, size)
            # The residual is in F, which is better determined than the shares.
            history.append((best.ravel(), (weight * change).ravel()))
            if len(history) > 1:
                now = outcome_of(anderson_mix(history).reshape(best.shape))
                continue
            last, now = now, self._line_search(now, best, outcome_of)
            secants.append(np.array([now.fishing - last.fishing, last.value - now.value]))
        raise NotConvergedError

    def outcome(self, shares: np.ndarray, fishing: np.ndarray, respond: _Response) -> _Outcome:
        """What follows once the fish `respond` to the mortality `fishing`, which is due to the `shares`."""
        positive = np.maximum(fishing, 1e-300)  # an accelerated step may fall slightly below 0
        biomass, sensitivity = respond(positive)
        value = self._model.prices[:, None] * biomass * (-np.expm1(-positive) / positive)
        moderate = np.clip(positive, 1e-4, 500)
        decline = value * (sensitivity + 1 / np.maximum(positive, moderate) - 1 / np.expm1(moderate))
        revenue = self._mean_revenue(biomass) + self._least_revenue
        return _Outcome(shares, fishing, value, decline, self._revenue(value) - self._cost, revenue)

    def quadratic(self, now: _Outcome, secants: Sequence[np.ndarray] = ()) -> Quadratic:
        """The quadratic in shares whose gradient is profit, if the value of the fish is linear in F from `now` on."""
        model, fall = self._model, _fall_in_value(now.decline, secants)
        return Quadratic(
            linear=now.profit + self._revenue(fall(now.fishing)),
            allowed=self._allowed,
            crowding=self._crowding * now.revenue,
            loadings=self._loadings,
            couple=lambda pressure: model.exposed(fall(self._mortality(pressure))) / self._area,
            diagonal=np.maximum(model.exposed(now.decline), 0) * model.time_in_home_cell() / self._area**2,
            correlation=self._overlap,
            unit=now.revenue,
        )

    def _line_search(self, now: _Outcome, best: np.ndarray, outcome_of: Callable[[np.ndarray], _Outcome]) -> _Outcome:
        """The outcome of moving towards the shares `best`, for about as long as effort gains by moving."""
        step = best - now.shares

        def gain(outcome: _Outcome) -> float:
            net = outcome.profit - self._crowding * outcome.revenue[:, None] * outcome.shares
            return float(np.vdot(net - (net * outcome.shares).sum(axis=1, keepdims=True), step))

        trial, first = outcome_of(best), gain(now)
        low, high, at_low, at_high = 0.0, 1.0, first, gain(trial)
        if first <= 0 or at_high > -0.3 * first:
            return trial
        for _ in range(_MOST_TRIALS):
            length = low + (high - low) * min(max(at_low / (at_low - at_high), 0.1), 0.9)
            trial = outcome_of(now.shares + length * step)
            if abs(at_trial := gain(trial)) < 0.3 * first:
                break
            if at_trial > 0:
                low, at_low = length, at_trial
            else:
                high, at_high = length, at_trial
        return trial

    def _overlap(self, cells: np.ndarray) -> np.ndarray:
        """(stock, cell, cell): from 0 to 1, how far two of the `cells` share their fish, if the sea were open."""
        east, south = self._centres[cells].T
        squares = (east - east[:, None]) ** 2 + (south - south[:, None]) ** 2
        ranges = np.maximum(self._model.home_range_km, 1e-6)[:, None, None]
        exponents = squares * (-0.25 / ranges**2)
        return np.exp(exponents, out=np.zeros(exponents.shape), where=exponents > -30)

    def _mortality(self, pressure: np.ndarray) -> np.ndarray:
        """F, from catchability times effort summed over fleets; both by (stock, cell)."""
        return self._model.fishing_mortality(self._one_per_stock, pressure)

    def _revenue(self, value: np.ndarray) -> np.ndarray:
        """(fleet, cell), from the `value` of the fish by (stock, home cell)."""
        return self._loadings.T @ (self._model.exposed(value) / self._area)

    def _mean_revenue(self, biomass: np.ndarray) -> np.ndarray:
        return (self._even * self._revenue(self._model.prices[:, None] * biomass)).sum(axis=1)


def _by_sweeps(
    model: DifferentiableMapModel, fishery: _Fishery, start: np.ndarray, shares: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """The state and the shares at equilibrium, with the fish and their F iterated together. Raises NotConvergedError.

    Near collapse, a stock's equilibrium swings widely with F, and has a kink. One sweep of the model's solver, which
    is what an infinite tolerance gives, does neither. So this is surer than `_Fishery.settle`, though slower.
    """
    solver, fishing = model.adjoint_solver(), fishery.fishing(shares)
    unit = max(fishing.mean(), 1e-300)
    joint = np.append(solver.equilibrium(fishing, start, np.inf), fishing / unit)
    state, scaled = joint[: start.size].reshape(start.shape), joint[start.size :].reshape(fishing.shape)
    floor = np.append(_FEWEST_FISH * model.unfished, np.full(fishing.size, -np.inf))
    history = new_history(joint.size)

    def respond(fishing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return model.biomass(solver.equilibrium(fishing, state, np.inf)), _sensitivity(model, fishing)

    for count in range(_MOST_SWEEPS):
        problem = fishery.quadratic(fishery.outcome(shares, unit * scaled, respond))
        shares = best_shares(problem, shares, _REDUCTION, 0.0)
        fishing = fishery.fishing(shares)
        stepped = np.append(solver.equilibrium(fishing, state, np.inf), fishing / unit)
        progress = _accelerate(history, count, joint, stepped, floor, tolerance)
        if progress == CONVERGED:
            return state, best_shares(problem, shares, 0.0, 0.0)
        if progress == FAILED:
            break
    raise NotConvergedError


@in_place_kernel
def _accelerate(
    history: AndersonHistory, count: int, joint: np.ndarray, stepped: np.ndarray, floor: np.ndarray, tolerance: float
) -> int:
    if count == 0:
        restart(history)
    return accelerate(history, joint, stepped, floor, tolerance)


def _sensitivity(model: DifferentiableMapModel, fishing: np.ndarray) -> np.ndarray:
    """-d log(biomass per recruit) / dF, by (stock, cell). It looks back, where a stock that has just died out lived."""
    lower = np.maximum(fishing - _NUDGE, 0)
    return np.maximum(model.biomass_per_recruit(lower) / model.biomass_per_recruit(lower + _NUDGE) - 1, 0) / _NUDGE


def _fall_in_value(decline: np.ndarray, secants: Sequence[np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
    """The linear map from a rise in F to the fall in the value of the fish, both by (stock, cell).

    It is `decline` in each cell, with a BFGS update for each stock from each of the `secants`: pairs of a rise and
    the fall that followed it.
    """
    vectors, signs = np.zeros((len(decline), 2 * len(secants), decline.shape[1])), np.tile([1.0, -1.0], len(secants))

    def fall(rise: np.ndarray) -> np.ndarray:
        if not signs.size:
            return decline * rise
        return decline * rise + np.vecmat(signs * np.matvec(vectors, rise), vectors)

    for k, (rise, seen) in enumerate(secants):
        falls = np.stack([seen, fall(rise)], axis=1)
        curvatures = np.matvec(falls, rise)
        is_concave = (curvatures[:, 0] > 0.2 * curvatures[:, 1]) & (curvatures[:, 1] > 0)
        vectors[is_concave, 2 * k : 2 * k + 2] = falls[is_concave] / np.sqrt(curvatures[is_concave, :, None])
    return fall
