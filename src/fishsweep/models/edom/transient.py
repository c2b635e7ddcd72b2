"""The years after a change, and what they are worth beside carrying on as today."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fishsweep.models.edom import kernels
from fishsweep.models.edom.fishery import Fishery
from fishsweep.models.edom.kernels import BIOMASS

EffortRule = Callable[[np.ndarray], np.ndarray]  # this year's biomass -> this year's effort
_SAME = 1e-9  # relative: a smaller shortfall is rounding


class Course(NamedTuple):
    biomass: np.ndarray  # by (stock, year), at the year's start
    catch: np.ndarray  # by (stock, year)
    value: np.ndarray  # by (fleet, year)


def project(fishery: Fishery, start: np.ndarray, rule: EffortRule, luck: np.ndarray) -> Course:
    """Years 0 to len(luck), from the fish `start`, which have long been steady. `luck` multiplies recruits."""
    fish, years = start.copy(), len(luck)
    # Recruits on their way, the next to arrive first.
    pipelines = [
        [kernels.recruits(population.stock, now[BIOMASS])] * (population.traits["recruit_age"] - 1)
        for population, now in zip(fishery.populations, fish, strict=True)
    ]
    records = []
    for year in range(years + 1):
        effort = rule(fish[:, BIOMASS])
        fishing = fishery.mortality(effort)
        catch = fishery.catch(fish[:, BIOMASS], fishing, effort)
        records.append((fish[:, BIOMASS].sum(axis=1), catch.sum(axis=1), fishery.value(catch, effort)))
        for number, population in enumerate(fishery.populations if year < years else ()):
            pipelines[number].append(kernels.recruits(population.stock, fish[number, BIOMASS]))
            young = pipelines[number].pop(0) * luck[year, number]
            kernels.advance(population.stock, fishing[number], fish[number], young, False, fish[number])
    return Course(*(np.stack(series, axis=1) for series in zip(*records, strict=True)))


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
