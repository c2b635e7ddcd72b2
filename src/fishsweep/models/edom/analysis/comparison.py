"""An EDOM cube read as a comparison of proposals, whichever axes it has."""

import json
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from fishsweep.analysis.settings import (
    first_replicate,
    grid_axes,
    reference_value,
    setting,
    typed,
    values_of,
)
from fishsweep.spatial.management import ALL_FLEETS
from fishsweep.wording import named_values

PROPOSAL, MODEL, MULTIPLIER, FREE_FLEET = "proposal", "effort_model", "effort_multiplier", "optimised_fleet"
POLICY = (PROPOSAL, MODEL, MULTIPLIER, FREE_FLEET)
FIXED, GRAVITY, OPEN_ACCESS, OPTIMISED = "fixed", "gravity", "open_access", "optimised"
NO_BASELINE = "the grid has no proposal that closes nothing"
NO_MAPS = "'maps' is false"
_MOST_BYTES_LOADED = 2**22  # of one variable
StockDefaults = Callable[[str], Mapping[str, float]]


class Effort(NamedTuple):
    """One way of fishing. A value that the effort model ignores is None."""

    model: str
    multiplier: float | None = None
    free_fleet: str | None = None

    def __str__(self) -> str:
        level = "today's effort" if self.multiplier in (1, None) else f"{self.multiplier:.3g} × today's effort"
        if self.free_fleet:
            return f"{self.free_fleet} optimised, others at {level}"
        names = {FIXED: f"fixed map, {level}", GRAVITY: f"gravity, {level}", OPTIMISED: "optimised effort"}
        return names.get(self.model, "open access")

    def of(self, data: xr.Dataset, keep: str = "") -> xr.Dataset:
        wanted = {MODEL: self.model, MULTIPLIER: self.multiplier}
        wanted[FREE_FLEET] = self.free_fleet or (ALL_FLEETS if ALL_FLEETS in values_of(data, FREE_FLEET) else None)
        present = {name: value for name, value in wanted.items() if name in data.dims and name != keep}
        return data.sel({name: data[name].values[0] if value is None else value for name, value in present.items()})


class Comparison:
    """The proposals under each way of fishing. Other axes, except `vary`, are held nearest to their defaults."""

    def __init__(
        self, cube: xr.Dataset, vary: Iterable[str] = (), stock_defaults: StockDefaults = lambda stock: {}
    ) -> None:
        self.stock_defaults = stock_defaults
        shown = {*POLICY, *vary}
        self.held = {name: _usual_value(cube[name]) for name in grid_axes(cube) if name not in shown}
        self.cube, self.replicates = cube, partly_loaded(with_proposals(cube.sel(self.held)))
        self.data = first_replicate(self.replicates)
        self.proposals: list[str] = self.data[PROPOSAL].values.tolist()
        self.baseline = baseline(self.data)

    def at(self, effort: Effort, proposal: str | None = None) -> xr.Dataset:
        return effort.of(self.data if proposal is None else self.data.sel({PROPOSAL: proposal}))

    @cached_property
    def efforts(self) -> list[Effort]:
        """Each once, however many points share it."""
        levels = values_of(self.data, MULTIPLIER) or [1.0]
        free = values_of(self.data, FREE_FLEET) if self.data.sizes["fleet"] > 1 else []
        found: list[Effort] = []
        for model in values_of(self.data, MODEL):
            for fleet in free if model == OPTIMISED and free else [ALL_FLEETS]:
                if fleet != ALL_FLEETS:
                    found += [Effort(model, level, fleet) for level in levels]
                else:
                    found += (
                        [Effort(model, level) for level in levels] if model in (FIXED, GRAVITY) else [Effort(model)]
                    )
        return found

    def under(self, model: str) -> list[Effort]:
        """By ascending multiplier, without those in which one fleet is optimised."""
        return [effort for effort in self.efforts if effort.model == model and not effort.free_fleet]

    @cached_property
    def like_today(self) -> list[Effort]:
        """For each effort model and optimised fleet, the multiplier nearest to 1. Gravity comes first."""
        nearest: dict[tuple[str, str | None], Effort] = {}
        for effort in sorted(
            self.efforts, key=lambda each: abs(1 - (1 if each.multiplier is None else each.multiplier))
        ):
            nearest.setdefault((effort.model, effort.free_fleet), effort)
        order = (GRAVITY, FIXED, OPTIMISED, OPEN_ACCESS)
        return sorted(nearest.values(), key=lambda effort: (order.index(effort.model), effort.free_fleet or ""))

    @cached_property
    def closed(self) -> dict[str, float]:
        """The share of habitat closed to every fleet, for each proposal that has a solved point.

        A design's share differs with the fishing. This is the one nearest to today's, unless that point has failed.
        """
        every, usual = (each.closed_habitat_fraction for each in (self.data, self.at(self.like_today[0])))
        shares = usual.fillna(every.fillna(-1).max([dim for dim in every.dims if dim != PROPOSAL]))
        shares = shares.max([dim for dim in shares.dims if dim != PROPOSAL])
        return {name: share for name, share in zip(self.proposals, shares.values.tolist(), strict=True) if share >= 0}

    @property
    def largest(self) -> str:
        """The proposal that closes most habitat."""
        return max(self.proposals, key=lambda name: (self.closed.get(name, -1), name != self.baseline))

    @property
    def held_sentence(self) -> str:
        """To end a finding; empty if no axis is held."""
        return f"Held at {named_values(self.held)}." if self.held else ""

    @property
    def has_maps(self) -> bool:
        return "sea_map" in self.data and bool(setting(self.data, "maps"))

    def best_gravity(self, proposal: str) -> Effort | None:
        """The multiplier that gives most value."""
        if not (efforts := self.under(GRAVITY)):
            return None
        values = self.data.total_value.sel({PROPOSAL: proposal})
        values = values.sel({MODEL: GRAVITY} if MODEL in values.dims else {}).isel(
            {FREE_FLEET: 0}, missing_dims="ignore"
        )
        return efforts[int(np.argmax(values.fillna(-np.inf).values))]


