"""Project rings of spawning sites through the years, LANES rings at a time.

Every site gets the same operations in the same order. So a ring's result does not depend on which other rings
are run with it, and a uniform GWOFF ring stays uniform, where one rounding error would break it up.

Inside a run, biomass is in units of ln(2) / beta. With E the spawners and l the log productivity, recruits are
then E 2^(l log2(e) - E), which takes little over half the multiplications of the form with exp.
"""

import math
from typing import NamedTuple

import numpy as np

from fishsweep.numerics.compilation import inlined, kernel, subkernel
from fishsweep.numerics.lanes import (
    LANES,
    Lanes,
    aligned_tables,
    at_least,
    at_most,
    load,
    multiply_add,
    power_of_two,
    repeated,
    store,
)

_LOG2_E = 1 / math.log(2)
_REACH = 4  # a site gets recruits from two sites away, which look at spawners two sites further
_FEWEST_SPAWNERS = math.ulp(0.0)  # spares a stretch with no spawners, and so no recruits, from 0 / 0


class RingParameters(NamedTuple):
    """The model's parameters of these names, each by ring."""

    harvest_rate: np.ndarray
    adult_survival: np.ndarray
    straying: np.ndarray
    density_dependence: np.ndarray
    initial_biomass: np.ndarray
    years: np.ndarray


class _RingTables(NamedTuple):
    """The rings being run, by (site, lane). The last _REACH rows of the first two repeat the first sites."""

    spawners: np.ndarray
    recruits: np.ndarray
    biomass: np.ndarray
    log2_productivity: np.ndarray  # l log2(e)
    escapement: np.ndarray  # the most spawners that local management leaves
    shares: np.ndarray  # rows: of biomass not caught; of spawners that live and stay; that live and stray each way


