"""A map model's cube read as a comparison of proposals, whichever axes it has."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from fishsweep.analysis.scenarios import find_scenario
from fishsweep.analysis.settings import first_replicate, grid_axes, setting, typed, typed_names, values_of
from fishsweep.spatial.analysis import EFFORT_MODEL, MULTIPLIER, OPTIMISED_FLEET, POLICY_AXES, PROPOSAL
from fishsweep.spatial.effort_rules import BREAKING_EVEN, EFFORT_RULES, GRAVITY, OPTIMISING, TAKING_MULTIPLIER
from fishsweep.spatial.management import ALL_FLEETS
from fishsweep.wording import named_values

NO_BASELINE = "the grid has no proposal that closes nothing"
NO_MAPS = "'maps' is false"
_MOST_BYTES_LOADED = 2**22  # of one variable

StockDefaults = Callable[[str], Mapping[str, float]]  # from a stock's name to the model's defaults for it


class EffortScenario(NamedTuple):
    """One way of fishing: an effort model and its settings. A setting that the effort model ignores is None."""

    model: str
    multiplier: float | None = None  # of today's effort
    optimised_fleet: str | None = None  # if one fleet is optimised while the others are held

    def __str__(self) -> str:
        level = "today's effort" if self.multiplier in (1, None) else f"{self.multiplier:.3g} × today's effort"
        if self.optimised_fleet:
            return f"{self.optimised_fleet} optimised, others at {level}"
        label = EFFORT_RULES[self.model].label
        return f"{label}, {level}" if self.model in TAKING_MULTIPLIER else label

    @property
    def has_value(self) -> bool:
        """Whether it leaves a long-run value by which to compare proposals."""
        return self.model not in BREAKING_EVEN

    def of(self, data: xr.Dataset, keep: str = "") -> xr.Dataset:
        """The part of `data` that is fished in this way, with the axis `keep` left whole."""
        fleet = self.optimised_fleet or (ALL_FLEETS if ALL_FLEETS in values_of(data, OPTIMISED_FLEET) else None)
        wanted = {EFFORT_MODEL: self.model, MULTIPLIER: self.multiplier, OPTIMISED_FLEET: fleet}
        present = {name: value for name, value in wanted.items() if name in data.dims and name != keep}
        return data.sel({name: data[name].values[0] if value is None else value for name, value in present.items()})


class Comparison:
    """The proposals under each way of fishing. Other axes, except `vary`, are held nearest to their defaults.

    cube         the whole cube
    held         the value at which each other axis is held
    replicates   the cube at those values, with `proposal` as a dimension even if there is but one
    data         its first replicate, which stands for all in whatever is not random
    baseline     the first proposal that closes nothing, or None

    `stock_defaults` is for a model's claims, which may need a stock's parameter that the study left to its default.
    """

    def __init__(
        self, cube: xr.Dataset, vary: Iterable[str] = (), stock_defaults: StockDefaults = lambda stock: {}
    ) -> None:
        self.cube, self.stock_defaults = cube, stock_defaults
        self.held = _held_axes(cube, keep={*POLICY_AXES, *vary})
        self.replicates = partly_loaded(with_proposal_axis(cube.sel(self.held)))
        self.data = first_replicate(self.replicates)
        self.proposals: list[str] = self.data[PROPOSAL].values.tolist()
        self.baseline = baseline(self.data)

    def at(self, effort: EffortScenario, proposals: str | list[str] | None = None) -> xr.Dataset:
        """The outputs under one way of fishing: for one proposal, for a list of them, or for all."""
        return effort.of(self.data if proposals is None else self.data.sel({PROPOSAL: proposals}))

    def solved(self, effort: EffortScenario) -> list[str]:
        """The proposals whose points have not failed under this way of fishing."""
        return self.at(effort).total_value.to_series().dropna().index.tolist()

    @cached_property
    def efforts(self) -> list[EffortScenario]:
        """Each way of fishing on the grid, once, however many points share it."""
        levels = values_of(self.data, MULTIPLIER) or [1.0]
        fleets = values_of(self.data, OPTIMISED_FLEET) if self.data.sizes["fleet"] > 1 else []
        found: list[EffortScenario] = []
        for model in values_of(self.data, EFFORT_MODEL):
            for fleet in fleets if model in OPTIMISING and fleets else [ALL_FLEETS]:
                if fleet != ALL_FLEETS:
                    found += [EffortScenario(model, level, fleet) for level in levels]
                elif model in TAKING_MULTIPLIER:
                    found += [EffortScenario(model, level) for level in levels]
                else:
                    found.append(EffortScenario(model))
        return found

    def under(self, model: str) -> list[EffortScenario]:
        """One effort model's ways of fishing, by ascending multiplier, without those that optimise one fleet alone."""
        return [effort for effort in self.efforts if effort.model == model and not effort.optimised_fleet]

    @cached_property
    def nearest_today(self) -> list[EffortScenario]:
        """For each effort model and optimised fleet, the multiplier nearest to 1. Gravity comes first."""
        nearest: dict[tuple[str, str | None], EffortScenario] = {}
        for effort in sorted(self.efforts, key=lambda each: 0 if each.multiplier is None else abs(1 - each.multiplier)):
            nearest.setdefault((effort.model, effort.optimised_fleet), effort)
        order = [GRAVITY, *TAKING_MULTIPLIER, *OPTIMISING, *EFFORT_RULES]
        return sorted(nearest.values(), key=lambda effort: (order.index(effort.model), effort.optimised_fleet or ""))

    def best_gravity(self, proposal: str) -> EffortScenario | None:
        """Gravity effort at the multiplier that gives most value; None if the grid has no gravity effort."""
        if not (efforts := self.under(GRAVITY)):
            return None
        values = efforts[0].of(self.data, keep=MULTIPLIER).total_value.sel({PROPOSAL: proposal})
        return efforts[int(np.argmax(values.fillna(-np.inf).values))]

    @cached_property
    def closed(self) -> dict[str, float]:
        """The share of habitat closed to every fleet, for each proposal that has a solved point.

        A design's share differs with the fishing. This is the one nearest to today's, unless that point has failed.
        """
        every, usual = (each.closed_habitat_fraction for each in (self.data, self.at(self.nearest_today[0])))
        shares = usual.fillna(every.fillna(-1).max([dim for dim in every.dims if dim != PROPOSAL]))
        shares = shares.max([dim for dim in shares.dims if dim != PROPOSAL])
        return {name: share for name, share in zip(self.proposals, shares.values.tolist(), strict=True) if share >= 0}

    @property
    def largest(self) -> str:
        """The proposal that closes most habitat."""
        return max(self.proposals, key=lambda name: (self.closed.get(name, -1), name != self.baseline))

    @property
    def held_sentence(self) -> str:
        """A sentence that gives the axes held, to end a finding; empty if there are none."""
        return f"Held at {named_values(self.held)}." if self.held else ""

    @property
    def has_maps(self) -> bool:
        """Whether these points have outputs by cell."""
        return "sea_map" in self.data and bool(setting(self.data, "maps"))


