"""The stocks on one map: their unfished state, their equilibrium under any fishing, and that equilibrium's gradient."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fishsweep.models.edom import kernels, solvers
from fishsweep.models.edom.fixed_point import NotConvergedError, Search, new_search
from fishsweep.models.edom.kernels import BIOMASS, MEAN_NUMBERS, NURSERY, SETTLING, Stocks
from fishsweep.models.edom.sea import Sea
from fishsweep.models.edom.spreading import through_sites
from fishsweep.models.edom.tiles import BUFFER_SIZE, Spread, spread

TOLERANCE = 1e-12
_FEWEST_SETTLING = 1e-6  # of the larvae that would settle with no drift
Room = tuple[Search, np.ndarray, np.ndarray]  # the last arguments of a solver, which it overwrites


class Populations:
    """Arrays run by stock first. `states` are the fish over their unfished means by cell, and never quite 0.

    Threads may share this object, as nothing in it changes once it is made.
    """

    def __init__(self, sea: Sea, settings: Mapping[str, Any]) -> None:
        self.names, self.traits, self._sea = list(settings["stocks"]), list(settings["stocks"].values()), sea
        self.unfished_biomass = np.array([traits["unfished_biomass"] for traits in self.traits])
        self.stocks = _pack(sea, settings)
        self._buffer_size = int(self.stocks.plans[self.stocks.maps[..., 0] + BUFFER_SIZE].max())
        self._means = self.stocks.traits[:, MEAN_NUMBERS:, None]
        self._scale_to_unfished()

    def room(self, search_size: int | None = None) -> Room:
        """Scratch space for one thread, by default for the search of one stock's state."""
        cells = self._sea.area.size
        search = new_search(2 * cells if search_size is None else search_size)
        return search, np.empty((solvers.ROWS, cells)), np.empty(self._buffer_size)

    def move(self, kind: int, values: np.ndarray) -> np.ndarray:
        """Apply one of the linear maps that kernels.py names."""
        out = np.empty(values.shape)
        solvers.move_each(self.stocks, kind, np.ascontiguousarray(values), out, np.empty(self._buffer_size))
        return out

    def biomass_per_recruit(self, fishing: np.ndarray) -> np.ndarray:
        """For fish that stay put. `fishing` is by (stock, place)."""
        natural, intercept, slope, weight = self.stocks.traits.T[: kernels.COMPENSATION, :, None]
        survival = natural * np.exp(-fishing)
        return (survival * intercept / (1 - survival) + weight) / (1 - slope * survival)

    def unfished_biomass_per_recruit(self) -> np.ndarray:
        return self.biomass_per_recruit(np.zeros(1))[:, 0]

    def fish(self, states: np.ndarray) -> np.ndarray:
        """By (stock, NUMBERS or BIOMASS, cell)."""
        return states.reshape(len(states), 2, -1) * self._means

    def have_collapsed(self, states: np.ndarray) -> np.ndarray:
        return states.sum(axis=1) < solvers.COLLAPSED * states.shape[1]

    def equilibrium(
        self, fishing: np.ndarray, start: np.ndarray, tolerance: float = TOLERANCE, room: Room | None = None
    ) -> np.ndarray:
        """The states under the mortality `fishing`."""
        states = start.copy()
        if not solvers.settle_fish(self.stocks, fishing, self.unfished, states, tolerance, *(room or self.room())):
            raise NotConvergedError
        return states

    def slope_in_mortality(
        self,
        fishing: np.ndarray,
        states: np.ndarray,
        direct: np.ndarray,
        worth: np.ndarray,
        tolerance: float,
        room: Room | None = None,
    ) -> np.ndarray:
        """d(direct . B)/dF by cell, at the equilibrium `states`; 0 for a stock that has collapsed.

        `worth` is the adjoint's start, and is updated. It has the shape of `states`, and may be 0.
        """
        slopes, room = np.zeros(fishing.shape), room or self.room()
        if not solvers.add_slopes_in_mortality(self.stocks, fishing, states, direct, worth, slopes, tolerance, *room):
            raise NotConvergedError
        return slopes

    def _scale_to_unfished(self) -> None:
        """Set the mean settlement from a first guess, then scale all so that unfished biomass is as given."""
        by_cell, survival = self.stocks.by_cell, self.stocks.traits[:, kernels.SURVIVAL]
        per_recruit = np.array([1 / (1 - survival), self.unfished_biomass_per_recruit()])
        guess = per_recruit.T[:, :, None] * by_cell[:, None, NURSERY]
        biomass = guess[:, BIOMASS]
        settling = (biomass * self.move(kernels.SETTLEMENT, biomass)).sum(axis=1)
        for name, traits, rows, own, settled in zip(self.names, self.traits, by_cell, biomass, settling, strict=True):
            undrifted = settled
            if any(traits.get("drift", ())):
                larvae = spread(self._sea.bell(traits["larval_km"]), rows[kernels.LARVAL_OUTPUT] * own)
                undrifted = own @ (rows[SETTLING] * larvae)
            if not settled > _FEWEST_SETTLING * undrifted:
                raise ValueError(
                    f"no larvae of {name} reach its habitat; check drift_km, connectivity and larval_output"
                )
        by_cell[:, SETTLING] *= (biomass.sum(axis=1) / settling)[:, None]
        self._take_as_unfished(guess)
        states = self.equilibrium(np.zeros(biomass.shape), self.unfished)
        for stock in np.flatnonzero(self.have_collapsed(states)):
            raise ValueError(
                f"{self.names[stock]} dies out even unfished; check drift_km, connectivity and compensation"
            )
        fish = self.fish(states)
        factor = (self.unfished_biomass / fish[:, BIOMASS].sum(axis=1))[:, None]
        by_cell[:, NURSERY] *= factor
        by_cell[:, SETTLING] /= factor
        self._take_as_unfished(fish * factor[:, None])

    def _take_as_unfished(self, fish: np.ndarray) -> None:
        self._means[:] = fish.mean(axis=2, keepdims=True)
        self.unfished = (fish / self._means).reshape(len(fish), -1)


