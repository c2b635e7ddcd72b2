"""A stock's life history by age: growth, weight, natural mortality, maturity, and numbers per recruit.

length     L = asymptotic_length_cm (1 - exp(-growth_rate (age - age_at_zero_length)))      von Bertalanffy
weight     w = weight_scale L^weight_power
mortality  M = natural_mortality (L / asymptotic_length_cm)^mortality_length_power

Ages are in years. The oldest age is a plus group, whose fish keep the size that they had on reaching it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class LifeHistory:
    """The traits of one stock, under the names that a study gives them."""

    asymptotic_length_cm: float
    growth_rate: float  # 1/yr
    weight_scale: float  # kg at a length of 1 cm
    natural_mortality: float  # 1/yr, at the asymptotic length
    oldest_age: int
    age_at_zero_length: float = -0.5
    weight_power: float = 3.0
    mortality_length_power: float = 0.0

    @property
    def asymptotic_weight(self) -> float:
        """In kg."""
        return self.weight_scale * self.asymptotic_length_cm**self.weight_power

    def length(self, ages: np.ndarray) -> np.ndarray:
        """The mean length at each age, in cm; 0 up to `age_at_zero_length`."""
        growing = np.maximum(np.minimum(ages, self.oldest_age) - self.age_at_zero_length, 0)
        return -self.asymptotic_length_cm * np.expm1(-self.growth_rate * growing)

    def age_at_length(self, length_cm: float) -> float:
        """The age at which the growth curve reaches a length below the asymptotic one."""
        return self.age_at_zero_length - math.log1p(-length_cm / self.asymptotic_length_cm) / self.growth_rate

    def weight(self, ages: np.ndarray) -> np.ndarray:
        """The weight at each age, in kg."""
        return self.weight_scale * self.length(ages) ** self.weight_power

    def mortality(self, ages: np.ndarray) -> np.ndarray:
        """Natural mortality at each age, per year. Where it depends on length, the lengths must be above 0."""
        return self.natural_mortality * (self.length(ages) / self.asymptotic_length_cm) ** self.mortality_length_power

    def ages_from(self, first_age: float) -> np.ndarray:
        """Ages a year apart, from `first_age` to the first that is in the plus group."""
        return first_age + np.arange(math.ceil(self.oldest_age - first_age) + 1)

    def numbers_per_recruit(self, first_age: float, fishing_mortality: float = 0.0) -> np.ndarray:
        """The steady numbers at `ages_from(first_age)`, if one fish a year reaches that age and all are fished."""
        total_mortality = self.mortality(self.ages_from(first_age)) + fishing_mortality
        numbers = np.exp(-np.concatenate([[0.0], np.cumsum(total_mortality[:-1])]))
        numbers[-1] /= -np.expm1(-total_mortality[-1])
        return numbers

    def biomass_per_recruit(self, first_age: float, fishing_mortality: float = 0.0) -> float:
        """The weight of `numbers_per_recruit` at the start of a year, in kg."""
        return float(self.numbers_per_recruit(first_age, fishing_mortality) @ self.weight(self.ages_from(first_age)))


def age_at_maturity(maturity: Sequence[float]) -> int:
    """The first age at which half are mature, from the shares mature at ages 0, 1, ...

    Age 0 does not spawn. Where the shares level off below 1, as when adults skip years, it is half of that level.
    """
    shares = np.array(maturity[1:])
    return 1 + int(np.argmax(shares >= shares.max() / 2))
