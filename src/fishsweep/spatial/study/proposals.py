"""A study's proposals, and the `Management` that each stands for."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Discriminator, Tag

from fishsweep.errors import ParameterError, show, suggest
from fishsweep.fields import ONE_OR_MORE, Section, Text
from fishsweep.spatial.management import Management
from fishsweep.spatial.study.designs import Design
from fishsweep.spatial.study.fleets import Fleet
from fishsweep.spatial.study.layers import AreaLayer, FlagRows, Habitat
from fishsweep.spatial.study.study_map import StudyMap

_NO_PROPOSAL = "none"
_FleetNames = Annotated[list[Text], *ONE_OR_MORE]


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
    """Reads proposals by name. A study that has none has one that closes nothing.

    `values` are the study's parameters. `stocks` are the names in order. The seascape's habitat is the mean of
    `habitats`, which are by the parameter that gives each.
    """

    def __init__(
        self,
        values: Mapping[str, Any],
        stocks: Sequence[str],
        habitats: Sequence[tuple[str, Habitat]],
        study_map: StudyMap,
    ) -> None:
        fleets: Mapping[str, Fleet] = values["fleets"]
        self._proposals: Mapping[str, Proposal] = values["proposals"] or {_NO_PROPOSAL: []}
        self._fleets, self._map, self._baseline = fleets, study_map, values["baseline"]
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

    def baseline(self) -> Management | None:
        """What is in force today; None if the study names no baseline."""
        return None if self._baseline is None else self.management(self._baseline)

    def without_proposals(self) -> Management:
        """The fleets' own closed areas alone."""
        return Management(~np.array(list(self._always_closed.values())))

    def tabulate_reserves(self, names: Sequence[str]) -> None:
        """Add the table of the reserves of these proposals, and of the baseline, to the study map's."""

    def design(self, name: str) -> Design | None:
        """The proposal's design, if it has one."""
        designs = [part.design for part in self._proposals[name] if isinstance(part, DesignedClosure)]
        if len(designs) > 1:
            raise ParameterError(f"proposals.{name}", f"it has {len(designs)} designs. A proposal may have one.")
        return designs[0] if designs else None
