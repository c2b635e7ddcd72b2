"""The results of Millage et al., each checked on the part of a cube that has the article's settings."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from fishsweep.analysis.claims import Claim, Measurement, Untestable, check_each, verdict_of
from fishsweep.analysis.scenarios import find_scenario
from fishsweep.analysis.settings import values_of
from fishsweep.analysis.summary import Summary
from fishsweep.models.halo.analysis.best import FEE, LEASE, best_along
from fishsweep.models.halo.parameters import START_PERCENT, HaloParameters

_ARTICLE = HaloParameters.model_validate({"variant": "published"}).model_dump(exclude={"trajectories"})
_SETTING_TOLERANCES = {"budget": 1e-4}  # relative; people round 10^4.3 to 19953
_CAPACITY = _ARTICLE["capacity"]
_LEASES = np.arange(101) / 100
_SAME_STEP = 0.005  # of the article's lease fractions
_READ_OFF = 0.002  # of X/K, from a figure
_TABLE_PRECISION = 1e-9  # relative; the authors' table has 15 digits
_SEARCH_PRECISION = 1e-4  # relative; the authors' search stops short on a very flat optimum
_FEE_RANGE, _WIDEST_FEE_STEP = (5000, 60_000), 100  # the best fees of all but the small lease zones


def check_claims(cube: xr.Dataset) -> Summary:
    """The table claims.csv, with a row for every claim."""
    return check_each([*_lease_curve(), *_trends(), *_budgets(), *_fee_table()], cube)


def _claim(
    text: str,
    measure: Callable[[xr.Dataset], Any],
    paper: float | None = None,
    tolerance: float | None = None,
    changes: Mapping[str, Any] | None = None,
    measured: str = "",
    if_not: str = "",
) -> Claim[xr.Dataset]:
    """`measure` gets the cube as `_at_article` selects it. With no `paper`, the claim is that its value is above 0."""

    def measurement(cube: xr.Dataset) -> Measurement:
        return Measurement(float(measure(_at_article(cube, changes or {}))), measured)

    if paper is None:
        return Claim(text, measurement, criterion="value is above 0", judge=lambda value: verdict_of(value > 0))
    return Claim(text, measurement, paper, tolerance, "value is within tolerance of paper", if_not=if_not)


def _at_article(cube: xr.Dataset, changes: Mapping[str, Any]) -> xr.Dataset:
    """The cube's biomass and poaching at the article's settings, but for `changes`. Raises Untestable.

    A change is a number, an array of the values needed, or None for an axis to keep whole.
    """
    for name in ("fixed_detection", "pooled_share"):
        if values_of(cube, name):
            raise Untestable(f"the article has no {name}")
    settings = _ARTICLE | dict(changes)  # the variant is first, and sets the other defaults
    if values_of(cube, "initial_biomass"):
        settings["initial_biomass"] = _CAPACITY * START_PERCENT["published"] / 100
    wanted = {name: value for name, value in settings.items() if value is not None}
    scenario = find_scenario(cube, wanted, keep=map(str, cube.dims), tolerances=_SETTING_TOLERANCES)
    part = cube[["biomass", "effort_illegal"]].sel(scenario)
    if unknown := set(part.dims) - set(changes):
        raise Untestable(f"the claims need a grid, and the points vary by {', '.join(map(str, unknown))}")
    return part


def _lease_curve() -> Iterator[Claim[xr.Dataset]]:
    by_lease = {LEASE: _LEASES}
    gain = "the best X/K, less the higher of those at L = 0 and 1"
    yield _claim("Fig. 2A: leasing part of the reserve beats none and all", _gain, changes=by_lease, measured=gain)
    yield _claim("Fig. 2A: the best L", _best_lease, 0.37, _SAME_STEP, by_lease)
    yield _claim("Fig. 2A: X/K at the best L", _peak, 0.839, _READ_OFF, by_lease)
    for lease, paper in ((0, 0.744), (1, 0.749)):
        yield _claim(f"Fig. 2A: X/K at L = {lease}", _peak, paper, _READ_OFF, {LEASE: lease})


def _trends() -> Iterator[Claim[xr.Dataset]]:
    retention = np.array([0.1, 0.9])
    # Between the ends of each range: whether the best L grows (1) or shrinks (-1), and likewise the biomass there.
    for panel, cause, ends, lease_sign, biomass_sign in (
        ("B", "a higher fine", {"fine": np.array([0.1, 10]) * _ARTICLE["fine"]}, -1, 1),
        ("C", "dearer enforcement", {"enforcement_cost": np.array([0.1, 10]) * _ARTICLE["enforcement_cost"]}, 1, -1),
        ("D", "dearer fishing", {"cost": np.array([0.8, 1.2]) * _ARTICLE["cost"]}, 1, 1),
        ("E", "higher retention", {"retention_fished": retention, "retention_reserve": retention}, -1, 1),
    ):
        for what, measure, sign in (("the best L", _best_lease, lease_sign), ("the best X/K", _peak, biomass_sign)):
            low, high = next(iter(ends.values()))
            verb, noun = ("raises", "rise") if sign > 0 else ("lowers", "fall")
            text, change = f"Fig. 2{panel}: {cause} {verb} {what}", partial(_change, measure, list(ends), sign)
            measured = f"the {noun} from {' and '.join(ends)} {low:.10g} to {high:.10g}"
            yield _claim(text, change, changes={LEASE: _LEASES, **ends}, measured=measured)


def _budgets() -> Iterator[Claim[xr.Dataset]]:
    small = {LEASE: _LEASES, "budget": 10 ** np.linspace(1, 4.3, 12)}
    furthest = "the one furthest from the article's"
    yield _claim("Fig. 3: the best L at budgets up to 19,953", _furthest_lease, 0.37, _SAME_STEP, small, furthest)
    for power, paper in ((4.6, 0.36), (4.9, 0.35), (5.2, 0.34), (5.5, 0.29)):
        changes = {LEASE: _LEASES, "budget": 10**power}
        yield _claim(f"Fig. 3: the best L at a budget of {10**power:,.0f}", _best_lease, paper, _SAME_STEP, changes)
    changes = {LEASE: _LEASES, "budget": 10**5.8}
    tie = "Fig. 3: the best L at a budget of 630,957, a tie from 0 to 0.02"
    yield _claim(f"{tie}: lowest", _best_lease, 0, _SAME_STEP, changes)
    yield _claim(f"{tie}: highest", _highest_best_lease, 0.02, _SAME_STEP, changes)


def _fee_table() -> Iterator[Claim[xr.Dataset]]:
    """The authors' results/best_combination_of_L_and_Chi.csv."""
    for row, biomass, poaching in (
        ({LEASE: 0, FEE: None}, 5113965.93525431, 7304.99118962861),  # with no lease zone, any fee will do
        ({LEASE: 0.28, FEE: 4191.26208094464}, 5666771.51580687, 1241.35480814513),
    ):
        for output, paper in (("biomass", biomass), ("effort_illegal", poaching)):
            text = f"fee table: {output} at L = {row[LEASE]}"
            yield _claim(text, partial(_first, output), paper, _TABLE_PRECISION * paper, row)
    changes = {LEASE: _LEASES, FEE: None}
    flat = "at their exact best fees L = 0.60 and 0.61 differ by 5e-9 in X/K, which a grid of fees does not resolve"
    best_lease, peak = partial(_at_best_fee, _best_lease), partial(_at_best_fee, _peak)
    yield _claim("Fig. S3: the best L at the best fee", best_lease, 0.61, _SAME_STEP, changes, if_not=flat)
    yield _claim("Fig. S3: X/K at the best L and fee", peak, 0.841198, _SEARCH_PRECISION * 0.841198, changes)


