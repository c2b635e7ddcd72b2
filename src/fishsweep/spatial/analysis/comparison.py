"""A map model's cube read as a comparison of proposals, whichever axes it has."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from fishsweep.analysis.scenarios import find_scenario
from fishsweep.analysis.settings import first_replicate, grid_axes, setting, typed, typed_names, values_of
from fishsweep.spatial.analysis import (
    BASELINE,
    BASELINE_YEARS,
    EFFORT_MODEL,
    MULTIPLIER,
    OPTIMISED_FLEET,
    POLICY_AXES,
    PROPOSAL,
)
from fishsweep.spatial.effort_rules import (
    BREAKING_EVEN,
    BY_PROFIT,
    EFFORT_RULES,
    GRAVITY,
    OPTIMISING,
    TAKING_MULTIPLIER,
)
from fishsweep.spatial.management import ALL_FLEETS
from fishsweep.wording import named_values

ALL_CLOSE_SOMETHING = "the grid has no proposal that closes nothing and sets no quota"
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

    @property
    def changes_fishing(self) -> bool:
        """Whether the fleets fish otherwise than today, so that even today's rules would bring a change."""
        return self.multiplier != 1 or self.model in OPTIMISING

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
    baseline     the proposal in force today, which need not be on the grid; None if the study names none
    no_closures  the first proposal that closes nothing and sets no quota, or None
    status_quo   the proposal on the grid that keeps today's rules, or None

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
        self.baseline: str | None = setting(self.data, BASELINE)
        self.no_closures, self.status_quo = no_closures(self.data), status_quo(self.data)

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
        """For each effort model and optimised fleet, the multiplier nearest to 1. Gravity, then profit, come first."""
        nearest: dict[tuple[str, str | None], EffortScenario] = {}
        for effort in sorted(self.efforts, key=lambda each: 0 if each.multiplier is None else abs(1 - each.multiplier)):
            nearest.setdefault((effort.model, effort.optimised_fleet), effort)
        order = [GRAVITY, *BY_PROFIT, *TAKING_MULTIPLIER, *OPTIMISING, *EFFORT_RULES]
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

    def closed_today(self, effort: EffortScenario) -> xr.Dataset | None:
        """The baseline's `closed_habitat_fraction` and `closed_habitat_by_fleet`; None if the cube has neither."""
        names = ["closed_habitat_fraction", "closed_habitat_by_fleet"]
        if self.baseline is None or not (solved := self.solved(effort)):
            return None
        if all(f"{name}_today" in self.data for name in names):
            point = self.at(effort, solved[0])
            return xr.Dataset({name: point[f"{name}_today"] for name in names})
        return self.at(effort, self.baseline)[names] if self.baseline in solved else None

    @property
    def largest(self) -> str:
        """The proposal that closes most habitat. It is the baseline only if no other has a solved point."""
        names = [name for name in self.closed if name != self.baseline] or list(self.closed) or self.proposals
        return max(names, key=lambda name: (self.closed.get(name, -1), name != self.no_closures))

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


def entries(cube: xr.Dataset, name: str) -> list[Mapping[str, Any]]:
    """A proposal's entries in order, with the baseline's in place of that word. Rows count as {"closed": rows}.

    Where the baseline is an axis, that word stands for the entries of all its values. What only a dotted name such as
    an axis gives comes last: a quota as NaN tonnes, and anything else as an empty entry.
    """
    given = closures(cube).get(name) or []
    found: list[Mapping[str, Any]] = []
    for part in given if isinstance(given, list) else [given]:
        if isinstance(part, str) and part.strip().lower() == BASELINE:
            found += [entry for each in values_of(cube, BASELINE) if each != name for entry in entries(cube, each)]
        else:
            found.append(part if isinstance(part, Mapping) else {"closed": part})
    prefix, dotted = f"proposals.{name}.", [] if setting(cube, "proposals") else typed_names(cube)
    for key in (f"{key}.".removeprefix(prefix) for key in dotted if f"{key}.".startswith(prefix)):
        stock = key.removeprefix("quota.").removesuffix(".")
        if not key.startswith("quota."):
            found.append({})
        elif not any(stock in entry.get("quota", ()) for entry in found):
            found.append({"quota": {stock: np.nan}})
    return found


class TypedQuota(NamedTuple):
    """A quota as the study gives it."""

    stock: str
    fleets: tuple[str, ...]  # whose landings count
    tonnes: float  # NaN if it varies over this part of the cube


