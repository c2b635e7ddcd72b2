"""What is reported of an equilibrium."""

from typing import Any

import numpy as np

from fishsweep.models.edom import kernels
from fishsweep.models.edom.calibration import Today, depletion
from fishsweep.models.edom.fishery import Equilibrium, Fishery
from fishsweep.models.edom.kernels import BIOMASS


def totals(today: Today, reached: Equilibrium, is_open: np.ndarray, habitat: np.ndarray) -> dict[str, Any]:
    fishery, area = today.fishery, today.fishery.sea.area
    (biomass, catch), (biomass_today, catch_today) = (
        _biomass_and_catch(fishery, each) for each in (reached, today.equilibrium)
    )
    value, reserve = fishery.value(catch, reached.effort), is_open.sum(axis=0) == 0
    effort_today = today.equilibrium.effort
    return {
        "biomass": biomass.sum(axis=1),
        "catch": catch,
        "value": value,
        "total_biomass": biomass.sum(),
        "total_catch": catch.sum(),
        "total_value": value.sum(),
        "depletion": depletion(fishery, reached),
        "harvest_rate": _ratio(catch.sum(axis=1), biomass.sum(axis=1)),
        "fleet_effort": reached.effort.sum(axis=1),
        "depletion_today": depletion(fishery, today.equilibrium),
        "catch_today": catch_today,
        "value_today": fishery.value(catch_today, effort_today),
        "catchability": fishery.catchability,
        "effort_cost": fishery.cost @ area / area.sum(),
        "sea_km2": area.sum(),
        "habitat_km2": habitat @ area,
        "closed_habitat_fraction": (habitat * reserve) @ area / (habitat @ area),
        "closed_sea_fraction": reserve @ area / area.sum(),
        "closed_habitat_by_fleet": (habitat * ~is_open) @ area / (habitat @ area),
        "density_ratio_before": _density_ratio(biomass_today.sum(axis=0), area, reserve),
        "density_ratio_after": _density_ratio(biomass.sum(axis=0), area, reserve),
        **_concentration(fishery.availability(biomass) / area, reached.effort, is_open * area),
    }


def maps(fishery: Fishery, reached: Equilibrium, is_open: np.ndarray, habitat: np.ndarray) -> dict[str, np.ndarray]:
    biomass = fishery.fish(reached.states)[:, BIOMASS]
    by_cell = {
        "biomass_map": biomass,
        "exposed_biomass_map": fishery.exposed(biomass),
        "settlement_map": fishery.populations.move(kernels.SETTLEMENT, biomass),
        "effort": reached.effort,
        "closed_map": ~is_open,
        "habitat_map": habitat,
        "sea_map": fishery.sea.area,
    }
    return {name: fishery.sea.as_map(values) for name, values in by_cell.items()}


def _biomass_and_catch(fishery: Fishery, equilibrium: Equilibrium) -> tuple[np.ndarray, np.ndarray]:
    biomass = fishery.fish(equilibrium.states)[:, BIOMASS]
    return biomass, fishery.catch(biomass, fishery.mortality(equilibrium.effort), equilibrium.effort)


def _density_ratio(biomass: np.ndarray, area: np.ndarray, inside: np.ndarray) -> np.ndarray:
    return _ratio(_ratio(biomass @ inside, area @ inside), _ratio(biomass @ ~inside, area @ ~inside))


def _concentration(density: np.ndarray, effort: np.ndarray, open_area: np.ndarray) -> dict[str, np.ndarray]:
    """Both sides of the paper's eq. 9, over each fleet's open water, with cells weighted by their area."""
    mean = _ratio((density * open_area).sum(axis=1), open_area.sum(axis=1))
    variance = _ratio(((density - mean[:, None]) ** 2 * open_area).sum(axis=1), open_area.sum(axis=1))
    met = _ratio((density * effort).sum(axis=1), effort.sum(axis=1))
    return {"availability_cv": _ratio(np.sqrt(variance), mean), "mortality_inflation": _ratio(met, mean)}


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return above / np.where(below > 0, below, np.nan)
