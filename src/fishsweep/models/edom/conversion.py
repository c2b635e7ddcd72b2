"""From a life history as it is usually published to the traits of EDOM's delay-difference model.

    survival = exp(-M)        compensation = 4 h / (1 - h)        w(age + 1) = growth_intercept + growth_slope w(age)

Fish recruit at maturity. The Ford-Brody line is fitted to weight at age from then on, by least squares weighted by
unfished numbers. Its weighted residuals sum to 0, so unfished biomass per recruit is exact.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fishsweep.errors import show
from fishsweep.spatial.life_history import LifeHistory
from fishsweep.spatial.study import stocks as common
from fishsweep.spatial.study.stocks import GROWTH_KEYS, MATURITY_KEYS, StockEntry, TraitForms
from fishsweep.spatial.study.study_map import StudyMap
from fishsweep.wording import joined, listed, sentences, share

FORD_BRODY_KEYS = ("growth_intercept", "growth_slope", "recruit_weight")
FORMS: TraitForms = {
    "mortality": (("survival",), ("natural_mortality",)),
    "growth": (FORD_BRODY_KEYS, GROWTH_KEYS),
    "age at maturity": (("recruit_age",), *((key,) for key in MATURITY_KEYS)),
    "recruitment curve": (("compensation",), ("steepness",)),
    **common.SIZE_FORMS,
}
# The keys that EDOM has no use for, each with the value that it assumes, if there is one.
_UNUSED = {
    "mature_width_cm": 0,
    "length_cv": 0,
    "fecundity_power": 1,
    "density_dependence": "after_dispersal",
    "spawning_seasons": [1],
}
_TRAITS = ("survival", "compensation", "recruit_age", "recruit_weight", "growth_intercept", "growth_slope")
_CHECKS = ("mature_age", "biomass_per_recruit", "error_unfished", "error_fished")
_GREATEST_COMPENSATION = 1e6  # for a steepness of 1: at 1% of unfished larvae, recruitment is down by 0.01%
_OLDEST_RECRUITS = 100  # years
_LARGE_ERROR = 0.05
_NO_FIT = -1.0  # in place of the error of a stock whose conversions are all exact
_DIGITS = 12  # points are keyed on the traits, whose last bits may differ between machines


class GrowthFit(NamedTuple):
    """The delay-difference model of a life history, and how well it stands in for the ages that it sums."""

    survival: float
    growth_intercept: float  # kg
    growth_slope: float
    recruit_weight: float  # kg
    biomass_per_recruit: float  # kg, unfished, of the age-structured sum
    error_unfished: float  # the model's biomass per recruit over that sum, less 1
    error_fished: float  # likewise, where fishing mortality equals natural mortality


def fit_growth(history: LifeHistory, recruit_age: float) -> GrowthFit:
    """The fit for fish that recruit at this age, which need not be a whole number.

    The slope is at most 1: if weight still accelerates after recruitment, the line adds the same weight every year.
    Where mortality depends on length, survival is the one value that gives the same unfished biomass per recruit.
    """
    ages, numbers = history.ages_from(recruit_age), history.numbers_per_recruit(recruit_age)
    shares = numbers / numbers.sum()
    weight, next_weight = history.weight(ages), history.weight(ages + 1)
    deviation = weight - shares @ weight
    variance, covariance = shares @ deviation**2, shares @ (deviation * (next_weight - shares @ next_weight))
    is_full_grown = variance <= (1e-9 * weight[0]) ** 2
    slope = 0.0 if is_full_grown else min(max(float(covariance / variance), 0.0), 1.0)
    intercept = max(float(shares @ (next_weight - slope * weight)), 0.0)
    unfished, survival = float(numbers @ weight), math.exp(-history.natural_mortality)
    if history.mortality_length_power:  # biomass per recruit, below, is a quadratic equation in survival
        constant, linear = float(numbers[1:] @ weight[1:]), unfished * (1 + slope) + intercept - float(weight[0])
        survival = 2 * constant / (linear + math.sqrt(max(linear**2 - 4 * unfished * slope * constant, 0)))

    def error(fishing_mortality: float) -> float:
        surviving = survival * math.exp(-fishing_mortality)
        per_recruit = (surviving * intercept / (1 - surviving) + weight[0]) / (1 - slope * surviving)
        return round(float(per_recruit) / history.biomass_per_recruit(recruit_age, fishing_mortality) - 1, 6) + 0.0

    return GrowthFit(survival, intercept, slope, float(weight[0]), unfished, error(0), error(-math.log(survival)))


def has_growth_curve(keys: Mapping[str, Any]) -> bool:
    """Whether a stock has any key of von Bertalanffy growth."""
    return any(keys.get(key) is not None for key in GROWTH_KEYS)


def convert_life_histories(stocks: Sequence[StockEntry], study_map: StudyMap) -> list[StockEntry]:
    """The stocks with EDOM's own traits among their keys. Notes what was converted, and tabulates it."""
    converted = [_convert(stock, study_map) for stock in stocks]
    rows = {stock.name: {**stock.keys, **new} for stock, new in zip(stocks, converted, strict=True) if new}
    if rows:
        checks = [new for new in converted if new]
        study_map.tables["life_histories"] = {
            "stock": list(rows),
            **{key: [row[key] for row in rows.values()] for key in _TRAITS},
            **{key: [new.get(key) for new in checks] for key in _CHECKS},
        }
        errors = {
            name: max(abs(row["error_unfished"]), abs(row["error_fished"])) if "error_fished" in row else _NO_FIT
            for name, row in rows.items()
        }
        common.note_once(study_map, _conversion_note, errors)
    unused = [key for stock in stocks for key in _unused_keys(stock.keys)]
    common.note_once(study_map, _unused_note, dict.fromkeys(unused, 0))
    return [stock._replace(keys=rows.get(stock.name, stock.keys)) for stock in stocks]


