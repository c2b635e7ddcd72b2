"""A checked sweep, its axes, and the order in which its points are numbered.

Work order runs over the axes that need a call of their own, then the model's columns, the replicates
and last the grouped axes. A block (one value of each of the first) and a group are thus both runs of
consecutive points, and a block is described without a loop over its points.
"""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fishsweep.analysis.requests import Requests
from fishsweep.analysis.sampling import REPLICATE, SampleDesign
from fishsweep.fields import Section
from fishsweep.models.contract import Cost, Model
from fishsweep.models.points import Points
from fishsweep.models.versions import CodeVersion

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Axis:
    """One dimension of a sweep's cube."""

    name: str
    values: np.ndarray  # numbers ascending; labels as typed, of dtype object
    units: str
    long_name: str
    default: float | str | None = None  # the value if the axis were left out; figures hold it there
    default_by: Mapping[str, Mapping[str, Any]] | None = None  # where another axis, such as species, sets that
    carried: tuple["Axis", ...] = ()  # the parameters that vary together along a sample, unsorted

    @property
    def parameters(self) -> tuple["Axis", ...]:
        """What varies along it: the sampled parameters, or else itself."""
        return self.carried or (self,)

    @property
    def attributes(self) -> dict[str, Any]:
        """Those of its coordinate in the cube."""
        defaults = {"default": self.default, "default_by": self.default_by and json.dumps(self.default_by)}
        given = {name: value for name, value in defaults.items() if value is not None}
        return {"units": self.units or "1", "long_name": self.long_name} | given


@dataclass(frozen=True)
class Block:
    """The points that differ only in the model's columns and their replicate, and so can share one call."""

    settings: Mapping[str, Any]
    columns: Mapping[str, np.ndarray]  # each broadcasts to the sweep's block_shape
    replicate: np.ndarray | None  # likewise; None if the block does not draw
    cost: Cost


@dataclass(frozen=True)
class Sweep:
    name: str
    model: Model
    seed: int
    axes: tuple[Axis, ...]  # the cube's: as typed, then sample, then replicate
    design: SampleDesign | None  # of the sample
    blocks: tuple[Block, ...]
    label_order: Mapping[str, list[str]]
    analysis: Section  # the model's own options
    requests: Requests  # and those that every model has
    description: Mapping[str, Any]  # the resolved sweep, for the cube's attributes
    attributes: Mapping[str, str]  # the model's own, for the cube
    tables: Mapping[str, Mapping[str, Sequence[Any]]]  # about its inputs: by name, their columns by heading
    code: CodeVersion
    input_digests: Mapping[str, str]
    consulted: Mapping[str, str]  # every file that was looked for, with its digest
    notes: tuple[str, ...]
    check: "Sweep | None" = None  # the points of the model's Check, under its name
    is_check: bool = False

    @cached_property
    def work_axes(self) -> list[Axis]:
        outer, inner = split_axes(self.model, self.axes)
        return outer + inner

    @cached_property
    def work_shape(self) -> tuple[int, ...]:
        return tuple(axis.values.size for axis in self.work_axes)

    @cached_property
    def block_shape(self) -> tuple[int, ...]:
        return tuple(axis.values.size for axis in split_axes(self.model, self.axes)[1])

    @cached_property
    def block_size(self) -> int:
        return math.prod(self.block_shape)

    @cached_property
    def group_size(self) -> int:
        return math.prod(axis.values.size for axis in self.axes if axis.name in self.model.grouped)

    @property
    def size(self) -> int:
        return len(self.blocks) * self.block_size

    @property
    def cube_bytes(self) -> int:
        """Estimated, before compression."""
        return self.size * max(block.cost.output_bytes for block in self.blocks)

    @property
    def suits_the_models_analysis(self) -> bool:
        return self.design is None or self.model.reads_samples

    @property
    def with_check(self) -> tuple["Sweep", ...]:
        """Itself, and its check if it has one."""
        return (self, self.check) if self.check else (self,)

    def coordinates(self) -> dict[str, tuple[str, np.ndarray, dict[str, Any]]]:
        """The dimension, values and attributes of each axis and each sampled parameter, as xarray takes them."""
        own = {axis.name: (axis.name, axis.values, axis.attributes) for axis in self.axes}
        return own | {
            each.name: (axis.name, each.values, each.attributes) for axis in self.axes for each in axis.carried
        }

    def cube_without_outputs(self) -> "xr.Dataset":
        """What is known of the cube before any point is computed: its axes, labels and settings."""
        import xarray as xr  # slow to import

        labels = {dim: np.array(names, object) for dim, names in self.label_order.items()}
        attributes = {"sweep": json.dumps(self.description), **self.attributes}
        return xr.Dataset(coords={**labels, **self.coordinates()}, attrs=attributes)

    def block_of(self, number: int) -> Block:
        return self.blocks[number // self.block_size]

    def points(self, numbers: np.ndarray) -> Points:
        """The points with these ascending numbers, which lie in one block."""
        block = self.block_of(numbers[0])
        shape = self.block_shape or (1,)
        index = np.unravel_index(numbers % self.block_size, shape)
        return Points(
            count=numbers.size,
            settings=block.settings,
            columns={name: np.broadcast_to(column, shape)[index] for name, column in block.columns.items()},
            group_starts=np.flatnonzero(np.diff(numbers // self.group_size, prepend=-1)),
            seed=None if block.replicate is None else self.seed,
            replicate=None if block.replicate is None else np.broadcast_to(block.replicate, shape)[index],
        )


def split_axes(model: Model, axes: tuple[Axis, ...]) -> tuple[list[Axis], list[Axis]]:
    """The axes that tell blocks apart, and those within a block, each in work order."""
    columns = {REPLICATE, *model.columns}
    inner = [axis for axis in axes if all(each.name in columns for each in axis.parameters)]
    outer = [axis for axis in axes if any(each.name not in columns for each in axis.parameters)]
    return outer, sorted(inner, key=lambda axis: axis.name in model.grouped)
