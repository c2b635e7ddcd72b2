"""A study's fleets and proposals: the `Management` that each proposal stands for, and the problem that a design sets.

A design that cannot be met is refused here, before any job starts.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag

from fishsweep.errors import ParameterError, show, suggest
from fishsweep.fields import ONE_OR_MORE, AnyCase, NonNegative, Number, Positive, Section, Share, Text
from fishsweep.spatial.design.problem import ROUNDING, DesignProblem, group_into_blocks
from fishsweep.spatial.effort_rules import EFFORT_RULES, EffortOptions, EffortRule
from fishsweep.spatial.interface import BuildModel, FleetTraits, MapScenario
from fishsweep.spatial.management import ALL_FLEETS, Management
from fishsweep.spatial.study.study_map import AmountRows, Area, AreaLayer, FlagRows, StudyMap, Values

_COST_RATIO = 0.5  # the EDOM paper's
_MAX_BLOCKS = 30_000
_TRIALS = 500
_OPTIMISED_TRIALS, _FEW_BLOCKS = 100, 20  # optimised effort is slow, so it gets fewer trials on more blocks than this
_DESIGNABLE = tuple(name for name, rule in EFFORT_RULES.items() if not rule.breaks_even)
_DesignableRule: TypeAlias = Annotated[Literal[_DESIGNABLE], AnyCase()]  # type: ignore[valid-type]
_BiomassShare = Annotated[float, Number(at_least=0, below=1)]
_BiomassTargets = Annotated[
    Annotated[_BiomassShare, Tag("<all>")] | Annotated[dict[Text, _BiomassShare], Field(min_length=1), Tag("<each>")],
    Discriminator(lambda given: "<each>" if isinstance(given, Mapping) else "<all>"),
]
_LOWER_THE_TARGET = "Lower the target, or lock out less."
_NO_PROPOSAL = "none"
_FleetNames = Annotated[list[Text], *ONE_OR_MORE]


def optional(unit: str) -> Any:
    """Declare a key of a section that may be left out."""
    return Field(None, json_schema_extra={"unit": unit})


def by_name(given: Any) -> Any:
    """A mapping of names to entries. A list of names, or a name with nothing after it, takes every default."""
    names = [given] if isinstance(given, str) else given
    if isinstance(names, list) and all(isinstance(name, str) for name in names):
        return {name: {} for name in names}
    if isinstance(given, Mapping):
        return {name: {} if entry is None else entry for name, entry in given.items()}
    return given


class Fleet(Section):
    total_effort: NonNegative | None = optional("effort")
    effort: AmountRows | None = None
    catchability: dict[Text, NonNegative] | None = optional("km2/effort/yr")
    relative_catchability: dict[Text, NonNegative] | None = optional("1")
    cost: NonNegative | None = optional("currency/effort/yr")
    cost_ratio: NonNegative | None = optional("1")
    relative_cost: Values | None = None
    closed: Area | None = None


NamedFleets = Annotated[dict[Text, Fleet], Field(min_length=1), BeforeValidator(by_name)]


def read_fleets(
    fleets: Mapping[str, Fleet], stocks: Sequence[str], study_map: StudyMap, usual: Callable[[str, str], float]
) -> tuple[FleetTraits, ...]:
    """The fleets in order of name. `usual(fleet, stock)` is the relative catchability where the study gives none."""
    if ALL_FLEETS in fleets:
        raise ParameterError(f"fleets.{ALL_FLEETS}", "that name is reserved, for optimised_fleet.")
    traits = {name: _read_fleet(name, fleet, stocks, study_map, usual, len(fleets)) for name, fleet in fleets.items()}
    return tuple(traits[name] for name in sorted(traits))


def notes_on_today(fleets: Mapping[str, Fleet]) -> Iterator[str]:
    """Notes on settings that do not shape today's fishery, though a user may well think that they do."""
    advice = "To see what a proposal adds, read the changes against no closures, not those against today."
    has_rows = [fleet.effort is not None for fleet in fleets.values()]
    if any(has_rows) and not (all(has_rows) and all(fleet.catchability is not None for fleet in fleets.values())):
        yield f"today's fishery spreads effort by gravity, so fixed 'effort' rows are a change in themselves. {advice}"
    if any(fleet.closed is not None for fleet in fleets.values()):
        yield f"today's fishery has no closures, so a fleet's 'closed' cells count under every proposal. {advice}"


