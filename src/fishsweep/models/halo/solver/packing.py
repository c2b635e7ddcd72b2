"""The halo model's parameters and state, packed into blocks of points for vector instructions.

One point's years follow each other, so the parallel work is across points. A block is a record that holds each
quantity for BLOCK_SIZE points side by side. Its offsets are constants, from which the compiler can tell that no two
quantities overlap; and every block is full, so no loop has a scalar remainder.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

BLOCK_SIZE = 32
FISHED, RESERVE, FINES = range(3)  # the state: two biomasses, and last year's fine income
LEASE_FRACTION = 3  # follows the state, among the things that a year is differentiated by
OPEN, LEASE, POACHING_LEASE, POACHING_NO_TAKE = range(4)  # the fleets

PointBlock = Any  # one record of BLOCK

_AS_GIVEN = ("lease_fraction", "access_fee", "fine", "budget", "catchability", "growth_rate", "years")
# p q, 1 / (beta c), 1 / (beta - 1), mu / alpha and theta. One of the last two is 0.
_DERIVED = ("revenue_rate", "cost_scale", "effort_power", "detection_per_dollar", "fixed_detection")
# Names by their shape for one point: (2,) is by patch, (3,) by part of the state, and (4,) by fleet.
# Those of _DEFINING come first, and are all that defines a run. The kernels that fill the rest say what they are.
_DEFINING = {(): _AS_GIVEN + _DERIVED, (2,): ("density_dependence", "retention"), (3,): ("state",)}
_YEAR = {
    (): ("funds", "detection"),
    (2,): ("grown", "harvest"),
    (3,): ("next_state",),
    (4,): ("stock", "margin", "effort"),
}
_LONG_RUN = {
    (): ("slope", "distance", "furthest", "returned", "lowest", "highest", "total_change"),
    (3,): ("start", "weight", "equilibrium"),
    (4, 3): ("derivative",),
}


def _fields(names_by_shape: Mapping[Any, tuple[str, ...]]) -> list[tuple[str, type, tuple[int, ...]]]:
    return [(name, np.float64, (*shape, BLOCK_SIZE)) for shape, names in names_by_shape.items() for name in names]


BLOCK = np.dtype(_fields(_DEFINING) + _fields(_YEAR) + _fields(_LONG_RUN), align=True)
_DEFINING_ROWS = np.dtype(_fields(_DEFINING)).itemsize // (8 * BLOCK_SIZE)


class ModelForm(NamedTuple):
    """Which equations the points of a call follow."""

    proof: bool  # those of the proof, or else of the article
    pooled: bool  # one stock, or else two patches


_IGNORED = np.empty(0)


class HaloColumns(NamedTuple):
    """The parameters of these names, each by point. parameters.py gives their meanings and units."""

    lease_fraction: np.ndarray
    access_fee: np.ndarray
    fine: np.ndarray
    enforcement_cost: np.ndarray
    budget: np.ndarray
    price: np.ndarray
    catchability: np.ndarray
    cost: np.ndarray
    cost_exponent: np.ndarray
    growth_rate: np.ndarray
    capacity: np.ndarray
    initial_biomass: np.ndarray
    years: np.ndarray
    fixed_detection: np.ndarray | None = None  # in place of the next
    detection_rate: np.ndarray = _IGNORED
    pooled_share: np.ndarray | None = None  # in place of the next three
    reserve_share: np.ndarray = _IGNORED
    retention_fished: np.ndarray = _IGNORED
    retention_reserve: np.ndarray = _IGNORED


def pack(columns: HaloColumns) -> np.ndarray:
    """An array of BLOCK, with the points in their initial state. Copies of the last point fill the last block."""
    given = HaloColumns._make(None if column is None else _in_rows(column) for column in columns)
    blocks = np.zeros(len(given.years), BLOCK)
    for name in _AS_GIVEN:
        blocks[name] = getattr(given, name)
    blocks["revenue_rate"] = given.price * given.catchability
    blocks["cost_scale"] = 1 / (given.cost_exponent * given.cost)
    blocks["effort_power"] = 1 / (given.cost_exponent - 1)
    if given.fixed_detection is None:
        blocks["detection_per_dollar"] = given.detection_rate / given.enforcement_cost
    else:
        blocks["fixed_detection"] = given.fixed_detection
    pooled = given.pooled_share is not None
    reserve = given.reserve_share if given.pooled_share is None else given.pooled_share
    patches = (FISHED, 1 - reserve, given.retention_fished), (RESERVE, reserve, given.retention_reserve)
    for patch, share, retention in patches:
        blocks["state"][:, patch] = share * given.initial_biomass
        blocks["density_dependence"][:, patch] = given.growth_rate / (given.capacity * (1 if pooled else share))
        blocks["retention"][:, patch] = share if pooled else retention
    return blocks


def repack(blocks: np.ndarray, points: np.ndarray) -> np.ndarray:
    """New blocks that carry on the runs of these `points` only, which are indices among those of `blocks`."""
    block, lane = np.divmod(_in_rows(points), BLOCK_SIZE)
    kept = np.zeros(len(block), BLOCK)
    _as_table(kept)[:, :_DEFINING_ROWS] = _as_table(blocks)[block, :_DEFINING_ROWS, lane].transpose(0, 2, 1)
    return kept


def unpack(blocks: np.ndarray, name: str, count: int) -> np.ndarray:
    """A copy of one quantity, with the first `count` points as its last dimension."""
    values = np.moveaxis(blocks[name], 0, -2).copy()
    return values.reshape(*values.shape[:-2], -1)[..., :count]


def _in_rows(column: np.ndarray) -> np.ndarray:
    return np.concatenate([column, column[-1:].repeat(-column.size % BLOCK_SIZE)]).reshape(-1, BLOCK_SIZE)


def _as_table(blocks: np.ndarray) -> np.ndarray:
    return blocks.view(np.float64).reshape(len(blocks), -1, BLOCK_SIZE)
