"""A coast and its stock, as the tables that the solver reads."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fishsweep.models.scale.kernels import Coast, Schedule, build_coast
from fishsweep.numerics.compilation import allocating, subkernel

Stock = Any  # one record of STOCK

_NUMBERS = (
    *("price", "cost", "capacity", "settler_survival", "natural_mortality", "dispersal_km"),
    *("asymptotic_length", "growth_rate", "zero_length_age", "weight_coefficient", "weight_exponent"),
    *("fecundity_intercept", "fecundity_per_kg", "fecundity_coefficient", "fecundity_exponent"),
)
_AGES = ("max_age", "maturity_age", "legal_age", "first_killed_age")
STOCK = np.dtype([(name, np.float64) for name in _NUMBERS] + [(name, np.int64) for name in _AGES], align=True)


class Fishery(NamedTuple):
    """One coast and stock, with the efforts open to the manager."""

    coast: Coast
    schedule: Schedule
    effort: np.ndarray
    biomass: np.ndarray  # per recruit, by effort
    landings: np.ndarray


class Fisheries(NamedTuple):
    """What to build one for each group of points from. Group g has the points from bounds[g] up to bounds[g + 1]."""

    stocks: np.ndarray
    quality: np.ndarray  # by (group, patch)
    efforts: np.ndarray
    bounds: np.ndarray


def stock_records(values: Mapping[str, Any], count: int) -> np.ndarray:
    """From parameters that each have one value, or `count`."""
    values = {**values, "first_killed_age": values["legal_age"] + (values["fishing_age"] == "balanced")}
    stocks = np.empty(count, STOCK)
    for name in _NUMBERS + _AGES:
        stocks[name] = values[name]
    return stocks


@allocating
def build_fishery(stock: Stock, quality: np.ndarray, effort: np.ndarray) -> Fishery:
    weight, fecundity = np.empty(stock.max_age), np.empty(stock.max_age)  # from age 1
    for age in range(1, stock.max_age + 1):
        length = -stock.asymptotic_length * math.expm1(-stock.growth_rate * (age - stock.zero_length_age))
        weight[age - 1] = stock.weight_coefficient * length**stock.weight_exponent
        eggs = stock.fecundity_intercept + stock.fecundity_per_kg * weight[age - 1]
        eggs += stock.fecundity_coefficient * length**stock.fecundity_exponent
        fecundity[age - 1] = eggs if age >= stock.maturity_age else 0.0
    decay = math.asinh(1 / stock.dispersal_km)
    settlers_per_egg = stock.settler_survival * math.tanh(decay / 2)
    levels = effort.size
    schedule = Schedule(np.empty(levels), np.empty(levels), np.empty(levels))
    biomass, landings = np.empty(levels), np.empty(levels)
    for k in range(levels):
        eggs, biomass[k], landings[k] = _per_recruit(stock, weight, fecundity, effort[k])
        schedule.settlers[k] = settlers_per_egg * eggs
        schedule.revenue[k], schedule.cost[k] = stock.price * landings[k], stock.cost * effort[k]
    return Fishery(build_coast(quality, stock.capacity, decay), schedule, effort, biomass, landings)


@subkernel
def _per_recruit(stock: Stock, weight: np.ndarray, fecundity: np.ndarray, effort: float) -> tuple[float, float, float]:
    """Eggs, biomass and landings over a recruit's life."""
    total_mortality = effort + stock.natural_mortality
    unfished_survival, fished_survival = math.exp(-stock.natural_mortality), math.exp(-total_mortality)
    landed_share = -math.expm1(-total_mortality) * effort / total_mortality if effort > 0 else 0.0
    alive = 1.0
    eggs = biomass = landings = 0.0
    for age in range(1, weight.size + 1):
        eggs += alive * fecundity[age - 1]
        biomass += alive * weight[age - 1]
        if age >= stock.legal_age:
            landings += alive * weight[age - 1] * landed_share
        alive *= fished_survival if age + 1 >= stock.first_killed_age else unfished_survival
    return eggs, biomass, landings
