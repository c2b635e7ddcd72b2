"""What a map model's definition shares with any other's: outputs, columns, the inputs of a point, and its cost.

A block of points has one setting, `scenario` (a MapScenario), and three columns: `management`, `effort_rule` and
`design` (a DesignProblem or None). `values` are the study's parameters, as the engine gives them to `resolve`.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from itertools import product
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np

from fishsweep.errors import ParameterError, show, suggest
from fishsweep.fields import AnyCase
from fishsweep.models.contract import Cost, Inputs, Quantity, column_of
from fishsweep.models.maps.outputs import ALSO_CARRYING_ON, CARRYING_ON
from fishsweep.spatial.design.problem import DesignProblem
from fishsweep.spatial.effort_rules import EFFORT_RULES, EffortOptions, EffortRule
from fishsweep.spatial.interface import BuildModel, MapScenario, TransientSettings
from fishsweep.spatial.management import ALL_FLEETS, Management
from fishsweep.spatial.seascape import Seascape
from fishsweep.spatial.study.designs import DesignReader
from fishsweep.spatial.study.proposals import ProposalReader
from fishsweep.spatial.study.study_map import StudyMap
from fishsweep.spatial.study.today import check_landings
from fishsweep.wording import joined

EffortModel: TypeAlias = Annotated[Literal[tuple(EFFORT_RULES)], AnyCase()]  # type: ignore[valid-type]
# The parameters that may differ within a block, and the columns that are made of them.
COLUMNS = frozenset(
    {"proposal", "effort_model", "effort_multiplier", "optimised_fleet"} | {"management", "effort_rule", "design"}
)
WARNINGS = {1: "collapsed", 2: "target_missed", 3: "limit_passed", 4: "needs_rebuilding", 5: "optimum_not_reached"}

_SPECIES, _FLEET, _PORT, _MAP = ("species",), ("fleet",), ("port",), ("y", "x")
_LAND = "the cell is land"
_NO_RESERVE = "none of the sea, or all of it, is closed to all fleets; or there are no fish outside"
_NO_RESERVE_HABITAT = "none of the habitat, or all of it, is closed to all fleets; or there are no fish outside"
_NO_FISHING = "the fleet has no open water, no effort, or nothing to catch"
_NOT_IN_TIME = "that has not happened by the last year"
OUTPUTS = {
    "total_biomass": Quantity("t", "biomass of all stocks"),
    "total_catch": Quantity("t/yr", "catch of all stocks"),
    "total_value": Quantity("currency/yr", "revenue less cost, of all fleets"),
    "biomass": Quantity("t", "biomass", _SPECIES),
    "depletion": Quantity("1", "biomass relative to unfished", _SPECIES),
    "harvest_rate": Quantity("1/yr", "catch over biomass", _SPECIES, "the stock has collapsed"),
    "catch": Quantity("t/yr", "catch", _SPECIES + _FLEET),
    "value": Quantity("currency/yr", "revenue less cost", _FLEET),
    "fleet_effort": Quantity("effort", "total effort spent", _FLEET),
    "catch_by_port": Quantity("t/yr", "catch of all stocks, by the port's boats", _PORT),
    "value_by_port": Quantity("currency/yr", "revenue less cost, of the port's boats", _PORT),
    "catch_by_stock_and_port": Quantity("t/yr", "catch, by the port's boats", _SPECIES + _PORT),
    "effort_by_port": Quantity("effort", "effort spent from the port", _FLEET + _PORT),
    "quota_binds": Quantity("1", "1 where a quota on the stock holds effort back", _SPECIES),
    "quota_factor": Quantity("1", "share of the fleet's effort that quotas leave it", _FLEET),
    "depletion_today": Quantity("1", "biomass relative to unfished, today", _SPECIES),
    "catch_today": Quantity("t/yr", "catch, today", _SPECIES + _FLEET),
    "value_today": Quantity("currency/yr", "revenue less cost, today", _FLEET),
    "catch_by_port_today": Quantity("t/yr", "catch of all stocks, by the port's boats, today", _PORT),
    "value_by_port_today": Quantity("currency/yr", "revenue less cost, of the port's boats, today", _PORT),
    "catch_by_stock_and_port_today": Quantity("t/yr", "catch, by the port's boats, today", _SPECIES + _PORT),
    "effort_by_port_today": Quantity("effort", "effort spent from the port, today", _FLEET + _PORT),
    "unfished_biomass": Quantity(
        "t", "unfished biomass, given or fitted to landings", _SPECIES, "a stock with landings has collapsed today"
    ),
    "catchability": Quantity("km2/effort/yr", "catchability, given or calibrated", _SPECIES + _FLEET),
    "effort_cost": Quantity("currency/effort/yr", "mean cost of effort, given or calibrated", _FLEET),
    "sea_km2": Quantity("km2", "area of sea"),
    "habitat_km2": Quantity("km2", "area of habitat"),
    "closed_habitat_fraction": Quantity("1", "share of habitat closed to every fleet"),
    "closed_habitat_by_fleet": Quantity("1", "share of habitat closed to the fleet", _FLEET),
    "closed_habitat_fraction_today": Quantity("1", "share of habitat closed to every fleet, today"),
    "closed_habitat_by_fleet_today": Quantity("1", "share of habitat closed to the fleet, today", _FLEET),
    "closed_sea_fraction": Quantity("1", "share of the sea closed to every fleet"),
    "boundary_km": Quantity("km", "length of the sides between cells mostly closed to every fleet and other sea"),
    "density_ratio_before": Quantity("1", "biomass density inside reserves over outside, today", (), _NO_RESERVE),
    "density_ratio_after": Quantity("1", "biomass density inside reserves over outside", (), _NO_RESERVE),
    "habitat_density_ratio_before": Quantity(
        "1", "biomass per km2 of habitat inside reserves over outside, today", (), _NO_RESERVE_HABITAT
    ),
    "habitat_density_ratio_after": Quantity(
        "1", "biomass per km2 of habitat inside reserves over outside", (), _NO_RESERVE_HABITAT
    ),
    "availability_cv": Quantity("1", "CV of the density of catchable value, over open water", _FLEET, _NO_FISHING),
    "mortality_inflation": Quantity("1", "mortality caused, over that of even effort", _FLEET, _NO_FISHING),
    "biomass_map": Quantity("t", "biomass homed in the cell", _SPECIES + _MAP, _LAND),
    "exposed_biomass_map": Quantity("t", "biomass present in the cell", _SPECIES + _MAP, _LAND),
    "settlement_map": Quantity("1", "larvae per unit habitat, relative to the unfished mean", _SPECIES + _MAP, _LAND),
    "effort": Quantity("effort", "effort in the cell", _FLEET + _MAP, _LAND),
    "closed_map": Quantity("1", "share of the cell's sea that is closed", _FLEET + _MAP, _LAND),
    "closed_map_today": Quantity("1", "share of the cell's sea that is closed, today", _FLEET + _MAP, _LAND),
    "effort_today": Quantity("effort", "effort in the cell, today", _FLEET + _MAP, _LAND),
    "habitat_map": Quantity("1", "share of the cell's sea that is habitat", _MAP, _LAND),
    "sea_map": Quantity("km2", "area of sea in the cell", _MAP, _LAND),
    "biomass_by_year": Quantity("t", "biomass at the start of the year", (*_SPECIES, "year")),
    "catch_by_year": Quantity("t/yr", "catch", (*_SPECIES, "year")),
    "value_by_year": Quantity("currency/yr", "revenue less cost", (*_FLEET, "year")),
    "catch_by_port_by_year": Quantity("t/yr", "catch of all stocks, by the port's boats", (*_PORT, "year")),
    "value_by_port_by_year": Quantity("currency/yr", "revenue less cost, of the port's boats", (*_PORT, "year")),
    "net_present_value": Quantity("currency", "discounted value of all the years", _FLEET),
    "net_present_gain": Quantity("currency", "net present value, less that of carrying on as today", _FLEET),
    "years_to_recover": Quantity(
        "yr", "year from which yearly value matches carrying on as today", (), f"{_NOT_IN_TIME}, or does not last"
    ),
    "years_to_break_even": Quantity("yr", "year from which the discounted losses are made good", (), _NOT_IN_TIME),
}
# With a baseline, these are also given for carrying on under it, with which proposals are compared.
OUTPUTS |= {
    f"{name}{CARRYING_ON}": replace(quantity, long_name=f"{quantity.long_name}, carrying on as today")
    for name, quantity in OUTPUTS.items()
    if name in ALSO_CARRYING_ON
}
DIMENSIONS = {
    "species": Quantity("1", "stock"),
    "fleet": Quantity("1", "fleet"),
    "port": Quantity("1", "port"),
    "y": Quantity("m", "northing of the cell's centre; on a typed map, distance from the first row"),
    "x": Quantity("m", "easting of the cell's centre"),
    "year": Quantity("yr", "years since the change"),
}
_TRIAL_COST = 0.5  # of a point
_QUOTA_COST, _SEA_ROUTES_COST = 8, 4  # times that of a point without


def transient_settings(values: Mapping[str, Any]) -> TransientSettings | None:
    """None if the study asks for no years."""
    if not values["years"]:
        return None
    return TransientSettings(**{field.name: values[field.name] for field in fields(TransientSettings)})


def map_inputs(
    values: Mapping[str, Any],
    scenario: MapScenario,
    proposals: ProposalReader,
    study_map: StudyMap,
    build: BuildModel,
    harvest_limits: tuple[float, ...],
    stocks_as_typed: Sequence[str],
    ignored: Mapping[str, str],
) -> Inputs:
    """What `resolve` returns: the scenario, with the management, effort rule and design of each point.

    `harvest_limits` are by stock, and inf for none. `ignored` has the model's own parameters that have no effect.
    """
    check_landings(scenario, study_map.notes)
    rules = _effort_rules(values, scenario, harvest_limits)
    names = np.array(proposals.only_name(), object) if values["proposal"] is None else values["proposal"]
    management = column_of(proposals.management, names)
    readers = {
        name: DesignReader(name, design, closures, scenario, study_map)
        for name, closures in zip(names.ravel().tolist(), management.flat, strict=True)
        if (design := proposals.design(name))
    }

    def problem(name: str, rule: EffortRule) -> DesignProblem | None:
        return readers[name].problem(rule, harvest_limits, build) if name in readers else None

    def tables() -> Mapping[str, Any]:
        proposals.tabulate_reserves(list(dict.fromkeys(names.ravel().tolist())))
        return study_map.tables

    designs = column_of(problem, names, rules) if readers else np.array(None)
    in_use = [*rules.flat, *(design.effort_rule for design in designs.flat if design)]
    by_name = dict(zip(names.ravel().tolist(), management.flat, strict=True))
    if scenario.baseline:
        by_name[values["baseline"]] = scenario.baseline.management
    kinds = list({rule.name: rule for rule in in_use}.values())
    for name, rule in product(by_name, kinds):
        if by_name[name].quotas and (objection := rule.objection_to_quotas()):
            raise ParameterError(f"proposals.{name}", objection)
    if note := _note_on_whole_cells(kinds, by_name, scenario.seascape):
        # The first scenario's figures stand for the rest, or a sample would give one note for each row.
        study_map.notes.append(study_map.files.once((_note_on_whole_cells, study_map.cell_km), lambda: note))
    study_map.notes += _notes_on_rules(kinds, by_name, scenario)
    if np.isfinite(harvest_limits).any() and not any(rule.optimises for rule in in_use):
        study_map.notes.append("'max_harvest_rate' has no effect, because it limits optimised effort only.")
    return Inputs(
        {"scenario": scenario, "management": management, "effort_rule": rules, "design": designs},
        random=scenario.transient is not None and scenario.transient.recruitment_noise > 0,
        ignored={**ignored, **_ignored(values, rules)},
        label_order={
            "species": list(stocks_as_typed),
            "fleet": list(values["fleets"]),
            "port": _ports_as_typed(values["fleets"]),
        },
        notes=study_map.notes,
        attributes={"crs_wkt": study_map.gis.crs_wkt} if study_map.gis else {},
        tables=tables,
    )


def estimate(inputs: Mapping[str, Any]) -> Cost:
    """The mean cost of a point, from the values of `map_inputs`."""
    scenario, rules, designs = inputs["scenario"], inputs["effort_rule"], inputs["design"]
    stocks, fleets, cells = len(scenario.stock_names), len(scenario.fleets), scenario.seascape.area.size + 100
    solving = sum(rule.seconds_per_cell for rule in rules.flat) / rules.size
    designing = sum(design.trials * design.effort_rule.seconds_per_cell for design in designs.flat if design)
    years = scenario.transient.years if scenario.transient else 0
    ports = sum(len(fleet.ports.names) for fleet in scenario.fleets if fleet.ports)
    courses = 2 if scenario.baseline else 1  # the proposal's, and that of carrying on
    layers = (2 + courses) * stocks + 2 * courses * fleets + 2 if scenario.map_axes else 0
    numbers = layers * scenario.seascape.is_sea.size + courses * (2 * stocks + fleets + 2 * ports) * years + 60
    seconds_per_cell = solving + _TRIAL_COST * designing / designs.size + 1e-7 * years
    if any(each.quotas for each in inputs["management"].flat):
        seconds_per_cell *= _QUOTA_COST
    if scenario.seascape.water_km is not None:
        seconds_per_cell *= _SEA_ROUTES_COST
    return Cost(stocks * cells * seconds_per_cell, 8 * numbers, working_bytes=(1500 * stocks + 300 * ports) * cells)


def _effort_rules(values: Mapping[str, Any], scenario: MapScenario, harvest_limits: tuple[float, ...]) -> np.ndarray:
    """The column `effort_rule`."""
    choices = [ALL_FLEETS, *values["fleets"]]

    def make(name: str, multiplier: float, fleet: str) -> EffortRule:
        if fleet not in choices:
            raise ParameterError("optimised_fleet", f"{show(fleet)} is not a fleet. {suggest(fleet, choices)}")
        options = EffortOptions(multiplier, fleet if len(scenario.fleets) > 1 else ALL_FLEETS, harvest_limits)
        rule = EFFORT_RULES[name].of(options)
        for traits in scenario.fleets:
            if objection := rule.objection_to(traits):
                raise ParameterError(f"fleets.{traits.name}", objection)
        return rule

    return column_of(make, values["effort_model"], values["effort_multiplier"], values["optimised_fleet"])


def _ports_as_typed(fleets: Mapping[str, Any]) -> list[str]:
    """Those that the study lists by name. Ports from a file follow them, in order of name."""
    return [port for fleet in fleets.values() if isinstance(fleet.ports, Mapping) for port in fleet.ports]


def _note_on_whole_cells(rules: Sequence[EffortRule], proposals: Mapping[str, Management], seascape: Seascape) -> str:
    """How much the half-cell rule changes the proposal that it changes most; empty if it changes none."""
    names, habitat = [rule.name for rule in rules if rule.whole_cells], seascape.habitat * seascape.area
    closed = {
        name: [1 - (is_open @ habitat).mean() / habitat.sum() for is_open in (each.open_share, each.open_cells)]
        for name, each in proposals.items()
        if names and np.any((each.open_share > 0) & (each.open_share < 1))
    }
    if not closed:
        return ""
    worst = max(closed, key=lambda name: np.ptp(closed[name]))
    return (
        f"{joined(names)} effort would crowd into the open sliver of a partly closed cell, so there a cell is closed "
        f"if at least half of it is, after 'compliance'. {show(worst)} then closes {closed[worst][1]:.0%} of the "
        f"habitat, and {closed[worst][0]:.0%} under other effort. To compare effort models, use smaller cells or "
        "'partial_cells: false'."
    )


def _notes_on_rules(
    rules: Sequence[EffortRule], proposals: Mapping[str, Management], scenario: MapScenario
) -> Iterator[str]:
    """On what these effort rules make of the scenario and the `proposals`, where a user may well expect otherwise."""
    uneven = [
        fleet.name for fleet in scenario.fleets if fleet.relative_cost is not None and np.ptp(fleet.relative_cost)
    ]
    if uneven and any(rule.follows_fish and not rule.by_profit for rule in rules):
        yield (
            f"gravity ignores the 'relative_cost' of {joined(uneven)} in placing effort: it changes only the value. "
            "For boats that keep near home, give 'ports'; for boats that weigh costs, use 'effort_model: profit'."
        )
    free_to_roam = [fleet.name for fleet in scenario.fleets if fleet.ports and not fleet.ports.travel_share]
    if free_to_roam and any(rule.optimises for rule in rules):
        yield f"optimised effort ignores the distance from the ports of {joined(free_to_roam)}, as 'travel_share' is 0."
    if scenario.baseline and any(rule.keeps_today and not rule.follows_fish for rule in rules):
        stays = [fleet.effort is None for fleet in scenario.fleets]
        today = scenario.baseline.management.open_share[stays]
        if repeals := [name for name, each in proposals.items() if np.any(each.open_share[stays] > today)]:
            yield f"under fixed effort nobody moves into the water reopened by {joined(map(show, repeals))}."


def _ignored(values: Mapping[str, Any], rules: np.ndarray) -> dict[str, str]:
    ignored = {}
    if not values["years"]:
        unused = ("start", "discount_rate", "recruitment_noise")
        ignored = dict.fromkeys(unused, "'years' is 0, so there is no transient")
    if not any(rule.optimises for rule in rules.flat):
        ignored["optimised_fleet"] = "effort is not optimised"
    if all(rule.multiplier == 1 for rule in rules.flat) and np.any(values["effort_multiplier"] != 1):
        ignored["effort_multiplier"] = "optimised and open-access effort find their own level"
    return ignored