def _held_axes(cube: xr.Dataset, keep: set[str]) -> dict[str, Any]:
    """In the grid's order. `years` is held at its largest value, since its default leaves no transient to show."""
    wanted = {"years": cube.years.values.max()} if "years" in cube.dims and "years" not in keep else {}
    scenario = find_scenario(cube, wanted, keep)
    return {name: scenario[name] for name in grid_axes(cube) if name in scenario}


def partly_loaded(cube: xr.Dataset) -> xr.Dataset:
    """The cube with its small variables in memory, so that they are not read anew for every slice."""
    small = [name for name, each in cube.data_vars.items() if each.nbytes < _MOST_BYTES_LOADED]
    return cube.assign(cube[small].compute())


def stock_setting(point: xr.Dataset, stock: str, key: str, defaults: StockDefaults) -> float:
    """One of a stock's parameters at a point; NaN if it is not set, or only a table holds it."""
    given = typed(point, "stocks", stock, key)
    if given is None and not typed(point, "stocks", "file"):
        given = defaults(stock).get(key)
    return np.nan if given is None else float(given)


def with_proposal_axis(cube: xr.Dataset) -> xr.Dataset:
    """The cube with `proposal` as a dimension, even if there is but one."""
    return cube if PROPOSAL in cube.dims else cube.expand_dims({PROPOSAL: _proposal_names(cube)})


