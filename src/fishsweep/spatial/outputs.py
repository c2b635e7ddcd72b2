"""What is reported of an equilibrium and of a transient. models/maps/declaration.py has each output's unit."""

from typing import Any

import numpy as np

from fishsweep.spatial.calibration import Today
from fishsweep.spatial.interface import Equilibrium, Transient, TransientSettings
from fishsweep.spatial.management import Management

_ROUNDING = 1e-9  # relative: a smaller shortfall in value is no loss


def equilibrium_outputs(today: Today, management: Management, reached: Equilibrium) -> dict[str, Any]:
    """The outputs by stock, by fleet and in total, by name, of the equilibrium `reached` under `management`."""
    model, fleets, in_reserve = today.model, today.fleets, management.in_reserve
    area, habitat = model.seascape.area, model.seascape.habitat
    state, biomass, catch, value = _living_yield(today, reached)
    _, biomass_today, catch_today, value_today = _living_yield(today, today.equilibrium)
    return {
        "biomass": biomass.sum(axis=1),
        "catch": catch,
        "value": value,
        "total_biomass": biomass.sum(),
        "total_catch": catch.sum(),
        "total_value": value.sum(),
        "depletion": biomass.sum(axis=1) / model.unfished_biomass,
        "harvest_rate": _ratio(catch.sum(axis=1), biomass.sum(axis=1)),
        "fleet_effort": reached.effort.sum(axis=1),
        "depletion_today": biomass_today.sum(axis=1) / model.unfished_biomass,
        "catch_today": catch_today,
        "value_today": value_today,
        "catchability": fleets.catchability,
        "effort_cost": fleets.cost @ area / area.sum(),
        "sea_km2": area.sum(),
        "habitat_km2": habitat @ area,
        "closed_habitat_fraction": (habitat * in_reserve) @ area / (habitat @ area),
        "closed_sea_fraction": in_reserve @ area / area.sum(),
        "closed_habitat_by_fleet": (habitat * (1 - management.open_share)) @ area / (habitat @ area),
        "density_ratio_before": _density_ratio(biomass_today.sum(axis=0), area, in_reserve),
        "density_ratio_after": _density_ratio(biomass.sum(axis=0), area, in_reserve),
        **_concentration(model.availability(fleets, state) / area, reached.effort, management.open_share * area),
        "boundary_km": model.seascape.sides().boundary_km(in_reserve),
    }


def map_outputs(today: Today, management: Management, reached: Equilibrium) -> dict[str, np.ndarray]:
    """The outputs by (..., y, x), by name, with NaN on land."""
    model, seascape = today.model, today.model.seascape
    state = model.living(reached.state)
    by_cell = {
        "biomass_map": model.biomass(state),
        **model.maps(state),
        "effort": reached.effort,
        "closed_map": 1 - management.open_share,
        "habitat_map": seascape.habitat,
        "sea_map": seascape.area,
    }
    return {name: seascape.as_map(values) for name, values in by_cell.items()}


def transient_outputs(
    today: Today,
    management: Management,
    reached: Equilibrium,
    follows_fish: bool,
    settings: TransientSettings,
    recruitment_deviates: np.ndarray,
) -> dict[str, Any]:
    """The outputs by year, and the gains over carrying on as today, by name.

    From year 0, fleets fish as they do at the equilibrium `reached`: with its totals if effort `follows_fish`, or else
    with its map. Carrying on has the same start and the same deviates, which are by (year, stock).
    """
    model, fleets = today.model, today.fleets
    start = model.living(model.unfished if settings.start == "unfished" else today.equilibrium.state)
    changed = model.project(fleets, reached.effort, management, follows_fish, start, recruitment_deviates)
    carrying_on = model.project(
        fleets, today.equilibrium.effort, today.management, today.follows_fish, start, recruitment_deviates
    )
    return _gains(changed, carrying_on, settings.discount_rate)


def is_lasting_loss(outputs: dict[str, Any]) -> bool:
    """Whether these `equilibrium_outputs` have less value than today, so that any lead in a transient will be lost."""
    value_today = outputs["value_today"]
    return bool(outputs["total_value"] < value_today.sum() - _ROUNDING * np.abs(value_today).sum())


def _living_yield(today: Today, equilibrium: Equilibrium) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The state without its collapsed stocks, and its biomass, catch and value."""
    model, effort = today.model, equilibrium.effort
    state = model.living(equilibrium.state)
    catch = model.catch(today.fleets, state, effort, effort)
    return state, model.biomass(state), catch, model.prices @ catch - today.fleets.total_cost(effort)


def _density_ratio(biomass: np.ndarray, area: np.ndarray, inside: np.ndarray) -> np.ndarray:
    return _ratio(_ratio(biomass @ inside, area @ inside), _ratio(biomass @ ~inside, area @ ~inside))


def _concentration(density: np.ndarray, effort: np.ndarray, open_area: np.ndarray) -> dict[str, np.ndarray]:
    """Both sides of the EDOM paper's eq. 9, over each fleet's open water, with cells weighted by their area."""
    mean = _ratio((density * open_area).sum(axis=1), open_area.sum(axis=1))
    variance = _ratio(((density - mean[:, None]) ** 2 * open_area).sum(axis=1), open_area.sum(axis=1))
    encountered = _ratio((density * effort).sum(axis=1), effort.sum(axis=1))
    return {"availability_cv": _ratio(np.sqrt(variance), mean), "mortality_inflation": _ratio(encountered, mean)}


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """NaN where there is nothing to divide by."""
    return above / np.where(below > 0, below, np.nan)


def _gains(changed: Transient, carrying_on: Transient, discount_rate: float) -> dict[str, Any]:
    discount = (1 + discount_rate) ** -np.arange(changed.value.shape[1], dtype=float)
    gain = changed.value - carrying_on.value
    yearly = gain.sum(axis=0) + _ROUNDING * np.abs(carrying_on.value).sum(axis=0).mean()
    return {
        "biomass_by_year": changed.biomass,
        "catch_by_year": changed.catch,
        "value_by_year": changed.value,
        "net_present_value": changed.value @ discount,
        "net_present_gain": gain @ discount,
        "years_to_recover": _first_year_for_good(yearly >= 0),
        "years_to_break_even": _first_year_for_good(np.cumsum(yearly * discount) >= 0),
    }


def _first_year_for_good(is_ahead: np.ndarray) -> float:
    """The year from which `is_ahead` holds to the end; NaN if it does not hold in the last."""
    return float(np.flatnonzero(~is_ahead).max(initial=-1) + 1) if is_ahead[-1] else np.nan
