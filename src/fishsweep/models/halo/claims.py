"""The results of Millage et al., each checked on the part of a cube that has the article's settings."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from fishsweep.analysis.old_claims import Finding, Untestable, check_each, verdict_of
from fishsweep.analysis.summary import Summary
from fishsweep.models.halo.best import FEE, LEASE, best_along
from fishsweep.models.halo.evidence import ARTICLE, at_article

_CAPACITY = ARTICLE["capacity"]
_LEASES = np.arange(101) / 100
_SAME_STEP = 0.005  # of the article's lease fractions
_READ_OFF = 0.002  # of X/K, from a figure
_TABLE = 1e-9  # relative; the authors' table has 15 digits
_OPTIMISER = 1e-4  # relative; the authors' search stops short on a very flat optimum
_FEE_RANGE, _WIDEST_FEE_STEP = (5000, 60_000), 100  # the best fees of all but the small lease zones


@dataclass(frozen=True)
class _Claim:
    text: str
    measure: Callable[[xr.Dataset], Any]  # from the cube at the article's settings, but for `changes`
    paper: float | None = None  # None if the claim is only that `value` is above 0
    tolerance: float | None = None
    # A number, an array of the values needed, or None for an axis to keep whole.
    changes: Mapping[str, Any] = field(default_factory=dict)
    measured: str = ""
    if_it_fails: str = ""

    def stated(self) -> list[Finding]:
        return [Finding(self.text, paper=self.paper, tolerance=self.tolerance, measured=self.measured)]

    def check(self, stated: Finding, cube: xr.Dataset) -> Finding:
        value = float(self.measure(at_article(cube, self.changes)))
        holds = value > 0 if self.paper is None else abs(value - self.paper) <= (self.tolerance or 0)
        criterion = "value is above 0" if self.paper is None else "value is within tolerance of paper"
        note = "" if holds else self.if_it_fails
        return replace(stated, verdict=verdict_of(holds), value=value, criterion=criterion, note=note)


def check_claims(cube: xr.Dataset) -> Summary:
    return check_each(_claims(), cube)


def _claims() -> Iterator[_Claim]:
    by_lease = {LEASE: _LEASES}
    gain = "the best X/K, less the higher of those at L = 0 and 1"
    yield _Claim("Fig. 2A: leasing part of the reserve beats none and all", _gain, changes=by_lease, measured=gain)
    yield _Claim("Fig. 2A: the best L", _best_lease, 0.37, _SAME_STEP, by_lease)
    yield _Claim("Fig. 2A: X/K at the best L", _peak, 0.839, _READ_OFF, by_lease)
    for lease, paper in ((0, 0.744), (1, 0.749)):
        yield _Claim(f"Fig. 2A: X/K at L = {lease}", _peak, paper, _READ_OFF, {LEASE: lease})
    yield from _trends()
    yield from _budgets()
    yield from _fee_table()


def _trends() -> Iterator[_Claim]:
    retention = np.array([0.1, 0.9])
    # Between the ends of each range: whether the best L grows (1) or shrinks (-1), and likewise the biomass there.
    for panel, cause, ends, lease_sign, biomass_sign in (
        ("B", "a higher fine", {"fine": np.array([0.1, 10]) * ARTICLE["fine"]}, -1, 1),
        ("C", "dearer enforcement", {"enforcement_cost": np.array([0.1, 10]) * ARTICLE["enforcement_cost"]}, 1, -1),
        ("D", "dearer fishing", {"cost": np.array([0.8, 1.2]) * ARTICLE["cost"]}, 1, 1),
        ("E", "higher retention", {"retention_fished": retention, "retention_reserve": retention}, -1, 1),
    ):
        for what, measure, sign in (("the best L", _best_lease, lease_sign), ("the best X/K", _peak, biomass_sign)):
            low, high = next(iter(ends.values()))
            yield _Claim(
                f"Fig. 2{panel}: {cause} {'raises' if sign > 0 else 'lowers'} {what}",
                partial(_change, measure, list(ends), sign),
                changes={LEASE: _LEASES, **ends},
                measured=f"the {'rise' if sign > 0 else 'fall'} from {' and '.join(ends)} {low:.10g} to {high:.10g}",
            )


def _budgets() -> Iterator[_Claim]:
    small = {LEASE: _LEASES, "budget": 10 ** np.linspace(1, 4.3, 12)}
    furthest = "the one furthest from the article's"
    yield _Claim("Fig. 3: the best L at budgets up to 19,953", _furthest_lease, 0.37, _SAME_STEP, small, furthest)
    for power, paper in ((4.6, 0.36), (4.9, 0.35), (5.2, 0.34), (5.5, 0.29)):
        changes = {LEASE: _LEASES, "budget": 10**power}
        yield _Claim(f"Fig. 3: the best L at a budget of {10**power:,.0f}", _best_lease, paper, _SAME_STEP, changes)
    changes = {LEASE: _LEASES, "budget": 10**5.8}
    tie = "Fig. 3: the best L at a budget of 630,957, a tie from 0 to 0.02"
    yield _Claim(f"{tie}: lowest", _best_lease, 0, _SAME_STEP, changes)
    yield _Claim(f"{tie}: highest", _highest_best_lease, 0.02, _SAME_STEP, changes)


def _fee_table() -> Iterator[_Claim]:
    """The authors' results/best_combination_of_L_and_Chi.csv."""
    for row, biomass, poaching in (
        ({LEASE: 0, FEE: None}, 5113965.93525431, 7304.99118962861),  # with no lease zone, any fee will do
        ({LEASE: 0.28, FEE: 4191.26208094464}, 5666771.51580687, 1241.35480814513),
    ):
        for output, paper in (("biomass", biomass), ("effort_illegal", poaching)):
            yield _Claim(
                f"fee table: {output} at L = {row[LEASE]}", partial(_first, output), paper, _TABLE * paper, row
            )
    changes = {LEASE: _LEASES, FEE: None}
    flat = "at their exact best fees L = 0.60 and 0.61 differ by 5e-9 in X/K, which a grid of fees does not resolve"
    best_lease, peak = partial(_at_best_fee, _best_lease), partial(_at_best_fee, _peak)
    yield _Claim("Fig. S3: the best L at the best fee", best_lease, 0.61, _SAME_STEP, changes, if_it_fails=flat)
    yield _Claim("Fig. S3: X/K at the best L and fee", peak, 0.841198, _OPTIMISER * 0.841198, changes)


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
        raise Untestable(f"the claim needs {FEE} from {low} to {high}, in steps of at most {_WIDEST_FEE_STEP}")
    return measure(best_along(part.biomass, FEE).biomass.to_dataset(name="biomass"))