def quotas(cube: xr.Dataset, name: str) -> list[TypedQuota]:
    """The quotas that a proposal leaves in force, whether they are its own or the baseline's."""
    every = cube.fleet.values.tolist() if "fleet" in cube.dims else []
    found: dict[tuple[str, tuple[str, ...]], Any] = {}
    dotted = [key for key in typed_names(cube) if key.startswith("proposals.") and ".quota." in key]
    for entry in entries(cube, name):
        named = entry.get("fleets") or every
        fleets = tuple(fleet for fleet in every if fleet in ([named] if isinstance(named, str) else named))
        found |= {(stock, fleets): tonnes for stock, tonnes in entry.get("quota", {}).items()}

    def at_this_point(stock: str, tonnes: Any) -> float:
        owners = tuple(f"proposals.{each}." for each in (name, *values_of(cube, BASELINE)))
        if not (keys := [key for key in dotted if key.startswith(owners) and key.endswith(f".quota.{stock}")]):
            return float(tonnes)
        values = values_of(cube, keys[0])
        return float(values[0]) if len(keys) == len(values) == 1 else np.nan

    return [TypedQuota(*key, at_this_point(key[0], tonnes)) for key, tonnes in found.items() if tonnes is not None]


def has_quotas(cube: xr.Dataset) -> bool:
    """Whether the baseline, or any proposal on the grid, sets a quota."""
    return any(quotas(cube, name) for name in (*_proposal_names(cube), *values_of(cube, BASELINE)))


def no_closures(cube: xr.Dataset) -> str | None:
    """The first proposal on the grid that closes nothing and sets no quota; None if there is none."""
    return next((name for name in values_of(cube, PROPOSAL) if has_no_rules(cube, name)), None)


def status_quo(cube: xr.Dataset) -> str | None:
    """The proposal on the grid that keeps today's rules: the baseline, or without one `no_closures`. None if absent."""
    if not values_of(cube, BASELINE):
        return no_closures(cube)
    return baseline if (baseline := setting(cube, BASELINE)) in values_of(cube, PROPOSAL) else None


def has_no_rules(cube: xr.Dataset, name: str) -> bool:
    """Whether a proposal closes nothing and sets no quota. A fleet's own `closed` area is no part of a proposal."""
    if quotas(cube, name) or design_options(cube, name):
        return False
    given, closing = entries(cube, name), _closing_entries(cube, name)
    if not closing:
        return True
    # Only the results can tell whether repeals have left anything closed. They would miss water without habitat that
    # is closed to some fleets alone.
    can_tell = any("open" in entry for entry in given) and not any(entry.get("fleets") for entry in closing)
    if not can_tell or "closed_sea_fraction" not in cube or name not in values_of(cube, PROPOSAL):
        return False
    points = cube.sel({PROPOSAL: name}) if PROPOSAL in cube.dims else cube
    shares = np.append(points.closed_sea_fraction.values, points.closed_habitat_by_fleet.values)
    return bool(np.fmax.reduce(shares) == 0)


def _closing_entries(cube: xr.Dataset, name: str) -> list[Mapping[str, Any]]:
    return [each for each in entries(cube, name) if not each.keys() & {"open", "quota"} and not _marks_no_cell(each)]


def _marks_no_cell(entry: Mapping[str, Any]) -> bool:
    """Rows may be as typed, and so hold text."""
    if "closed" not in entry or isinstance(entry["closed"], Mapping):
        return False
    return all(cell in (None, 0, "0") for cell in np.array(entry["closed"], object).flat)


def closes_water_today(cube: xr.Dataset) -> bool:
    """Whether the baseline closes any water. Where it is an axis, whether any of its values does."""
    return any(_closing_entries(cube, name) for name in values_of(cube, BASELINE))


def has_age(cube: xr.Dataset) -> bool:
    """Whether the baseline has an age, so that today's stocks are still changing."""
    return BASELINE_YEARS in cube.coords or setting(cube, BASELINE_YEARS) is not None


def carrying_on(cube: xr.Dataset, name: str) -> xr.DataArray:
    """A long-run output if today's rules and fishing stay. Without a baseline, that is its value today."""
    return cube[f"{name}_carrying_on" if f"{name}_carrying_on" in cube else f"{name}_today"]


def today_in_words(cube: xr.Dataset) -> str:
    """What NAME_vs_today compares with, to follow "against"."""
    if "depletion_carrying_on" not in cube:
        return "today"
    baseline = setting(cube, BASELINE)
    return "carrying on under " + ("the baseline" if baseline is None else f"'{baseline}'")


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
