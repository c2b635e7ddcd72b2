"""A point's outputs by name, from its equilibrium and its transient. declaration.py has the unit of each."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fishsweep.spatial.interface import Equilibrium, MapModel, Transient
from fishsweep.spatial.management import Management

if TYPE_CHECKING:
    from fishsweep.spatial.calibration import Today

CARRYING_ON = "_carrying_on"  # ends the name of an output under the baseline
_BY_PORT = ("catch_by_port", "value_by_port", "catch_by_stock_and_port", "effort_by_port")
_BY_YEAR = ("biomass_by_year", "catch_by_year", "value_by_year", "catch_by_port_by_year", "value_by_port_by_year")
_ALSO_TODAY = ("depletion", "catch", "value", *_BY_PORT)
ALSO_CARRYING_ON = (*_ALSO_TODAY, "biomass_map", *_BY_YEAR)
_ROUNDING = 1e-9  # relative: a smaller shortfall in value is no loss


def fishery_outputs(today: "Today", reached: Equilibrium) -> dict[str, Any]:
    """The stocks, catches and values at `reached`: by stock, by fleet and, if there are any, by port."""
    model, segments, effort = today.model, today.segments, reached.effort
    state = model.living(reached.state)
    biomass, catch = model.biomass(state).sum(axis=1), model.catch(today.fleets, state, effort, effort)
    value = model.prices @ catch - today.fleets.total_cost(effort)
    outputs = {
        "biomass": biomass,
        "catch": segments.by_fleet(catch.T).T,
        "value": segments.by_fleet(value),
        "total_biomass": biomass.sum(),
        "total_catch": catch.sum(),
        "total_value": value.sum(),
        "depletion": biomass / model.unfished_biomass,
        "harvest_rate": _ratio(catch.sum(axis=1), biomass),
        "fleet_effort": segments.by_fleet(effort.sum(axis=1)),
    }
    if segments.port_names:
        outputs["catch_by_port"] = segments.by_port(catch.sum(axis=0))
        outputs["value_by_port"] = segments.by_port(value)
        outputs["catch_by_stock_and_port"] = segments.by_port(catch.T).T
        outputs["effort_by_port"] = segments.by_fleet_and_port(effort.sum(axis=1))
    return outputs


def today_outputs(today: "Today") -> dict[str, Any]:
    """Today's fishery, and what was calibrated."""
    fleets, segments, seascape = today.fleets, today.segments, today.model.seascape
    fishery = fishery_outputs(today, today.equilibrium)
    # A cost that follows the distance from port is averaged where the boats fish. The whole sea would inflate it.
    travels = segments.distance_km.any(axis=1, keepdims=True) & today.equilibrium.effort.any(axis=1, keepdims=True)
    weights = np.where(travels, today.equilibrium.effort, seascape.area)
    return {
        **{f"{name}_today": fishery[name] for name in _ALSO_TODAY if name in fishery},
        "catchability": fleets.catchability[:, segments.first_of_fleet],
        "effort_cost": segments.by_fleet(segments.share * np.average(fleets.cost, 1, weights)),
        "sea_km2": seascape.area.sum(),
        "habitat_km2": seascape.habitat @ seascape.area,
    }


def closure_outputs(today: "Today", management: Management) -> dict[str, Any]:
    """What `management` closes, and how today's fish lie in and around its reserves."""
    seascape, closed = today.model.seascape, management.closed
    area, habitat = seascape.area, seascape.habitat * seascape.area
    return {
        "closed_habitat_fraction": closed.habitat @ habitat / habitat.sum(),
        "closed_sea_fraction": closed.sea @ area / area.sum(),
        "closed_habitat_by_fleet": closed.habitat_by_fleet @ habitat / habitat.sum(),
        "boundary_km": seascape.sides().boundary_km(management.mostly_in_reserve),
        **_density_ratios(today.model, today.model.living(today.equilibrium.state), management, "before"),
    }


def pattern_outputs(today: "Today", management: Management, reached: Equilibrium) -> dict[str, Any]:
    """Which quotas bind at the equilibrium `reached`, and how its fish and effort lie around the closures."""
    model, segments, area = today.model, today.segments, today.model.seascape.area
    state, first, binds = model.living(reached.state), segments.first_of_fleet, np.zeros(model.prices.size)
    binds[[quota.stock for quota in reached.binding]] = 1
    density = model.availability(today.fleets, state)[first] / area
    return {
        "quota_binds": binds,
        "quota_factor": np.ones(first.size) if reached.quota_factors is None else reached.quota_factors[first],
        **_density_ratios(model, state, management, "after"),
        **_concentration(density, segments.by_fleet(reached.effort), management.open_share * area),
    }