def _proposal_names(cube: xr.Dataset) -> list[str]:
    if named := values_of(cube, PROPOSAL) or list(closures(cube)):
        return named
    return [next((name.split(".")[1] for name in typed_names(cube) if name.startswith("proposals.")), "none")]


def closures(cube: xr.Dataset) -> dict[str, Any]:
    """What each proposal closes, in the order typed. Where an axis changes one, they are only as typed."""
    return setting(cube, "proposals") or typed(cube, "proposals") or {}


def baseline(cube: xr.Dataset) -> str | None:
    """The first proposal on the grid that closes nothing; None if all close something."""
    given, dotted = closures(cube), [] if setting(cube, "proposals") else typed_names(cube)
    for name in values_of(cube, PROPOSAL):
        is_empty = all(isinstance(part, Mapping) and _marks_no_cell(part) for part in given.get(name) or [])
        if is_empty and not any(f"{key}.".startswith(f"proposals.{name}.") for key in dotted):
            return name
    return None


def _marks_no_cell(closure: Mapping[str, Any]) -> bool:
    return "closed" in closure and not np.any(np.array(closure["closed"], object) == 1)


def designed_proposals(cube: xr.Dataset) -> list[str]:
    """The proposals on the grid that are designed, and whose closures may thus differ from point to point."""
    return [name for name in _proposal_names(cube) if design_options(cube, name)]


def design_options(cube: xr.Dataset, name: str) -> set[str]:
    """The keys that the study gives this proposal's design. There are none if it is drawn."""
    given = typed(cube, "proposals", name) or closures(cube).get(name) or []
    parts = [part for part in (given if isinstance(given, list) else [given]) if isinstance(part, Mapping)]
    typed_designs = [*(part.get("design") for part in parts), typed(cube, "proposals", name, "design")]
    keys = {key for design in typed_designs for key, value in (design or {}).items() if value is not None}
    prefix = f"proposals.{name}.design."
    return keys | {key.removeprefix(prefix) for key in typed_names(cube) if key.startswith(prefix)}


def design_axes(cube: xr.Dataset) -> dict[str, str]:
    """The grid's axes that vary a design, each with its proposal."""
    names = designed_proposals(cube)
    return {axis: name for axis in grid_axes(cube) for name in names if axis.startswith(f"proposals.{name}.design.")}


def without_padding(layer: xr.DataArray) -> xr.DataArray:
    """A map without the rows and columns that pad it to the size of the cube's finest map."""
    return layer.isel(x=np.isfinite(layer.x.values), y=np.isfinite(layer.y.values))


def has_projected_squares(point: xr.Dataset) -> bool:
    """Whether the cells are squares in a known projection, as GIS files need. Typed maps and strips are not."""
    return "crs_wkt" in point.attrs and setting(point, "cell_shape") == "square"


def moved_share(one: xr.DataArray, other: xr.DataArray) -> xr.DataArray:
    """The share of one map's biomass that must change cells to give the other's pattern; NaN if either is empty.

    It is half the sum over cells of |p - q|, where p and q are the maps as shares of their own totals.
    """
    shares = [each / each.sum(["y", "x"]).where(lambda total: total > 0) for each in (one, other)]
    return abs(shares[0] - shares[1]).sum(["y", "x"], min_count=1) / 2