def _read_fleet(
    name: str, fleet: Fleet, stocks: Sequence[str], study_map: StudyMap, usual: Callable[[str, str], float], count: int
) -> FleetTraits:
    """`count` is the number of fleets."""
    place, is_calibrated = f"fleets.{name}", fleet.catchability is None
    for given, calibrated in (("catchability", "relative_catchability"), ("cost", "cost_ratio")):
        if getattr(fleet, given) is not None and getattr(fleet, calibrated) is not None:
            message = f"it serves to calibrate {given}, which is given. Remove one of the two."
            raise ParameterError(f"{place}.{calibrated}", message)
    key = "relative_catchability" if is_calibrated else "catchability"
    by_stock = getattr(fleet, key) or {}
    for stock in by_stock:
        if stock not in stocks:
            raise ParameterError(f"{place}.{key}.{stock}", f"{show(stock)} is not a stock. {suggest(stock, stocks)}")
    if not is_calibrated and (missing := [stock for stock in stocks if stock not in by_stock]):
        raise ParameterError(f"{place}.{key}", f"it lacks {', '.join(missing)}. Write 0 for a stock not caught.")
    catchability = tuple(by_stock.get(stock, usual(name, stock)) for stock in sorted(stocks))

    effort = relative_cost = None
    usual_total, cost_ratio = study_map.area_map.sum() / count, fleet.cost_ratio
    if fleet.effort is not None:
        effort = study_map.by_cell(f"{place}.effort", fleet.effort)
        usual_total = effort.sum()
    if fleet.cost is None and cost_ratio is None:
        cost_ratio = _COST_RATIO
    if fleet.relative_cost is not None:
        relative_cost = study_map.by_cell(f"{place}.relative_cost", fleet.relative_cost)
        if not relative_cost.all():
            raise ParameterError(f"{place}.relative_cost", "it is 0 in some sea cells. Allowed: above 0.")
    return FleetTraits(
        name,
        total_effort=float(usual_total) if fleet.total_effort is None else fleet.total_effort,
        catchability=None if is_calibrated else catchability,
        relative_catchability=catchability if is_calibrated else None,
        cost=fleet.cost,
        cost_ratio=cost_ratio,
        relative_cost=relative_cost,
        effort=effort,
    )


class Design(Section):
    """The network, closed to every fleet, that meets the targets for the most value."""

    habitat_fraction: Share | None = optional("1")
    biomass_fraction: _BiomassTargets | None = optional("1")
    compactness: Annotated[float, Number(at_least=0, at_most=1e100)] = Field(
        0.0, json_schema_extra={"unit": "currency/yr/km"}
    )
    block_km: Positive | None = optional("km")
    locked_in: Area | None = None
    locked_out: Area | None = None
    effort_model: _DesignableRule | None = None
    effort_multiplier: NonNegative | None = optional("1")
    trials: Annotated[int, Number(at_least=50, at_most=20_000)] | None = optional("1")


class ClosedLayer(AreaLayer):
    fleets: _FleetNames | None = None


class ClosedRows(Section):
    closed: FlagRows
    fleets: _FleetNames | None = None


class DesignedClosure(Section):
    design: Design


def _as_closures(given: Any) -> Any:
    """A proposal is nothing, one closure, or a list of them. Rows alone close cells to every fleet."""
    if given is None or isinstance(given, Mapping):
        return [given] if given else []
    is_list_of_closures = isinstance(given, list) and all(isinstance(part, Mapping) for part in given)
    return given if is_list_of_closures else [{"closed": given}]


def _kind_of_closure(given: Any) -> str:
    """A target with no 'design' above it is a slip in a design, and should be reported as one."""
    keys = dict(given).keys()
    if keys & {"design", "habitat_fraction", "biomass_fraction"}:
        return "<design>"
    return "<rows>" if "closed" in keys else "<layer>"


Closure = Annotated[
    Annotated[ClosedRows, Tag("<rows>")]
    | Annotated[ClosedLayer, Tag("<layer>")]
    | Annotated[DesignedClosure, Tag("<design>")],
    Discriminator(_kind_of_closure),
]
Proposal = Annotated[list[Closure], BeforeValidator(_as_closures)]


