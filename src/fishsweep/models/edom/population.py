"""One stock on one map: its unfished state, its equilibrium under any fishing, and that equilibrium's gradient."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fishsweep.models.edom import kernels
from fishsweep.models.edom.fixed_point import settle
from fishsweep.models.edom.kernels import BIOMASS, NUMBERS, NURSERY, SETTLING, Stock
from fishsweep.models.edom.sea import Sea
from fishsweep.models.edom.spreading import Spread, through_sites

TOLERANCE = 1e-12
# As shares of the unfished state.
_FLOOR = 1e-12
_LOWEST_START = 1e-6
_COLLAPSED = 1e-8
_FEWEST_SETTLING = 1e-6  # of the larvae that would settle with no drift


class Population:
    """Solvers work on `state`: the fish over their unfished means by cell, flattened, and never quite 0."""

    def __init__(self, name: str, traits: Mapping[str, Any], sea: Sea, settings: Mapping[str, Any]) -> None:
        self.name, self.traits, self._sea = name, traits, sea
        habitat = traits["habitat"]
        staying, leaving, far_moves, far_shares = sea.emigration(traits["emigration"], traits["adult_km"])
        home = sea.bell(traits["home_range_km"])
        by_cell = [
            sea.area,
            1 / kernels.spread(home, sea.area),
            staying,
            leaving,
            settings.get("larval_output", np.ones_like(habitat)),
            np.power(habitat, settings["larval_concentration"] - 1, out=np.zeros_like(habitat), where=habitat > 0),
            habitat * sea.area,
        ]
        larvae, larvae_back = self._larval_operators()
        self.stock = Stock(
            **{key: traits[key] for key in Stock._fields if key in traits},
            mean_numbers=1.0,
            mean_biomass=1.0,
            by_cell=np.array(by_cell),
            home=home,
            adults=sea.bell(traits["adult_km"]),
            larvae=larvae,
            larvae_back=larvae_back,
            far_moves=far_moves,
            far_shares=far_shares,
        )
        self._scale_to_unfished()

    def biomass_per_recruit(self, fishing: Any) -> Any:
        survival = self.stock.survival * np.exp(-fishing)
        grown = survival * self.stock.growth_intercept / (1 - survival) + self.stock.recruit_weight
        return grown / (1 - self.stock.growth_slope * survival)

    def fish(self, state: np.ndarray) -> np.ndarray:
        return state.reshape(2, -1) * self._means

    def has_collapsed(self, state: np.ndarray) -> bool:
        return bool(state.mean() < _COLLAPSED)

    def lifted(self, state: np.ndarray) -> np.ndarray:
        """A start from which a stock that had collapsed recovers in few steps, if it can."""
        return np.maximum(state, _LOWEST_START * self.unfished)

    def equilibrium(self, fishing: np.ndarray, start: np.ndarray, tolerance: float = TOLERANCE) -> np.ndarray:
        return settle(
            lambda state: kernels.sweep(self.stock, fishing, state), self.lifted(start), tolerance, self.floor
        )

    def slope_in_mortality(
        self, fishing: np.ndarray, fish: np.ndarray, direct: np.ndarray, worth: np.ndarray, tolerance: float
    ) -> np.ndarray:
        """d(direct . B)/dF by cell, at the equilibrium `fish`. `worth` is the adjoint's start, and is updated."""
        stock, weight = self.stock, self._means / self._means[BIOMASS]
        survival = stock.survival * np.exp(-fishing)
        crowding = 1 + (stock.compensation - 1) * kernels.settlement(stock, fish[BIOMASS])
        recruit_slope = stock.by_cell[NURSERY] * stock.compensation / crowding**2
        unit = (np.abs(direct).mean() or 1.0) / weight
        moved = np.empty_like(worth)

        def step(scaled: np.ndarray) -> np.ndarray:
            moved[:] = kernels.adjoint_sweep(
                stock, survival, recruit_slope, direct, scaled.reshape(2, -1) * unit, worth
            )
            return (worth / unit).ravel()

        settle(step, (worth / unit).ravel(), tolerance)
        grown = stock.growth_intercept * fish[NUMBERS] + stock.growth_slope * fish[BIOMASS]
        return -survival * (moved[NUMBERS] * fish[NUMBERS] + moved[BIOMASS] * grown)

    def _larval_operators(self) -> tuple[Spread, Spread]:
        if "connectivity" in self.traits:
            site, shares = self.traits["connectivity"]["site"], self.traits["connectivity"]["shares"]
            # Larvae that reach a site spread evenly over its water.
            density = shares / np.bincount(site, self._sea.area, len(shares))
            return through_sites(site, density.T), through_sites(site, density)
        sd, (east, south) = self.traits["larval_km"], self.traits["drift"]
        return self._sea.bell(sd, east, south), self._sea.bell(sd, -east, -south)

    def _scale_to_unfished(self) -> None:
        """Set the mean settlement from a first guess, then scale all so that unfished biomass is as given."""
        by_cell = self.stock.by_cell
        guess = np.outer([1 / (1 - self.stock.survival), self.biomass_per_recruit(0)], by_cell[NURSERY])
        settling = guess[BIOMASS] @ kernels.settlement(self.stock, guess[BIOMASS])
        undrifted = (
            self.stock._replace(larvae=self._sea.bell(self.traits["larval_km"]))
            if "drift" in self.traits
            else self.stock
        )
        if not settling > _FEWEST_SETTLING * guess[BIOMASS] @ kernels.settlement(undrifted, guess[BIOMASS]):
            raise ValueError(
                f"no larvae of {self.name} reach its habitat; check drift_km, connectivity and larval_output"
            )
        by_cell[SETTLING] *= guess[BIOMASS].sum() / settling
        self._take_as_unfished(guess)
        state = self.equilibrium(np.zeros(by_cell.shape[1]), self.unfished)
        if self.has_collapsed(state):
            raise ValueError(f"{self.name} dies out even unfished; check drift_km, connectivity and compensation")
        fish = self.fish(state)
        factor = self.traits["unfished_biomass"] / fish[BIOMASS].sum()
        by_cell[NURSERY] *= factor
        by_cell[SETTLING] /= factor
        self._take_as_unfished(fish * factor)

    def _take_as_unfished(self, fish: np.ndarray) -> None:
        self._means = fish.mean(axis=1, keepdims=True)
        self.stock = self.stock._replace(mean_numbers=self._means.item(NUMBERS), mean_biomass=self._means.item(BIOMASS))
        self.unfished = (fish / self._means).ravel()
        self.floor = _FLOOR * self.unfished