@kernel
def project(
    productivity: np.ndarray, escapement: np.ndarray, parameters: RingParameters, order: np.ndarray, follow_adults: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Biomass before harvest after `years`, by (ring, site); and by ring, its relative change in the last year.

    `productivity` is the log of recruits per spawner, by (ring, site). Each year a site with biomass B keeps
    min((1 - harvest_rate) B, escapement) to spawn; `escapement` is by (ring, site), or has no rows under global
    management. `order` lists the rings by their years. Recruits go with the older fish if `follow_adults`.
    """
    count, sites = productivity.shape
    final, change = np.empty((count, sites)), np.empty(count)
    work = aligned_tables(7, sites + _REACH)
    rings, previous = _RingTables(work[0], work[1], work[2], work[3], work[4], work[5]), work[6]
    first = 0
    while first < count:
        years, used = parameters.years[order[first]], 1
        while used < LANES and first + used < count and parameters.years[order[first + used]] == years:
            used += 1
        for lane in range(LANES):
            _fill_lane(rings, lane, productivity, escapement, parameters, order[first + min(lane, used - 1)])
        _run(rings, previous, sites, years, follow_adults, len(escapement) > 0)
        for lane in range(used):
            ring, moved, total = order[first + lane], 0.0, 0.0
            unit = 1 / (parameters.density_dependence[ring] * _LOG2_E)
            for site in range(sites):
                final[ring, site] = rings.biomass[site, lane] * unit
                moved += abs(rings.biomass[site, lane] - previous[site, lane])
                total += previous[site, lane]
            change[ring] = moved / total if total > 0 else 0.0
        first += used
    return final, change


@inlined
def _fill_lane(
    rings: _RingTables,
    lane: int,
    productivity: np.ndarray,
    escapement: np.ndarray,
    parameters: RingParameters,
    ring: int,
) -> None:
    scale = parameters.density_dependence[ring] * _LOG2_E
    start = parameters.initial_biomass[ring] * scale
    survival, straying = parameters.adult_survival[ring], parameters.straying[ring]
    rings.shares[0, lane] = 1 - parameters.harvest_rate[ring]
    rings.shares[1, lane] = survival * (1 - 2 * straying)
    rings.shares[2, lane] = survival * straying
    for site in range(productivity.shape[1]):
        rings.biomass[site, lane] = start
        rings.log2_productivity[site, lane] = productivity[ring, site] * _LOG2_E
        if len(escapement):
            rings.escapement[site, lane] = escapement[ring, site] * scale


@subkernel
def _run(rings: _RingTables, previous: np.ndarray, sites: int, years: int, follow_adults: bool, local: bool) -> None:
    """Fish are harvested as they arrive at a site. Biomass is stored only in the last two years, for the outputs."""
    uncaught = load(rings.shares, 0)
    for site in range(sites):
        _harvest(rings, site, load(rings.biomass, site), uncaught, local, False)
    for year in range(years):
        if year == years - 1:
            for site in range(sites):
                store(previous, site, load(rings.biomass, site))
        _spawn(rings, sites)
        if follow_adults:
            _go_with_older_fish(rings, sites, local, year >= years - 2)
        else:
            _diffuse(rings, sites, local, year >= years - 2)


@inlined
def _harvest(rings: _RingTables, site: int, biomass: Lanes, uncaught: Lanes, local: bool, recorded: bool) -> None:
    """Store the spawners that the catch leaves of a site's biomass, and the biomass too if it is `recorded`."""
    if recorded:
        store(rings.biomass, site, biomass)
    if local:
        store(rings.spawners, site, at_most(uncaught * biomass, load(rings.escapement, site)))
    else:
        store(rings.spawners, site, uncaught * biomass)


@inlined
def _spawn(rings: _RingTables, sites: int) -> None:
    """Ricker recruitment at each site."""
    for site in range(sites):
        spawners = load(rings.spawners, site)
        store(rings.recruits, site, spawners * power_of_two(load(rings.log2_productivity, site) - spawners))
    for site in range(_REACH):
        store(rings.spawners, sites + site, load(rings.spawners, site))
        store(rings.recruits, sites + site, load(rings.recruits, site))


@inlined
def _diffuse(rings: _RingTables, sites: int, local: bool, recorded: bool) -> None:
    """Recruits spread over five sites in the shares 1:2:3:2:1, which is a sum of three sums of three.

    e is spawners and r recruits, numbered by their place in that window: 2 is the middle.
    A site's spawners are read before they are replaced.
    """
    uncaught, stay, stray = load(rings.shares, 0), load(rings.shares, 1), load(rings.shares, 2)
    e1, e2 = load(rings.spawners, sites - 1), load(rings.spawners, 0)
    r0, r1 = load(rings.recruits, sites - 2), load(rings.recruits, sites - 1)
    r2, r3 = load(rings.recruits, 0), load(rings.recruits, 1)
    three1, three2 = r0 + r1 + r2, r1 + r2 + r3
    for site in range(sites):
        e3, r4 = load(rings.spawners, site + 1), load(rings.recruits, site + 2)
        three3, adults = r2 + r3 + r4, multiply_add(stay, e2, stray * (e1 + e3))
        _harvest(
            rings, site, multiply_add(three1 + three2 + three3, repeated(1 / 9), adults), uncaught, local, recorded
        )
        e1, e2, r2, r3, three1, three2 = e2, e3, r3, r4, three2, three3


@inlined
def _go_with_older_fish(rings: _RingTables, sites: int, local: bool, recorded: bool) -> None:
    """Recruits spread over five sites in proportion to the spawners there.

    The window is numbered as in `_diffuse`; f is a site's recruits for each spawner that they may follow.
    """
    uncaught, stay, stray = load(rings.shares, 0), load(rings.shares, 1), load(rings.shares, 2)
    e1, e2 = load(rings.spawners, sites - 1), load(rings.spawners, 0)
    f0, f1 = _recruits_per_spawner(rings, sites - 2), _recruits_per_spawner(rings, sites - 1)
    f2, f3 = _recruits_per_spawner(rings, sites), _recruits_per_spawner(rings, sites + 1)
    pair0, pair1 = f0 + f1, f1 + f2
    for site in range(sites):
        e3, f4 = load(rings.spawners, site + 1), _recruits_per_spawner(rings, site + 2)
        pair2, adults = f2 + f3, multiply_add(stay, e2, stray * (e1 + e3))
        _harvest(rings, site, multiply_add(e2, pair0 + pair2 + f4, adults), uncaught, local, recorded)
        e1, e2, f2, f3, pair0, pair1 = e2, e3, f3, f4, pair1, pair2


@inlined
def _recruits_per_spawner(rings: _RingTables, site: int) -> Lanes:
    """The site's recruits for each spawner within two sites of it."""
    e = rings.spawners
    nearby = (load(e, site - 2) + load(e, site - 1)) + (load(e, site) + load(e, site + 1)) + load(e, site + 2)
    return load(rings.recruits, site) / at_least(nearby, repeated(_FEWEST_SPAWNERS))