def _best_lease(part: xr.Dataset) -> xr.DataArray:
    return best_along(part.biomass.compute(), LEASE).at


def _highest_best_lease(part: xr.Dataset) -> xr.DataArray:
    return -_best_lease(part.assign_coords({LEASE: -part[LEASE]}))


def _furthest_lease(part: xr.Dataset) -> float:
    return max(_best_lease(part).values, key=lambda lease: abs(lease - 0.37))


def _peak(part: xr.Dataset) -> float:
    return part.biomass.values.max() / _CAPACITY


def _gain(part: xr.Dataset) -> float:
    return _peak(part) - _peak(part.isel({LEASE: [0, -1]}))


def _first(output: str, part: xr.Dataset) -> float:
    return float(part[output].isel(dict.fromkeys(part.dims, 0)))


def _change(measure: Callable[[xr.Dataset], Any], axes: list[str], sign: int, part: xr.Dataset) -> float:
    low, high = (float(measure(part.isel(dict.fromkeys(axes, end)))) for end in (0, 1))
    return sign * (high - low)


def _at_best_fee(measure: Callable[[xr.Dataset], Any], part: xr.Dataset) -> Any:
    low, high = _FEE_RANGE
    fees = part[FEE].values if FEE in part.dims else np.empty(0)
    if np.diff([low, *fees[(low < fees) & (fees < high)], high]).max() > _WIDEST_FEE_STEP:
        raise Untestable(f"the sweep lacks {FEE} from {low} to {high}, in steps of at most {_WIDEST_FEE_STEP}")
    return measure(best_along(part.biomass, FEE).biomass.to_dataset(name="biomass"))
