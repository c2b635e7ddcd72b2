"""The `design` of a proposal, read as the problem that it sets. One that cannot be met is refused before any job."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Literal, TypeAlias

import numpy as np
from pydantic import Discriminator, Field, Tag

from fishsweep.errors import ParameterError, show, suggest
from fishsweep.fields import AnyCase, NonNegative, Number, Positive, Section, Share, Text
from fishsweep.spatial.design.problem import ROUNDING, DesignProblem, group_into_blocks
from fishsweep.spatial.effort_rules import EFFORT_RULES, EffortOptions, EffortRule
from fishsweep.spatial.interface import BuildModel, MapScenario
from fishsweep.spatial.management import ALL_FLEETS, Management
from fishsweep.spatial.study.layers import Area
from fishsweep.spatial.study.sections import optional
from fishsweep.spatial.study.study_map import StudyMap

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
        # With nothing locked out, closing everything leaves the stocks unfished, which meets any target; unless
        # their larvae come from fished stocks beyond the map.
        if any(problem.biomass_fraction) and (problem.locked_out.any() or self._scenario.outside_larvae):
            from fishsweep.spatial.design.search import objection_to_targets  # loads the kernels

            if objection := objection_to_targets(
                self._scenario, build, scored_under.by_profit, problem, self._management
            ):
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
            noted = len(study_map.notes)
            both = locked_out & study_map.marked(f"{place}.locked_in", design.locked_in)
            del study_map.notes[noted:]  # they are about whole cells, but `locked_in` closes by share
            if both.any():
                row, column = np.argwhere(study_map.is_sea)[both][0] + 1
                message = f"it shares {both.sum():,} of its cells with 'locked_in', first at row {row}, cell {column}."
                raise ParameterError(f"{place}.locked_out", f"{message} A cell cannot be both closed and open.")
        return locked_out

    def _check_habitat_target(self) -> None:
        seascape, target = self._scenario.seascape, self._design.habitat_fraction or 0.0
        habitat = seascape.habitat * seascape.area
        most = 1 - habitat * (1 - self._management.closed.habitat) @ self._locked_out / habitat.sum()
        if most < target - ROUNDING:
            raise ParameterError(
                f"{self._place}.habitat_fraction",
                f"{target:g} cannot be met: 'locked_out' holds {100 * (1 - most):.4g}% of the habitat, "
                f"so at most {np.floor(1e4 * (most + ROUNDING)) / 1e4:g} can be closed. {_LOWER_THE_TARGET}",
            )
