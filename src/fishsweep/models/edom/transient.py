"""The years after a change, and what they are worth beside carrying on as today."""

from typing import NamedTuple

import numpy as np

from fishsweep.models.edom import kernels
from fishsweep.models.edom.fishery import Fishery
from fishsweep.models.edom.kernels import AREA, EXPOSURE, MEAN_BIOMASS, MORTALITY, NURSERY, SETTLEMENT, Stocks, move
from fishsweep.models.edom.solvers import share_out
from fishsweep.models.edom.vectors import combine, dot, set_scaled, total_size
from fishsweep.numerics.compilation import in_place_kernel

_SAME = 1e-9  # relative: a smaller shortfall is rounding


class EffortRule(NamedTuple):
    """From the first year, fleets apply the map `effort`; or its totals, by gravity, if they follow the fish."""

    effort: np.ndarray
    is_open: np.ndarray
    follows_fish: bool


class Course(NamedTuple):
    biomass: np.ndarray  # by (stock, year), at the year's start
    catch: np.ndarray  # by (stock, year)
    value: np.ndarray  # by (fleet, year)


def project(fishery: Fishery, start: np.ndarray, rule: EffortRule, luck: np.ndarray) -> Course:
    """Years 0 to len(luck), from the states `start`, which have long been steady. `luck` multiplies recruits."""
    populations, (stocks, fleets), years = fishery.populations, fishery.catchability.shape, len(luck) + 1
    ages, cells = np.array([traits["recruit_age"] for traits in populations.traits]), fishery.sea.area.size
    appeal = fishery.catchability.T * fishery.prices * populations.stocks.traits[:, MEAN_BIOMASS]
    biomass, catch, outlay = np.empty((stocks, years)), np.empty((stocks, fleets, years)), np.empty((fleets, years))
    _project(
        populations.stocks,
        _Fleets(
            fishery.catchability,
            np.ascontiguousarray(appeal),
            fishery.cost,
            rule.is_open * fishery.sea.area,
            rule.effort.sum(axis=1),
            rule.effort.copy(),
            rule.follows_fish,
        ),
        start.copy(),
        ages,
        luck,
        np.empty((stocks, min(ages.max(), years), cells)),
        np.empty((stocks, cells)),
        np.empty(2 * cells),
        (biomass, catch, outlay),
        *populations.room(0)[1:],
    )
    return Course(biomass, catch.sum(axis=1), np.tensordot(fishery.prices, catch, 1) - outlay)


class _Fleets(NamedTuple):
    catchability: np.ndarray  # by (stock, fleet)
    appeal: np.ndarray  # of a state's exposed biomass, by (fleet, stock)
    cost: np.ndarray
    open_area: np.ndarray
    totals: np.ndarray
    effort: np.ndarray  # this year's
    follow_fish: bool


@in_place_kernel
def _project(
    stocks: Stocks,
    fleets: _Fleets,
    states: np.ndarray,
    ages: np.ndarray,
    luck: np.ndarray,
    unborn: np.ndarray,
    seen: np.ndarray,
    following: np.ndarray,
    records: tuple[np.ndarray, np.ndarray, np.ndarray],
    work: np.ndarray,
    buffer: np.ndarray,
) -> None:
    """`unborn` holds the recruits on their way, in a ring by year of spawning. All after it is overwritten."""
    (biomass_by_year, catch, outlay), effort, (_, ring, count) = records, fleets.effort, unborn.shape
    fishing, survival, spare = work[-1], work[-2], work[-3]
    for year in range(len(luck) + 1):
        for stock in range(len(states) if fleets.follow_fish else 0):
            move(stocks, stock, EXPOSURE, states[stock][count:], seen[stock], buffer)
        for fleet in range(len(effort)):
            if fleets.follow_fish:
                combine(spare, fleets.appeal[fleet], seen)
                share_out(spare, fleets.open_area[fleet], fleets.totals[fleet], effort[fleet])
            outlay[fleet, year] = dot(fleets.cost[fleet], effort[fleet])
        for stock in range(len(states)):
            state, traits, area = states[stock], stocks.traits[stock], stocks.by_cell[stock, AREA]
            biomass, tonnes, natural = state[count:], traits[MEAN_BIOMASS], traits[kernels.SURVIVAL]
            biomass_by_year[stock, year] = tonnes * total_size(biomass)
            combine(spare, fleets.catchability[stock], effort)
            move(stocks, stock, MORTALITY, spare, fishing, buffer)
            kernels.survive(1.0, fishing, survival)
            for i in range(count):
                spare[i] = biomass[i] * kernels.mean_survival(fishing[i], survival[i])
                survival[i] *= natural
            per_effort = work[0]
            move(stocks, stock, EXPOSURE, spare, per_effort, buffer)
            for i in range(count):
                per_effort[i] /= area[i]
            for fleet in range(len(effort)):
                catch[stock, fleet, year] = tonnes * fleets.catchability[stock, fleet] * dot(per_effort, effort[fleet])
            if year < len(luck):
                move(stocks, stock, SETTLEMENT, biomass, unborn[stock, year % ring], buffer)
                kernels.recruit(traits, stocks.by_cell[stock, NURSERY], unborn[stock, year % ring])
                set_scaled(spare, luck[year, stock], unborn[stock, max(year + 1 - ages[stock], 0) % ring])
                kernels.advance(stocks, stock, survival, spare, False, state, following, work, buffer)
                set_scaled(state, 1.0, following)


def compare(course: Course, carrying_on: Course, discount_rate: float) -> dict[str, np.ndarray | float]:
    discount = (1 + discount_rate) ** -np.arange(course.value.shape[1], dtype=float)
    gain = course.value - carrying_on.value
    yearly = gain.sum(axis=0) + _SAME * np.abs(carrying_on.value).sum(axis=0).mean()
    return {
        "biomass_by_year": course.biomass,
        "catch_by_year": course.catch,
        "value_by_year": course.value,
        "net_present_value": course.value @ discount,
        "net_present_gain": gain @ discount,
        "years_to_recover": _first_year_for_good(yearly >= 0),
        "years_to_break_even": _first_year_for_good(np.cumsum(yearly * discount) >= 0),
    }


def _first_year_for_good(ahead: np.ndarray) -> float:
    return float(np.flatnonzero(~ahead).max(initial=-1) + 1) if ahead[-1] else np.nan
