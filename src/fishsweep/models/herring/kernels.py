"""Project rings of spawning sites through the years, LANES rings at a time.

Every site gets the same operations in the same order. That keeps a ring's result independent of its
companions, and keeps a uniform GWOFF ring uniform, which one rounding error would break up.

Inside a run, biomass is in units of ln(2) / beta. Recruits are then E 2^(l log2(e) - E), which takes
little over half the multiplications of the form with exp.
"""

import math
from typing import NamedTuple

import numpy as np

from fishsweep.models.herring.lanes import (
    LANES,
    Lanes,
    at_least,
    at_most,
    load,
    multiply_add,
    power_of_two,
    repeated,
    store,
)
from fishsweep.numerics.compilation import allocating, inlined, kernel, subkernel

_LOG2_E = 1 / math.log(2)
_REACH = 4  # a site gets recruits from two sites away, which look at spawners two sites further
_FEWEST_LEADERS = math.ulp(0.0)  # spares a stretch with no spawners, and so no recruits, from 0 / 0
_CACHE_LINE = 64


class Stocks(NamedTuple):
    """One entry per ring."""

    harvest_rate: np.ndarray
    adult_survival: np.ndarray
    straying: np.ndarray
    density_dependence: np.ndarray
    initial_biomass: np.ndarray
    years: np.ndarray


class _Rings(NamedTuple):
    """The rings being run, by (site, lane). The last _REACH rows of the first two repeat the first sites."""

    spawners: np.ndarray
    recruits: np.ndarray
    biomass: np.ndarray
    doublings: np.ndarray  # l log2(e)
    target: np.ndarray
    shares: np.ndarray  # rows: of biomass not caught; of spawners that live and stay; that live and stray each way


