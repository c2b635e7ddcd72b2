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


def compute(points: Points) -> Results:
    productivity = _productivity(points)
    count, sites = productivity.shape
    columns = {"harvest_rate": np.zeros(count), "discount_factor": np.ones(count), **points.columns}
    columns = {name: np.array(column, int if name == "years" else float) for name, column in columns.items()}
    local, follow_adults = points.settings["management"] == "local", points.settings["behaviour"] == "GWOFF"
    stocks = kernels.Stocks(*(columns[name] for name in kernels.Stocks._fields))
    growth = (productivity, stocks.adult_survival, stocks.density_dependence)

    escapement, regrown = isolated_optimum(*growth, columns["discount_factor"])
    undiscounted = (columns["discount_factor"] == 1).all()
    msy_biomass = regrown if undiscounted else isolated_optimum(*growth, np.ones(count))[1]
    target = escapement if local else escapement[:0]
    biomass, change = kernels.project(productivity, target, stocks, np.argsort(stocks.years), follow_adults)

    mean_biomass, mean_msy_biomass = biomass.mean(axis=1), msy_biomass.mean(axis=1)
    outputs = {
        "catch": np.maximum(biomass - escapement, 0).mean(axis=1) if local else stocks.harvest_rate * mean_biomass,
        "lost_fraction": (biomass < _LOSS_THRESHOLD * msy_biomass).mean(axis=1),
        "biomass_change": change,
        "biomass": biomass,
        "site_productivity": productivity,
    }
    if local:
        # Movement conserves fish, so the ring's catch is what its sites would give in isolation.
        outputs |= {"catch_unconstrained": (regrown - escapement).mean(axis=1), "escapement": escapement}
    collapsed = (mean_biomass < _LOSS_THRESHOLD * mean_msy_biomass) | (mean_msy_biomass == 0)
    status = np.select([collapsed, change > _UNSETTLED_CHANGE], [COLLAPSED, UNSETTLED], OK)
    return Results(outputs, status, {"site": list(range(sites))})


def _productivity(points: Points) -> np.ndarray:
    """By (point, site). A replicate's ring is the same whatever the other parameters, but for its spread."""
    if points.replicate is None:
        return np.tile(points.settings["productivity"], (points.count, 1))
    _, firsts, row = np.unique(points.replicate, return_index=True, return_inverse=True)
    draws = np.array([points.generator(point).uniform(-1, 1, points.settings["sites"]) for point in firsts])
    return spread_productivity(draws, row, np.array(points.columns["sigma"], float))