class ProposalReader:
    """Reads proposals by name. A study that has none has one that closes nothing."""

    def __init__(
        self, proposals: Mapping[str, Proposal] | None, fleets: Mapping[str, Fleet], study_map: StudyMap
    ) -> None:
        self._proposals, self._fleets, self._map = proposals or {_NO_PROPOSAL: []}, fleets, study_map
        self._always_closed = {
            name: study_map.marked(f"fleets.{name}.closed", fleet.closed) for name, fleet in sorted(fleets.items())
        }

    def only_name(self) -> str:
        """The proposal in force where the study names none. It must be the only one."""
        if len(self._proposals) > 1:
            example = f"proposal: [{', '.join(self._proposals)}]"
            message = f"name the one in force with 'proposal', or put that in the grid: {example}."
            raise ParameterError("proposals", message)
        return next(iter(self._proposals))

    def management(self, name: str) -> Management:
        """The proposal's closures and the fleets' own. Of a design, it has only what is `locked_in`."""
        if name not in self._proposals:
            raise ParameterError("proposal", f"{show(name)} is not among 'proposals'. {suggest(name, self._proposals)}")
        closed, fleets = dict(self._always_closed), self._fleets
        for closure in self._proposals[name]:
            if isinstance(closure, DesignedClosure):
                place, area, affected = f"proposals.{name}.design.locked_in", closure.design.locked_in, None
            else:
                place, affected = f"proposals.{name}", closure.fleets
                area = closure.closed if isinstance(closure, ClosedRows) else closure
            cells = self._map.marked(place, area)
            for fleet in affected or fleets:
                if fleet not in fleets:
                    raise ParameterError(f"proposals.{name}", f"{show(fleet)} is not a fleet. {suggest(fleet, fleets)}")
                closed[fleet] = closed[fleet] | cells
        is_closed = np.array(list(closed.values()))
        # A sample has thousands of scenarios with the same closures, which share one record to save memory.
        content = Management, is_closed.shape, np.packbits(is_closed).tobytes()
        return self._map.files.once(content, lambda: Management(~is_closed))

    def design(self, name: str) -> Design | None:
        """The proposal's design, if it has one."""
        designs = [part.design for part in self._proposals[name] if isinstance(part, DesignedClosure)]
        if len(designs) > 1:
            raise ParameterError(f"proposals.{name}", f"it has {len(designs)} designs. A proposal may have one.")
        return designs[0] if designs else None