def map_outputs(today: "Today", management: Management, reached: Equilibrium) -> dict[str, np.ndarray]:
    """The outputs by (..., cell), which become maps."""
    model, seascape = today.model, today.model.seascape
    state = model.living(reached.state)
    return {
        "biomass_map": model.biomass(state),
        **model.maps(state),
        "effort": today.segments.by_fleet(reached.effort),
        "closed_map": 1.0 - management.open_share,
        "habitat_map": seascape.habitat,
        "sea_map": seascape.area,
    }


def baseline_maps(today: "Today", carrying_on: Equilibrium) -> dict[str, np.ndarray]:
    """The maps with which a proposal's are compared, since the baseline need not be on the grid."""
    return {
        f"biomass_map{CARRYING_ON}": today.model.biomass(today.model.living(carrying_on.state)),
        "closed_map_today": 1.0 - today.management.open_share,
        "effort_today": today.segments.by_fleet(today.equilibrium.effort),
    }


def yearly_outputs(today: "Today", transient: Transient) -> dict[str, np.ndarray]:
    """The outputs by (..., year)."""
    segments, value = today.segments, np.tensordot(today.model.prices, transient.catch, 1) - transient.cost
    outputs = {
        "biomass_by_year": transient.biomass,
        "catch_by_year": transient.catch.sum(axis=1),
        "value_by_year": segments.by_fleet(value),
    }
    if segments.port_names:
        outputs["catch_by_port_by_year"] = segments.by_port(transient.catch.sum(axis=0))
        outputs["value_by_port_by_year"] = segments.by_port(value)
    return outputs


def payback_outputs(
    by_year: np.ndarray,
    by_year_carrying_on: np.ndarray,
    in_the_end: np.ndarray,
    in_the_end_carrying_on: np.ndarray,
    discount_rate: float,
) -> dict[str, Any]:
    """The gains over carrying on as today, from the value by (fleet, year) and the long-run value by fleet."""
    discount = (1 + discount_rate) ** -np.arange(by_year.shape[1], dtype=float)
    gain = by_year - by_year_carrying_on
    yearly = gain.sum(axis=0) + _ROUNDING * np.abs(by_year_carrying_on).sum(axis=0).mean()
    # A lead that will be lost after the last year is no recovery.
    lasts = in_the_end.sum() >= in_the_end_carrying_on.sum() - _ROUNDING * np.abs(in_the_end_carrying_on).sum()
    return {
        "net_present_value": by_year @ discount,
        "net_present_gain": gain @ discount,
        "years_to_recover": _first_year_for_good(yearly >= 0) if lasts else np.nan,
        "years_to_break_even": _first_year_for_good(np.cumsum(yearly * discount) >= 0),
    }


def _density_ratios(model: MapModel, state: np.ndarray, management: Management, when: str) -> dict[str, float]:
    """Per km2 of sea, and of habitat. The reserves' share of a cell's sea, or habitat, has that share of its fish."""
    biomass, seascape, closed = model.biomass(state).sum(axis=0), model.seascape, management.closed
    # A survey samples habitat, and so misses the fish that have strayed to cells with none.
    surveyed, habitat = biomass * (seascape.habitat > 0), seascape.habitat * seascape.area
    return {
        f"density_ratio_{when}": _inside_over_outside(biomass, seascape.area, closed.sea),
        f"habitat_density_ratio_{when}": _inside_over_outside(surveyed, habitat, closed.habitat),
    }


def _inside_over_outside(biomass: np.ndarray, area: np.ndarray, inside: np.ndarray) -> float:
    outside = 1 - inside
    above, below = (biomass @ inside) * (area @ outside), (biomass @ outside) * (area @ inside)
    return above / below if below > 0 else np.nan


def _concentration(density: np.ndarray, effort: np.ndarray, open_area: np.ndarray) -> dict[str, np.ndarray]:
    """Both sides of the EDOM paper's eq. 9, over each fleet's open water, with cells weighted by their area."""
    mean = _ratio((density * open_area).sum(axis=1), open_area.sum(axis=1))
    variance = _ratio(((density - mean[:, None]) ** 2 * open_area).sum(axis=1), open_area.sum(axis=1))
    encountered = _ratio((density * effort).sum(axis=1), effort.sum(axis=1))
    return {"availability_cv": _ratio(np.sqrt(variance), mean), "mortality_inflation": _ratio(encountered, mean)}


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """NaN where there is nothing to divide by."""
    return above / np.where(below > 0, below, np.nan)


def _first_year_for_good(is_ahead: np.ndarray) -> float:
    """The year from which `is_ahead` holds to the end; NaN if it does not hold in the last."""
    return float(np.flatnonzero(~is_ahead).max(initial=-1) + 1) if is_ahead[-1] else np.nan
