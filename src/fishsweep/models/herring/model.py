"""The herring metapopulation of Voss et al.: parameters in, labelled outputs out.

Each year, on a ring of spawning sites: fish are caught; the rest spawn, by a Ricker curve with the
site's own productivity; surviving adults stray to the next sites; and recruits settle within two sites,
in fixed shares (DIFF) or where the spawners are (GWOFF). docs/models/herring.md has the equations.
"""

import numpy as np

from fishsweep.models.herring import kernels
from fishsweep.models.herring.draws import uniform_draws
from fishsweep.models.herring.sites import count_losses, isolated_optimum, spread_productivity
from fishsweep.models.points import OK, Points, Results

COLLAPSED, UNSETTLED = 1, 2
_UNSETTLED_CHANGE = 0.01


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
    lost, collapsed = _losses(points, productivity, biomass, stocks)
    outputs |= {"lost_fraction": lost, "biomass_change": change, "biomass": biomass, "site_productivity": productivity}
    status = np.select([collapsed, change > _UNSETTLED_CHANGE], [COLLAPSED, UNSETTLED], OK)
    return Results(outputs, status, {"site": list(range(sites))})


def _losses(
    points: Points, productivity: np.ndarray, biomass: np.ndarray, stocks: kernels.Stocks
) -> tuple[np.ndarray, np.ndarray]:
    """Each ring's share of lost sites, and whether it has collapsed.

    In a run of points with the same growth, such as a curve over harvest rates, a replicate has one MSY biomass.
    """
    survival, beta = stocks.adult_survival, stocks.density_dependence
    changes = (np.diff(survival) != 0) | (np.diff(beta) != 0)
    if points.replicate is not None:
        changes |= np.diff(points.columns["sigma"]) != 0
    ring = np.append(0, changes.cumsum()) * points.count
    if points.replicate is not None:
        ring += np.unique(points.replicate, return_inverse=True)[1]
    _, firsts, row = np.unique(ring, return_index=True, return_inverse=True)
    _, msy_biomass = isolated_optimum(productivity[firsts], survival[firsts], beta[firsts], np.ones(firsts.size))
    lost, collapsed = np.empty(points.count), np.empty(points.count, bool)
    count_losses(biomass, msy_biomass, row, lost, collapsed)
    return lost, collapsed


def _productivity(points: Points) -> np.ndarray:
    """By (point, site). A replicate's ring is the same whatever the other parameters, but for its spread."""
    if points.replicate is None:
        return np.tile(points.settings["productivity"], (points.count, 1))
    _, firsts, row = np.unique(points.replicate, return_index=True, return_inverse=True)
    draws = uniform_draws(points, firsts, points.settings["sites"])
    return spread_productivity(draws, row, np.array(points.columns["sigma"], float))
