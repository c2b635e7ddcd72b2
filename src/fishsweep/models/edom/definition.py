"""EDOM as the sweep engine sees it: its outputs, and what a point costs."""

from collections.abc import Mapping
from typing import Any

from fishsweep.models.contract import Cost, Model, Quantity
from fishsweep.models.edom.design.brief import NO_DESIGN, Brief
from fishsweep.models.edom.options import EdomAnalysis
from fishsweep.models.edom.parameters import EdomParameters
from fishsweep.models.edom.resolution import resolve

_SPECIES, _FLEET, _MAP = ("species",), ("fleet",), ("y", "x")
_LAND = "the cell is land"
_NO_RESERVE = "no cell, or every cell, is closed to all fleets; or there are no fish outside"
_NO_FISHING = "the fleet has no open water, no effort, or nothing to catch"
_NOT_IN_TIME = "that has not happened by the last year"
_SECONDS_PER_CELL = {"fixed": 2e-6, "gravity": 4e-6, "open_access": 1e-4, "optimised": 5e-5}  # and per stock
_TRIAL_COST = 0.5  # of a point


def _designing(text: str) -> float:
    if text == NO_DESIGN:
        return 0
    brief = Brief.of(text)
    return _TRIAL_COST * brief.trials * _SECONDS_PER_CELL[brief.policy["effort_model"]]


def estimate(values: Mapping[str, Any]) -> Cost:
    stocks, fleets, cells = len(values["stocks"]), len(values["fleets"]), values["habitat"].size + 100
    solving = sum(_SECONDS_PER_CELL[name] for name in values["effort_model"].flat) / values["effort_model"].size
    solving += sum(map(_designing, values["design"].flat)) / values["design"].size
    layers, years = (3 * stocks + 2 * fleets + 2) * values["maps"], values.get("years", 0)
    numbers = layers * values["sea_area"].size + (2 * stocks + fleets) * years + 60
    return Cost(stocks * cells * (solving + 1e-7 * years), 8 * numbers, working_bytes=1500 * stocks * cells)


MODEL = Model(
    name="edom",
    question="What would each MPA proposal do to each stock and fleet?",
    citation=(
        'Walters, Hilborn and Costello, "Comparison of marine protected area policies using a multispecies, '
        'multigear equilibrium optimization model (EDOM)"'
    ),
    package=__package__,
    parameters=EdomParameters,
    analysis=EdomAnalysis,
    columns=frozenset({"proposal", "design", "effort_model", "effort_multiplier", "optimised_fleet", "harvest_limits"}),
    outputs={
        "total_biomass": Quantity("t", "biomass of all stocks"),
        "total_catch": Quantity("t/yr", "catch of all stocks"),
        "total_value": Quantity("currency/yr", "revenue less cost, of all fleets"),
        "biomass": Quantity("t", "biomass", _SPECIES),
        "depletion": Quantity("1", "biomass relative to unfished", _SPECIES),
        "harvest_rate": Quantity("1/yr", "catch over biomass", _SPECIES, "the stock has collapsed"),
        "catch": Quantity("t/yr", "catch", _SPECIES + _FLEET),
        "value": Quantity("currency/yr", "revenue less cost", _FLEET),
        "fleet_effort": Quantity("effort", "total effort spent", _FLEET),
        "depletion_today": Quantity("1", "biomass relative to unfished, today", _SPECIES),
        "catch_today": Quantity("t/yr", "catch, today", _SPECIES + _FLEET),
        "value_today": Quantity("currency/yr", "revenue less cost, today", _FLEET),
        "catchability": Quantity("km2/effort/yr", "catchability, given or calibrated", _SPECIES + _FLEET),
        "effort_cost": Quantity("currency/effort/yr", "mean cost of effort, given or calibrated", _FLEET),
        "sea_km2": Quantity("km2", "area of sea"),
        "habitat_km2": Quantity("km2", "area of habitat"),
        "closed_habitat_fraction": Quantity("1", "share of habitat closed to every fleet"),
        "closed_habitat_by_fleet": Quantity("1", "share of habitat closed to the fleet", _FLEET),
        "closed_sea_fraction": Quantity("1", "share of the sea closed to every fleet"),
        "boundary_km": Quantity("km", "length of the sides between cells closed to every fleet and other sea"),
        "density_ratio_before": Quantity("1", "biomass density inside reserves over outside, today", (), _NO_RESERVE),
        "density_ratio_after": Quantity("1", "biomass density inside reserves over outside", (), _NO_RESERVE),
        "availability_cv": Quantity("1", "CV of the density of catchable value, over open water", _FLEET, _NO_FISHING),
        "mortality_inflation": Quantity("1", "mortality caused, over that of even effort", _FLEET, _NO_FISHING),
        "biomass_map": Quantity("t", "biomass homed in the cell", _SPECIES + _MAP, _LAND),
        "exposed_biomass_map": Quantity("t", "biomass present in the cell", _SPECIES + _MAP, _LAND),
        "settlement_map": Quantity(
            "1", "larvae per unit habitat, relative to the unfished mean", _SPECIES + _MAP, _LAND
        ),
        "effort": Quantity("effort", "effort in the cell", _FLEET + _MAP, _LAND),
        "closed_map": Quantity("1", "1 where the cell is closed", _FLEET + _MAP, _LAND),
        "habitat_map": Quantity("1", "share of the cell's sea that is habitat", _MAP, _LAND),
        "sea_map": Quantity("km2", "area of sea in the cell", _MAP, _LAND),
        "biomass_by_year": Quantity("t", "biomass at the start of the year", (*_SPECIES, "year")),
        "catch_by_year": Quantity("t/yr", "catch", (*_SPECIES, "year")),
        "value_by_year": Quantity("currency/yr", "revenue less cost", (*_FLEET, "year")),
        "net_present_value": Quantity("currency", "discounted value of all the years", _FLEET),
        "net_present_gain": Quantity("currency", "net present value, less that of carrying on as today", _FLEET),
        "years_to_recover": Quantity(
            "yr", "year from which yearly value matches carrying on as today", (), f"{_NOT_IN_TIME}, or does not last"
        ),
        "years_to_break_even": Quantity("yr", "year from which the discounted losses are made good", (), _NOT_IN_TIME),
    },
    dimensions={
        "species": Quantity("1", "stock"),
        "fleet": Quantity("1", "fleet"),
        "y": Quantity("m", "northing of the cell's centre; on a typed map, distance from the first row"),
        "x": Quantity("m", "easting of the cell's centre"),
        "year": Quantity("yr", "years since the change"),
    },
    warnings={1: "collapsed", 2: "target_missed", 3: "limit_passed"},
    resolve=resolve,
    estimate=estimate,
    reads_samples=True,
)
