"""The herring metapopulation of Voss et al.: parameters in, labelled outputs out.

Each year, on a ring of spawning sites: fish are caught; the rest spawn, by a Ricker curve with the
site's own productivity; surviving adults stray to the next sites; and recruits settle within two sites,
in fixed shares (DIFF) or where the spawners are (GWOFF). docs/models/herring.md has the equations.
"""

import numpy as np

from fishsweep.models.herring.solver.dynamics import RingParameters, project
from fishsweep.models.herring.solver.sites import count_losses, isolated_optimum, spread_productivity, uniform_draws
from fishsweep.models.points import OK, Points, Results

COLLAPSED, UNSETTLED = 1, 2
_UNSETTLED_CHANGE = 0.01  # of the biomass, in the last year


def compute(points: Points) -> Results:
    """Each point's outputs after its `years`, by point or by (point, site). definition.py gives their units."""
    productivity = _productivity(points)
    count, sites = productivity.shape
    columns = {"harvest_rate": np.zeros(count), **points.columns}
    columns = {name: np.array(column, int if name == "years" else float) for name, column in columns.items()}
    local, follow_adults = points.settings["management"] == "local", points.settings["behaviour"] == "GWOFF"
    parameters = RingParameters(*(columns[name] for name in RingParameters._fields))
    order = np.argsort(parameters.years)
    if local:
        escapement, regrown = isolated_optimum(
            productivity, parameters.adult_survival, parameters.density_dependence, columns["discount_factor"]
        )
        biomass, change = project(productivity, escapement, parameters, order, follow_adults)
        outputs = {
            "catch": np.maximum(biomass - escapement, 0).mean(axis=1),
            # Movement conserves fish, so the ring's catch is what its sites would give in isolation.
            "catch_unconstrained": (regrown - escapement).mean(axis=1),
            "escapement": escapement,
        }
    else:
        biomass, change = project(productivity, productivity[:0], parameters, order, follow_adults)
        outputs = {"catch": parameters.harvest_rate * biomass.mean(axis=1)}
    lost, collapsed = _losses(points, productivity, biomass, parameters)
    outputs |= {"lost_fraction": lost, "biomass_change": change, "biomass": biomass, "site_productivity": productivity}
    status = np.select([collapsed, change > _UNSETTLED_CHANGE], [COLLAPSED, UNSETTLED], OK)
    return Results(outputs, status, {"site": list(range(sites))})


def _losses(
    points: Points, productivity: np.ndarray, biomass: np.ndarray, parameters: RingParameters
) -> tuple[np.ndarray, np.ndarray]:
    """Each ring's share of lost sites, and whether it has collapsed.

    Consecutive points with the same growth, such as a curve over harvest rates, share each replicate's MSY biomass.
    """
    survival, beta = parameters.adult_survival, parameters.density_dependence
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
    """Log productivity by (point, site). A replicate has the same ring at every point, but for its spread, sigma."""
    if points.replicate is None:
        return np.tile(points.settings["productivity"], (points.count, 1))
    replicates, row = np.unique(points.replicate, return_inverse=True)
    draws = uniform_draws(points.seed, replicates, points.settings["sites"])
    return spread_productivity(draws, row, np.array(points.columns["sigma"], float))