def _convert(stock: StockEntry, study_map: StudyMap) -> dict[str, Any]:
    """Those of `_TRAITS` and `_CHECKS` that follow from the stock's other keys."""
    keys, history = stock.keys, None
    new: dict[str, Any] = {}
    if "natural_mortality" in keys:
        new["survival"] = math.exp(-keys["natural_mortality"])
    if (steepness := keys.get("steepness")) is not None:
        new["compensation"] = min(
            4 * steepness / (1 - steepness) if steepness < 1 else math.inf, _GREATEST_COMPENSATION
        )
    if keys.get("mortality_length_power") and not ("natural_mortality" in keys and has_growth_curve(keys)):
        message = f"mortality_length_power needs {joined(['natural_mortality', *GROWTH_KEYS[:3]])}."
        raise stock.error("mortality_length_power", message)
    if has_growth_curve(keys):
        history = common.read_life_history(stock, keys.get("natural_mortality") or -math.log(keys["survival"]))
        common.note_doubtful_units(stock, history, study_map)
    if "recruit_age" not in keys:
        new["mature_age"] = common.read_mature_age(stock, history)
        new["recruit_age"] = max(math.floor(new["mature_age"] + 0.5), 1)
        if new["recruit_age"] > _OLDEST_RECRUITS:
            message = f"{show(stock.name)} matures at age {new['mature_age']:.3g}. Allowed: at most {_OLDEST_RECRUITS}."
            raise stock.error(next(key for key in MATURITY_KEYS if key in keys), message)
    elif history:
        new["mature_age"] = keys["recruit_age"]
        common.check_mature_age(stock, "recruit_age", new["mature_age"], history)
    if history:
        new |= _fitted(stock, history, new["mature_age"], study_map)._asdict()
    return {key: value if key == "recruit_age" else float(f"{value:.{_DIGITS}g}") for key, value in new.items()}


def _fitted(stock: StockEntry, history: LifeHistory, age: float, study_map: StudyMap) -> GrowthFit:
    def fit() -> GrowthFit:
        mortality = history.mortality(np.array([age]))[0]
        if history.mortality_length_power and not 1e-6 < mortality < 20:
            message = f"mortality_length_power gives {show(stock.name)} a natural mortality of {mortality:.3g} a year"
            raise stock.error("mortality_length_power", f"{message} at maturity. Check it, and the size at maturity.")
        return fit_growth(history, age)

    return study_map.files.once((fit_growth, history, age), fit)


def _conversion_note(errors: Mapping[str, float]) -> str:
    converted = f"traits of {listed(list(errors))} were converted; a run lists them in tables/life_histories.csv."
    worst = max(errors, key=lambda name: errors[name])
    if errors[worst] == _NO_FIT:
        return converted
    poor = [name for name, error in errors.items() if error > _LARGE_ERROR]
    return sentences(
        converted,
        "Only mature fish are counted and caught.",
        f"The worst error in biomass per recruit is {share(errors[worst])} ({worst}).",
        f"It is over {_LARGE_ERROR:.0%} for {listed(poor)}, whose response to fishing is only roughly that of the "
        "life history given."
        if poor
        else "",
    )


def _unused_keys(keys: Mapping[str, Any]) -> list[str]:
    unused = [key for key, assumed in _UNUSED.items() if keys.get(key, assumed) != assumed]
    return [*unused, "oldest_age"] if "oldest_age" in keys and not has_growth_curve(keys) else unused


def _unused_note(keys: Mapping[str, float]) -> str:
    names = joined(f"{key} without a growth curve" if key == "oldest_age" else key for key in keys)
    return (
        f"edom ignores {names}. Its fish mature all at one age and spawn once a year, in proportion to their "
        "weight, and its larvae compete where they settle."
    )
