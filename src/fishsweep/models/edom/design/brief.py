"""All that a design depends on besides the map and the closures already there, as text that can be a column."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from fishsweep.spatial.management import ALL_FLEETS, unpack

NO_DESIGN = ""
ROUNDING = 1e-12  # a share of habitat that is short by no more than this meets its target


def optimises_every_fleet(policy: Mapping[str, Any]) -> bool:
    """Then no effort is left for the multiplier to scale."""
    return (policy["effort_model"], policy["optimised_fleet"]) == ("optimised", ALL_FLEETS)


def fishing_text(policy: Mapping[str, Any]) -> str:
    if optimises_every_fleet(policy):
        return "optimised effort"
    return f"{policy['effort_model']} effort at a multiplier of {policy['effort_multiplier']:g}"


@dataclass(frozen=True)
class Brief:
    habitat_fraction: float
    biomass_fraction: list[float]  # by stock in sorted order; 0 for no target
    compactness: float
    block_cells: int  # along a side
    trials: int
    locked_out: str  # packed, by cell
    policy: dict[str, Any]  # the way of fishing to design for, with the names of a point's columns

    def as_text(self) -> str:
        return json.dumps(asdict(self), sort_keys=True)

    @classmethod
    def of(cls, text: str) -> Self:
        return cls(**json.loads(text))

    def undecided(self, is_open: np.ndarray) -> np.ndarray:
        """The cells that the design may close or leave. `is_open` is by (fleet, cell)."""
        return is_open.any(axis=0) & ~unpack(self.locked_out, bool)