class DesignReader:
    """Checks the `design` of the proposal `name`, whose other closures are in `management`."""

    def __init__(
        self, name: str, design: Design, management: Management, scenario: MapScenario, study_map: StudyMap
    ) -> None:
        self._name, self._place, self._design = name, f"proposals.{name}.design", design
        self._management, self._scenario, self._map = management, scenario, study_map
        self._problems: dict[EffortRule, DesignProblem] = {}  # those that have been checked
        if design.habitat_fraction is None and design.biomass_fraction is None:
            raise ParameterError(self._place, "it needs a target: 'habitat_fraction', 'biomass_fraction', or both.")
        self._block_cells = self._read_block_cells()
        self._biomass_fraction = self._read_biomass_targets(scenario.stock_names)
        self._locked_out = self._read_locks() & ~management.in_reserve
        undecided = ~management.in_reserve & ~self._locked_out
        self._blocks = group_into_blocks(study_map.is_sea, undecided, self._block_cells)[0].shape[1]
        if self._blocks > _MAX_BLOCKS:
            message = f"the map has {self._blocks:,} planning blocks, and the limit is {_MAX_BLOCKS:,}."
            raise ParameterError(self._place, f"{message} Give a larger 'block_km'.")
        self._check_habitat_target()

    def problem(self, scored_under: EffortRule, harvest_limits: tuple[float, ...], build: BuildModel) -> DesignProblem:
        """The problem at a point whose own effort rule is `scored_under`. It may solve the model to check targets."""
        design, rule = self._design, self._effort_rule(scored_under, harvest_limits)
        if rule != scored_under:
            self._map.notes.append(
                f"{show(self._name)} is designed for {rule.describe()}, but scored under the sweep's own fishing. "
                "Where they differ it need not be the best network, or meet a biomass target."
            )
        if rule in self._problems:
            return self._problems[rule]
        usual_trials = _OPTIMISED_TRIALS if rule.optimises and self._blocks > _FEW_BLOCKS else _TRIALS
        problem = DesignProblem(
            habitat_fraction=design.habitat_fraction or 0.0,
            biomass_fraction=self._biomass_fraction,
            compactness=design.compactness,
            block_cells=self._block_cells,
            locked_out=self._locked_out,
            effort_rule=rule,
            trials=design.trials or usual_trials,
        )
        # With nothing locked out, closing everything leaves the stocks unfished, which meets any target.
        if any(problem.biomass_fraction) and problem.locked_out.any():
            from fishsweep.spatial.design.search import objection_to_targets  # loads the kernels

            if objection := objection_to_targets(self._scenario, build, problem, self._management):
                raise ParameterError(f"{self._place}.biomass_fraction", f"{objection} {_LOWER_THE_TARGET}")
        # Points share a search only if they hold the very same record, even under proposals of different names.
        content = tuple((vars(problem) | {"locked_out": np.packbits(self._locked_out).tobytes()}).values())
        self._problems[rule] = self._map.files.once((content, self._map.cells), lambda: problem)
        return self._problems[rule]

    def _effort_rule(self, rule: EffortRule, harvest_limits: tuple[float, ...]) -> EffortRule:
        """The point's own `rule`, unless the design names another, or another multiplier."""
        design = self._design
        if design.effort_model is not None:
            rule = EFFORT_RULES[design.effort_model].of(EffortOptions(1.0, ALL_FLEETS, harvest_limits))
        if rule.breaks_even:
            raise ParameterError(
                self._place,
                f"under {rule.label} every network has a long-run value of 0, so none is best. "
                "To design for other fishing and score that network under "
                f"{rule.name.replace('_', ' ')}, give the design an 'effort_model': "
                f"{', '.join(_DESIGNABLE[:-1])} or {_DESIGNABLE[-1]}.",
            )
        if design.effort_multiplier is not None and rule.takes_multiplier:
            return replace(rule, multiplier=design.effort_multiplier)
        return rule

    def _read_block_cells(self) -> int:
        block_km, cell_km, longest = self._design.block_km, self._map.cell_km, max(self._map.is_sea.shape)
        side = (block_km or cell_km) / cell_km
        if side < 0.5 or (side < longest and abs(side - round(side)) > 1e-9 * side):
            message = f"{block_km:g} is not a whole number of cells. Allowed: a multiple of {cell_km:g}."
            raise ParameterError(f"{self._place}.block_km", message)
        return round(min(side, longest))

    def _read_biomass_targets(self, stocks: Sequence[str]) -> tuple[float, ...]:
        given = self._design.biomass_fraction
        if not isinstance(given, Mapping):
            return (given or 0.0,) * len(stocks)
        for stock in given:
            if stock not in stocks:
                message = f"{show(stock)} is not a stock. {suggest(stock, stocks)}"
                raise ParameterError(f"{self._place}.biomass_fraction.{stock}", message)
        return tuple(given.get(stock, 0.0) for stock in stocks)

    def _read_locks(self) -> np.ndarray:
        """By cell, whether it is locked out."""
        design, place, study_map = self._design, self._place, self._map
        locked_out = study_map.marked(f"{place}.locked_out", design.locked_out)
        if design.locked_in is not None and design.locked_out is not None:
            both = locked_out & study_map.marked(f"{place}.locked_in", design.locked_in)
            if both.any():
                row, column = np.argwhere(study_map.is_sea)[both][0] + 1
                message = f"it shares {both.sum():,} of its cells with 'locked_in', first at row {row}, cell {column}."
                raise ParameterError(f"{place}.locked_out", f"{message} A cell cannot be both closed and open.")
        return locked_out

    def _check_habitat_target(self) -> None:
        seascape, target = self._scenario.seascape, self._design.habitat_fraction or 0.0
        habitat = seascape.habitat * seascape.area
        most = 1 - habitat @ self._locked_out / habitat.sum()
        if most < target - ROUNDING:
            raise ParameterError(
                f"{self._place}.habitat_fraction",
                f"{target:g} cannot be met: 'locked_out' holds {100 * (1 - most):.4g}% of the habitat, "
                f"so at most {np.floor(1e4 * (most + ROUNDING)) / 1e4:g} can be closed. {_LOWER_THE_TARGET}",
            )
