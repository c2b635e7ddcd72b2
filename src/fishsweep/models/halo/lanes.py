"""Points laid out for vector instructions.

One point's years follow each other, so the parallel work is across points. A block is a record that holds
each quantity for LANES points side by side. Its offsets are constants, from which the compiler can tell that
no two quantities overlap; and every block is full, so no loop has a scalar remainder.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

LANES = 32
FISHED, RESERVE, FINES = range(3)  # the state: two biomasses, and last year's fine income
LEASE_FRACTION = 3  # follows the state, among the things that a year is differentiated by
OPEN, LEASE, POACHING_LEASE, POACHING_NO_TAKE = range(4)  # the fleets

Lanes = Any  # one record of BLOCK

_AS_GIVEN = ("lease_fraction", "access_fee", "fine", "budget", "catchability", "growth_rate", "years")
_DERIVED = ("revenue_rate", "cost_scale", "effort_power", "detection_per_dollar", "fixed_detection")
# Names by their shape for one point. Those of _CARRIED come first, and are all that defines a run.
_CARRIED = {(): _AS_GIVEN + _DERIVED, (2,): ("crowding", "retention"), (3,): ("state",)}
_YEAR = {
    (): ("funds", "detection"),
    (2,): ("grown", "harvest"),
    (3,): ("next_state",),
    (4,): ("stock", "margin", "effort"),
}
_LONG_RUN = {
    (): ("slope", "distance", "reach", "returned", "lowest", "highest", "travel"),
    (3,): ("start", "weight", "equilibrium"),
    (4, 3): ("derivative",),
}


def _fields(names_by_shape: Mapping[Any, tuple[str, ...]]) -> list[tuple[str, type, tuple[int, ...]]]:
    return [(name, np.float64, (*shape, LANES)) for shape, names in names_by_shape.items() for name in names]


BLOCK = np.dtype(_fields(_CARRIED) + _fields(_YEAR) + _fields(_LONG_RUN), align=True)
_CARRIED_ROWS = np.dtype(_fields(_CARRIED)).itemsize // (8 * LANES)


class Rules(NamedTuple):
    """What all the points of a call share."""

    proof: bool
    pooled: bool


def pack(columns: Mapping[str, np.ndarray]) -> np.ndarray:
    """Blocks of points at their start. Copies of the last point fill the last block."""
    given = {name: _in_rows(column) for name, column in columns.items()}
    blocks = np.zeros(len(given["years"]), BLOCK)
    for name in _AS_GIVEN:
        blocks[name] = given[name]
    blocks["revenue_rate"] = given["price"] * given["catchability"]
    blocks["cost_scale"] = 1 / (given["cost_exponent"] * given["cost"])
    blocks["effort_power"] = 1 / (given["cost_exponent"] - 1)
    if "fixed_detection" in given:
        blocks["fixed_detection"] = given["fixed_detection"]
    else:
        blocks["detection_per_dollar"] = given["detection_rate"] / given["enforcement_cost"]
    pooled = "pooled_share" in given
    reserve = given["pooled_share" if pooled else "reserve_share"]
    for patch, share, retention in ((FISHED, 1 - reserve, "retention_fished"), (RESERVE, reserve, "retention_reserve")):
        blocks["state"][:, patch] = share * given["initial_biomass"]
        blocks["crowding"][:, patch] = given["growth_rate"] / (given["capacity"] * (1 if pooled else share))
        blocks["retention"][:, patch] = share if pooled else given[retention]
    return blocks


def repack(blocks: np.ndarray, points: np.ndarray) -> np.ndarray:
    """New blocks that carry on the runs of these points only."""
    block, lane = np.divmod(_in_rows(points), LANES)
    kept = np.zeros(len(block), BLOCK)
    _as_table(kept)[:, :_CARRIED_ROWS] = _as_table(blocks)[block, :_CARRIED_ROWS, lane].transpose(0, 2, 1)
    return kept


def unpack(blocks: np.ndarray, name: str, count: int) -> np.ndarray:
    """A copy of one quantity, with the first `count` points as its last dimension."""
    values = np.moveaxis(blocks[name], 0, -2).copy()
    return values.reshape(*values.shape[:-2], -1)[..., :count]


def _in_rows(column: np.ndarray) -> np.ndarray:
    return np.concatenate([column, column[-1:].repeat(-column.size % LANES)]).reshape(-1, LANES)


def _as_table(blocks: np.ndarray) -> np.ndarray:
    return blocks.view(np.float64).reshape(len(blocks), -1, LANES)
