"""The built-in stocks and fleets."""

from typing import Any

from fishsweep.fields import match_choice

# Table 1 of Walters, Hilborn and Costello, which credits assessments by the Pacific Fishery Management Council.
_BUILT_IN_NAMES = ("lingcod", "cabezon", "black_rockfish", "canary_rockfish")
_TABLE_1 = {
    "survival": (0.84, 0.78, 0.79, 0.94),
    "growth_intercept": (1.17, 0.42, 0.19, 0.25),
    "growth_slope": (0.95, 0.93, 0.90, 0.96),
    "recruit_weight": (2.23, 0.57, 0.74, 0.28),
    "compensation": (10, 5, 2, 20),
    "larval_km": (10, 45, 45, 45),
    "emigration": (0.01, 0.01, 0.01, 0.02),
    "adult_km": (5, 5, 5, 10),
    "home_range_km": (10, 0.5, 7, 3),
    "unfished_biomass": (30000, 3500, 24000, 80000),
    "depletion": (0.2, 0.3, 0.3, 0.1),
}
_ANY_STOCK = {"price": 1, "recruit_age": 4, "emigration": 0, "adult_km": 0, "home_range_km": 0}
# Our illustration, not data.
_SPORT_CATCHABILITY = dict(zip(_BUILT_IN_NAMES, (0.6, 0.5, 0.7, 0.3), strict=True))
DEFAULT_STOCKS: dict[str, Any] = {name: {} for name in _BUILT_IN_NAMES}
DEFAULT_FLEETS: dict[str, Any] = {"sport": {}, "commercial": {}}


def stock_defaults(name: str) -> dict[str, float]:
    built_in = match_choice(name, _BUILT_IN_NAMES)
    return _ANY_STOCK | {key: row[_BUILT_IN_NAMES.index(built_in)] for key, row in _TABLE_1.items() if built_in}


def default_relative_catchability(fleet: str, stock: str) -> float:
    built_in = match_choice(stock, _BUILT_IN_NAMES)
    return _SPORT_CATCHABILITY[built_in] if built_in and fleet.casefold() == "sport" else 1.0