def _pack(sea: Sea, settings: Mapping[str, Any]) -> Stocks:
    starts: dict[int, tuple[int, int]] = {}  # by the id of an operator, as stocks may share one
    operators: list[Spread] = []
    by_cell, maps, far_moves, far_shares, ones = [], [], [], list[np.ndarray](), np.ones(sea.area.size)
    for traits in settings["stocks"].values():
        habitat, home, adults = traits["habitat"], sea.bell(traits["home_range_km"]), sea.bell(traits["adult_km"])
        staying, leaving, moves, shares = sea.emigration(traits["emigration"], traits["adult_km"])
        finding = np.power(habitat, settings["larval_concentration"] - 1, out=np.zeros_like(ones), where=habitat > 0)
        movement = 1 / spread(home, sea.area), staying, leaving, leaving * sea.area
        by_cell.append([ones, sea.area, *movement, settings.get("larval_output", ones), finding, habitat * sea.area])
        larvae, larvae_back = _larval_operators(sea, traits)
        for operator in (home, adults, larvae, larvae_back):
            if id(operator) not in starts:
                starts[id(operator)] = sum(o.plan.size for o in operators), sum(o.weights.size for o in operators)
                operators.append(operator)
        first, middle, stop = sum(each.size for each in far_shares) + shares.size * np.arange(3)
        far_moves += [moves, moves[:, ::-1]]
        far_shares += [shares, shares]
        maps.append(
            [
                (*starts[id(home)], kernels.ONES, kernels.HOME_WEIGHT, 0, 0),
                (*starts[id(home)], kernels.HOME_WEIGHT, kernels.AREA, 0, 0),
                (*starts[id(larvae)], kernels.LARVAL_OUTPUT, SETTLING, 0, 0),
                (*starts[id(larvae_back)], SETTLING, kernels.LARVAL_OUTPUT, 0, 0),
                (*starts[id(adults)], kernels.LEAVING, kernels.AREA, first, middle),
                (*starts[id(adults)], kernels.AREA, kernels.LEAVING, middle, stop),
            ]
        )
    return Stocks(
        np.array([[*(traits[key] for key in kernels.TRAITS), 1.0, 1.0] for traits in settings["stocks"].values()]),
        np.array(by_cell),
        np.array(maps),
        np.concatenate([operator.plan for operator in operators]),
        np.concatenate([operator.weights for operator in operators]),
        np.ascontiguousarray(np.concatenate(far_moves)),
        np.concatenate(far_shares),
    )


def _larval_operators(sea: Sea, traits: Mapping[str, Any]) -> tuple[Spread, Spread]:
    if "connectivity" in traits:
        site, shares = traits["connectivity"]["site"], traits["connectivity"]["shares"]
        # Larvae that reach a site spread evenly over its water.
        density = shares / np.bincount(site, sea.area, len(shares))
        return through_sites(site, density.T), through_sites(site, density)
    sd, (east, south) = traits["larval_km"], traits["drift"]
    return sea.bell(sd, east, south), sea.bell(sd, -east, -south)
