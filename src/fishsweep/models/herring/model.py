"""The herring metapopulation of Voss et al.: parameters in, labelled outputs out.

Each year, on a ring of spawning sites: fish are caught; the rest spawn, by a Ricker curve with the
site's own productivity; surviving adults stray to the next sites; and recruits settle within two sites,
in fixed shares (DIFF) or where the spawners are (GWOFF). docs/models/herring.md has the equations.
"""

import numpy as np

from fishsweep.models.herring import kernels
from fishsweep.models.herring.sites import isolated_optimum, spread_productivity
from fishsweep.models.points import OK, Points, Results

COLLAPSED, UNSETTLED = 1, 2
_LOSS_THRESHOLD = 0.1  # of the MSY biomass in isolation
_UNSETTLED_CHANGE = 0.01
_SITES_PER_PASS = 12_000


def compute(points: Points) -> Results:
    productivity = _productivity(points)
    count, sites = productivity.shape
    columns = {"harvest_rate": np.zeros(count), **points.columns}
    columns = {name: np.array(column, int if name == "years" else float) for name, column in columns.items()}
    local, follow_adults = points.settings["management"] == "local", points.settings["behaviour"] == "GWOFF"
    stocks = kernels.Stocks(*(columns[name] for name in kernels.Stocks._fields))
    order = np.argsort(stocks.years)
    if local:
        escapement, regrown = isolated_optimum(
            productivity, stocks.adult_survival, stocks.density_dependence, columns["discount_factor"]
        )
        biomass, change = kernels.project(productivity, escapement, stocks, order, follow_adults)
        outputs = {
            "catch": np.maximum(biomass - escapement, 0).mean(axis=1),
            # Movement conserves fish, so the ring's catch is what its sites would give in isolation.
            "catch_unconstrained": (regrown - escapement).mean(axis=1),
            "escapement": escapement,
        }
    else:
        biomass, change = kernels.project(productivity, productivity[:0], stocks, order, follow_adults)
        outputs = {"catch": stocks.harvest_rate * biomass.mean(axis=1)}
    lost, collapsed = _losses(productivity, biomass, stocks)
    outputs |= {"lost_fraction": lost, "biomass_change": change, "biomass": biomass, "site_productivity": productivity}
    status = np.select([collapsed, change > _UNSETTLED_CHANGE], [COLLAPSED, UNSETTLED], OK)
    return Results(outputs, status, {"site": list(range(sites))})


def _losses(productivity: np.ndarray, biomass: np.ndarray, stocks: kernels.Stocks) -> tuple[np.ndarray, np.ndarray]:
    """Each ring's share of lost sites, and whether it has collapsed. Short passes stay in the CPU's cache."""
    count, sites = biomass.shape
    lost, collapsed = np.empty(count), np.empty(count, bool)
    step = max(1, _SITES_PER_PASS // sites)
    for part in (slice(first, first + step) for first in range(0, count, step)):
        survival, beta = stocks.adult_survival[part], stocks.density_dependence[part]
        _, msy_biomass = isolated_optimum(productivity[part], survival, beta, np.ones(beta.size))
        lost[part] = (biomass[part] < _LOSS_THRESHOLD * msy_biomass).mean(axis=1)
        least = _LOSS_THRESHOLD * msy_biomass.sum(axis=1)
        collapsed[part] = (biomass[part].sum(axis=1) < least) | (least == 0)
    return lost, collapsed


def _productivity(points: Points) -> np.ndarray:
    """By (point, site). A replicate's ring is the same whatever the other parameters, but for its spread."""
    if points.replicate is None:
        return np.tile(points.settings["productivity"], (points.count, 1))
    _, firsts, row = np.unique(points.replicate, return_index=True, return_inverse=True)
    draws = np.array([points.generator(point).uniform(-1, 1, points.settings["sites"]) for point in firsts])
    return spread_productivity(draws, row, np.array(points.columns["sigma"], float))