@kernel
def project(
    productivity: np.ndarray, target: np.ndarray, stocks: Stocks, order: np.ndarray, follow_adults: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Biomass before harvest by (ring, site) after `years`, and the share of it that the last year moved.

    Each year a site keeps min((1 - harvest_rate) B, target); `target` is by (ring, site), or has no rows.
    `order` lists the rings by their years.
    """
    count, sites = productivity.shape
    final, change = np.empty((count, sites)), np.empty(count)
    work = _aligned_tables(7, sites + _REACH)
    rings, previous = _Rings(work[0], work[1], work[2], work[3], work[4], work[5]), work[6]
    first = 0
    while first < count:
        years, used = stocks.years[order[first]], 1
        while used < LANES and first + used < count and stocks.years[order[first + used]] == years:
            used += 1
        for lane in range(LANES):
            _fill_lane(rings, lane, productivity, target, stocks, order[first + min(lane, used - 1)])
        _run(rings, previous, sites, years, follow_adults, len(target) > 0)
        for lane in range(used):
            ring, moved, total = order[first + lane], 0.0, 0.0
            unit = 1 / (stocks.density_dependence[ring] * _LOG2_E)
            for site in range(sites):
                final[ring, site] = rings.biomass[site, lane] * unit
                moved += abs(rings.biomass[site, lane] - previous[site, lane])
                total += previous[site, lane]
            change[ring] = moved / total if total > 0 else 0.0
        first += used
    return final, change


@allocating
def _aligned_tables(tables: int, rows: int) -> np.ndarray:
    """A row that straddles two cache lines takes twice as long to load."""
    size = tables * rows * LANES
    space = np.empty(size + _CACHE_LINE // 8)
    skip = -np.int64(space.ctypes.data) % _CACHE_LINE // 8
    return space[skip : skip + size].reshape(tables, rows, LANES)


@inlined
def _fill_lane(
    rings: _Rings, lane: int, productivity: np.ndarray, target: np.ndarray, stocks: Stocks, ring: int
) -> None:
    scale = stocks.density_dependence[ring] * _LOG2_E
    start, survival, straying = stocks.initial_biomass[ring] * scale, stocks.adult_survival[ring], stocks.straying[ring]
    rings.shares[0, lane] = 1 - stocks.harvest_rate[ring]
    rings.shares[1, lane] = survival * (1 - 2 * straying)
    rings.shares[2, lane] = survival * straying
    for site in range(productivity.shape[1]):
        rings.biomass[site, lane] = start
        rings.doublings[site, lane] = productivity[ring, site] * _LOG2_E
        if len(target):
            rings.target[site, lane] = target[ring, site] * scale


@subkernel
def _run(rings: _Rings, previous: np.ndarray, sites: int, years: int, follow_adults: bool, capped: bool) -> None:
    """Fish are harvested as they settle. Biomass is only stored in the last two years, which alone are read."""
    spared = load(rings.shares, 0)
    for site in range(sites):
        _settle(rings, site, load(rings.biomass, site), spared, capped, False)
    for year in range(years):
        if year == years - 1:
            for site in range(sites):
                store(previous, site, load(rings.biomass, site))
        _spawn(rings, sites)
        if follow_adults:
            _go_with_older_fish(rings, sites, capped, year >= years - 2)
        else:
            _diffuse(rings, sites, capped, year >= years - 2)


@inlined
def _settle(rings: _Rings, site: int, biomass: Lanes, spared: Lanes, capped: bool, recorded: bool) -> None:
    if recorded:
        store(rings.biomass, site, biomass)
    if capped:
        store(rings.spawners, site, at_most(spared * biomass, load(rings.target, site)))
    else:
        store(rings.spawners, site, spared * biomass)


@inlined
def _spawn(rings: _Rings, sites: int) -> None:
    for site in range(sites):
        spawners = load(rings.spawners, site)
        store(rings.recruits, site, spawners * power_of_two(load(rings.doublings, site) - spawners))
    for site in range(_REACH):
        store(rings.spawners, sites + site, load(rings.spawners, site))
        store(rings.recruits, sites + site, load(rings.recruits, site))


@inlined
def _diffuse(rings: _Rings, sites: int, capped: bool, recorded: bool) -> None:
    """Recruits spread over five sites in the shares 1:2:3:2:1, which is a sum of three sums of three.

    Names end in a place in that window: 2 is the middle. A site's spawners are read before they are replaced.
    """
    spared, stay, stray = load(rings.shares, 0), load(rings.shares, 1), load(rings.shares, 2)
    e1, e2 = load(rings.spawners, sites - 1), load(rings.spawners, 0)
    r0, r1 = load(rings.recruits, sites - 2), load(rings.recruits, sites - 1)
    r2, r3 = load(rings.recruits, 0), load(rings.recruits, 1)
    three1, three2 = r0 + r1 + r2, r1 + r2 + r3
    for site in range(sites):
        e3, r4 = load(rings.spawners, site + 1), load(rings.recruits, site + 2)
        three3, adults = r2 + r3 + r4, multiply_add(stay, e2, stray * (e1 + e3))
        _settle(rings, site, multiply_add(three1 + three2 + three3, repeated(1 / 9), adults), spared, capped, recorded)
        e1, e2, r2, r3, three1, three2 = e2, e3, r3, r4, three2, three3


@inlined
def _go_with_older_fish(rings: _Rings, sites: int, capped: bool, recorded: bool) -> None:
    """Recruits spread over five sites in proportion to the spawners there. The window is named as in `_diffuse`."""
    spared, stay, stray = load(rings.shares, 0), load(rings.shares, 1), load(rings.shares, 2)
    e1, e2 = load(rings.spawners, sites - 1), load(rings.spawners, 0)
    f0, f1 = _followers(rings, sites - 2), _followers(rings, sites - 1)
    f2, f3 = _followers(rings, sites), _followers(rings, sites + 1)
    pair0, pair1 = f0 + f1, f1 + f2
    for site in range(sites):
        e3, f4 = load(rings.spawners, site + 1), _followers(rings, site + 2)
        pair2, adults = f2 + f3, multiply_add(stay, e2, stray * (e1 + e3))
        _settle(rings, site, multiply_add(e2, pair0 + pair2 + f4, adults), spared, capped, recorded)
        e1, e2, f2, f3, pair0, pair1 = e2, e3, f3, f4, pair1, pair2


@inlined
def _followers(rings: _Rings, site: int) -> Lanes:
    """The site's recruits for each spawner within two sites of it."""
    e = rings.spawners
    leaders = (load(e, site - 2) + load(e, site - 1)) + (load(e, site) + load(e, site + 1)) + load(e, site + 2)
    return load(rings.recruits, site) / at_least(leaders, repeated(_FEWEST_LEADERS))
