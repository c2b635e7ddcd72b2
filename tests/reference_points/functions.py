"""A user's function that takes numbers, a choice, a list and `rng`, and returns a number and an array."""

from typing import Literal


def surplus(growth_rate: float, rule: Literal["constant", "sliding"], years: int, catches: list[float], rng):
    biomass = [100.0]
    for year in range(years):
        catch = catches[year % len(catches)] * (biomass[-1] / 100 if rule == "sliding" else 1)
        growth = growth_rate * biomass[-1] * (1 - biomass[-1] / 100) * rng.uniform(0.5, 1.5)
        biomass.append(biomass[-1] + growth - catch)
    return {"final_biomass": biomass[-1], "biomass": biomass}