def _usual_value(axis: xr.DataArray) -> Any:
    """The default of `years` would leave no transient to show."""
    return axis.values.max().item() if axis.name == "years" else reference_value(axis)


def with_proposals(cube: xr.Dataset) -> xr.Dataset:
    """With the proposal as a dimension, even if there is but one."""
    return cube if PROPOSAL in cube.dims else cube.expand_dims({PROPOSAL: _proposals(cube)})


def _proposals(cube: xr.Dataset) -> list[str]:
    if named := values_of(cube, PROPOSAL) or list(closures(cube)):
        return named
    return [next((name.split(".")[1] for name in _dotted(cube) if name.startswith("proposals.")), "none")]


def partly_loaded(cube: xr.Dataset) -> xr.Dataset:
    """Small variables are read once, rather than for every slice. Large ones stay on disk."""
    small = [name for name, each in cube.data_vars.items() if each.nbytes < _MOST_BYTES_LOADED]
    return cube.assign(cube[small].compute())


def stock_setting(point: xr.Dataset, stock: str, key: str, stock_defaults: StockDefaults) -> float:
    """NaN if it is not set, or only a table holds it."""
    given = typed(point, "stocks", stock, key)
    if given is None and not typed(point, "stocks", "file"):
        given = stock_defaults(stock).get(key)
    return np.nan if given is None else float(given)


def closures(cube: xr.Dataset) -> dict[str, Any]:
    """What each proposal closes, in the order typed. Where an axis changes one, they are only as typed."""
    return setting(cube, "proposals") or typed(cube, "proposals") or {}


def baseline(cube: xr.Dataset) -> str | None:
    """The first proposal on the grid that closes nothing."""
    given, dotted = closures(cube), [] if setting(cube, "proposals") else _dotted(cube)
    for name in values_of(cube, PROPOSAL):
        is_empty = all(isinstance(part, Mapping) and _marks_no_cell(part) for part in given.get(name) or [])
        if is_empty and not any(f"{key}.".startswith(f"proposals.{name}.") for key in dotted):
            return name
    return None


def designs(cube: xr.Dataset) -> list[str]:
    """The proposals on the grid that are designed, and whose closures may thus differ from point to point."""
    return [name for name in _proposals(cube) if design_options(cube, name)]


def design_options(cube: xr.Dataset, name: str) -> set[str]:
    """The keys that the study gives this proposal's design. There are none if it is drawn."""
    given = typed(cube, "proposals", name) or closures(cube).get(name) or []
    parts = [part for part in (given if isinstance(given, list) else [given]) if isinstance(part, Mapping)]
    typed_designs = [*(part.get("design") for part in parts), typed(cube, "proposals", name, "design")]
    keys = {key for design in typed_designs for key, value in (design or {}).items() if value is not None}
    prefix = f"proposals.{name}.design."
    return keys | {key.removeprefix(prefix) for key in _dotted(cube) if key.startswith(prefix)}


def design_axes(cube: xr.Dataset) -> dict[str, str]:
    """The grid's axes that vary a design, each with its proposal."""
    names = designs(cube)
    return {axis: name for axis in grid_axes(cube) for name in names if axis.startswith(f"proposals.{name}.design.")}


def _dotted(cube: xr.Dataset) -> list[str]:
    """Every name that the sweep sets, among them any that change part of a proposal."""
    sweep = json.loads(cube.attrs["sweep"])
    return [*sweep["as_typed"]["grid"], *sweep["as_typed"]["fixed"], *sweep.get("sample", {}).get("ranges", ())]


def _marks_no_cell(closure: Mapping[str, Any]) -> bool:
    return "closed" in closure and not np.any(np.array(closure["closed"], object) == 1)
