"""The numbers that Voss et al. print and the trends that they describe, each with the way to test it on a cube.

A number's tolerance is the printed precision for the homogeneous stock. For random rings, each kind of quantity
has one: two to three standard errors of its noisiest mean over the paper's 100 rings. A trend is tested by a
criterion of ours on a few numbers from the cube.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from fishsweep.analysis.claims import Claim, Measurement, Untestable, check_each, verdict_of
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.scenarios import find_scenario, within
from fishsweep.analysis.settings import setting, values_of, with_axis
from fishsweep.analysis.summary import Summary
from fishsweep.models.herring.analysis.best_rates import (
    COARSE_STEP,
    has_own_ring,
    is_coarse,
    msy,
    share_at,
    step_at,
    value_at,
)
from fishsweep.models.herring.parameters import BEHAVIOURS, MANAGEMENT, RATE, HerringParameters

_PAPER_RINGS = 100
CAVEAT = (
    f"Tolerances allow for the Monte Carlo error of the paper's {_PAPER_RINGS} rings, but not for that of this sweep. "
    "With under about 500 replicates, a claim can fail by chance."
)
_BASELINE = HerringParameters().model_dump(exclude={"productivity", RATE})
_FINE_GRID = f"harvest_rate in steps of at most {COARSE_STEP}"
_CATCH_TOLERANCE = 0.6
_RATE_TOLERANCE, _LOST_TOLERANCE = 0.01, 0.03
_NEGLIGIBLE_LOSS = 0.015  # of the sites
_SPARSE = 1e-4  # beta B at which density dependence no longer shows in the second decimal of a rate
_DIFF_OPTIMUM = 0.254
_LOCAL: dict[str, Any] = {"management": "local", "behaviour": None}
_SITES, _STRAYING, _SURVIVAL = [20, 50, 100], [0.05, 0.1, 0.2], [0.5, 0.7, 0.9]  # those of Fig. 4
_SIGMAS = (0, 0.25, 0.5, 0.75, 1)
_LONG_RUN = 1000  # years


def check_claims(cube: xr.Dataset, summary: xr.Dataset) -> Summary:
    """The table claims.csv, with a row for every claim. `summary` holds the cube's best rates, if it has any."""
    return check_each([*_numbers(), *_trends()], _HerringScenarios(cube, summary), CAVEAT)


@dataclass(frozen=True)
class _HerringScenarios:
    """The paper's scenarios in a cube. A method raises Untestable if the cube lacks the one asked for.

    Each takes the changes from the paper's baseline as keywords. None means that any value will do: the first is used.
    """

    cube: xr.Dataset
    summary: xr.Dataset
    _selections: dict[tuple[Any, ...], dict[str, Any]] = field(default_factory=dict)  # many claims share a scenario

    def scenario(self, **changes: Any) -> xr.Dataset:
        """The cube's part, by replicate, and by harvest rate if that is swept and in use."""
        part = with_axis(self.cube.sel(self._selection(changes)), REPLICATE)
        return part.isel({RATE: 0}, missing_dims="ignore") if changes.get(MANAGEMENT) == "local" else part

    def rings(self, output: str, rate: float | None = None, **changes: Any) -> np.ndarray:
        """An output, by ring. Global management needs a `rate`, which may lie between those of the grid."""
        part = self.scenario(**changes)
        if rate is None or rate in values_of(part, RATE):
            values = (part.sel({RATE: rate}) if RATE in part.dims else part)[output].transpose(REPLICATE, ...).values
        else:
            rates = np.array(values_of(part, RATE))
            if rates.size < 3 or not rates[0] < rate < rates[-1] or is_coarse(step_at(rates, rate)):
                raise Untestable(f"the sweep has neither harvest_rate {rate:g} nor {_FINE_GRID} around it")
            read = share_at if output == "lost_fraction" else value_at
            values = read(rates, part[output].transpose(REPLICATE, RATE).values, rate)
        values = values[np.isfinite(values).reshape(len(values), -1).any(axis=1)]
        _require_rings(len(values), changes)
        return values

    def mean(self, output: str, rate: float | None = None, **changes: Any) -> float:
        return float(self.rings(output, rate, **changes).mean())

    def best(self, quantity: str, **changes: Any) -> float:
        """The best "rate" or "catch" under global management."""
        selection = self._selection(changes)
        if "rate_step" in self.summary:
            best = within(self.summary, selection)
            _require_rings(int(best.rings_kept), changes)
            if best.rate_step.notnull() and not is_coarse(best.rate_step):
                return float(best[f"best_{quantity}_mean"])
        raise Untestable(f"the sweep lacks {_FINE_GRID} around the best rate")

    def _selection(self, changes: dict[str, Any]) -> dict[str, Any]:
        if has_own_ring(self.cube):
            raise Untestable("the claims are about random rings, and 'productivity' gives the ring")
        settings = _BASELINE | changes
        if settings[MANAGEMENT] == "global":
            settings["discount_factor"] = None
        wanted = {}
        for name, value in settings.items():
            if value is not None:
                wanted[name] = value
            elif name in self.cube.dims:
                wanted[name] = values_of(self.cube, name)[0]
        if (key := tuple(wanted.items())) not in self._selections:
            self._selections[key] = find_scenario(self.cube, wanted, keep=[RATE])
        return self._selections[key]


def _require_rings(count: int, changes: dict[str, Any]) -> None:
    if count < (needed := 1 if changes.get("sigma") == 0 else _PAPER_RINGS):
        raise Untestable(f"it needs {needed} or more replicates with no failed point, and has {count}")


_HerringClaim = Claim[_HerringScenarios]
_Measure = Callable[[_HerringScenarios], float]
_Series = Callable[[_HerringScenarios], Sequence[float]]


def _numbers() -> Iterator[_HerringClaim]:
    """The claims on the paper's printed numbers."""
    yield _number("homogeneous: best rate", 0.233, 0.001, _best("rate", None, sigma=0))
    yield _number("homogeneous: best catch", 15.32, 0.01, _best("catch", None, sigma=0))
    remark = "it is alpha / (1 + alpha); footnote 4 prints 1 / alpha - 1, which is 0.43"
    yield _number("homogeneous: rate of collapse", 0.41, 0.005, _critical_rate, remark)
    yield _number("homogeneous: lowest rate with 2/3 of the best catch", 0.1, 0.01, partial(_two_thirds_rate, end=0))
    yield _number("homogeneous: highest rate with 2/3 of the best catch", 0.35, 0.01, partial(_two_thirds_rate, end=-1))

    yield _number("DIFF: best rate", _DIFF_OPTIMUM, _RATE_TOLERANCE, _best("rate", "DIFF"))
    yield _number("GWOFF: best rate", 0.179, _RATE_TOLERANCE, _best("rate", "GWOFF"))
    yield _number("DIFF: best catch", 15.5, _CATCH_TOLERANCE, _best("catch", "DIFF"), "the middle of '13.5 to 17.5'")
    remark = "half of that range"
    yield _number("DIFF: standard deviation of the best catch", 2, _CATCH_TOLERANCE, _spread_at_optimum, remark)

    yield from _table_2_row("F = 0.08", 0.08, 0.05, 7.5, 8)
    yield from _table_2_row("F = 0.18", 0.18, 0.19, 10.2, 14)
    remark = "Table 2's row '0.23' fits F = 0.254, the DIFF optimum"
    yield from _table_2_row("F = 0.23 as labelled", 0.23, 0.39, 9.5, 15.6, remark)
    yield from _table_2_row("'0.23' read as F = 0.254", _DIFF_OPTIMUM, 0.39, 9.5, 15.6)

    yield _at_most("DIFF: sites lost at F = 0.3", 0, _NEGLIGIBLE_LOSS, _lost("DIFF", 0.3))
    yield _number("Discussion: GWOFF sites lost at F = 0.233", 0.35, _LOST_TOLERANCE, _lost("GWOFF", 0.233))
    remark = "the paper's Results and Table 2 say 19%"
    yield _number("Discussion: GWOFF sites lost at F = 0.18", 0.15, _LOST_TOLERANCE, _lost("GWOFF", 0.18), remark)
    yield _number("Discussion: best DIFF catch over GWOFF catch at F = 0.08", 2, 0.2, _best_over_cautious_catch)

    remark = "its expectation by quadrature is 11.0%; 15% is 2.6 standard errors of a 100-ring mean above that"
    yield _number("local: gain over the homogeneous catch", 0.15, 0.03, _local_gain, remark)
    yield _at_most("local: GWOFF sites lost", 0, _NEGLIGIBLE_LOSS, _lost("GWOFF", management="local"))
    worst, best = partial(_site_share, extreme=np.min), partial(_site_share, extreme=np.max)
    remark = "of each site's MSY in isolation, not of its catch after movement"
    yield _number("local: worst site's catch over its ring's mean", 0.0036, 0.0012, worst, remark)
    remark = "370% appears only with the homogeneous catch as the divisor"
    yield _number("local: best site's catch over its ring's mean", 3.7, 0.1, best, remark)
    over_homogeneous = partial(best, own_mean=False)
    yield _number("local: best site's catch, read as over the homogeneous catch", 3.7, 0.1, over_homogeneous)


def _table_2_row(
    label: str, rate: float, gwoff_lost: float, gwoff: float, diff: float, remark: str = ""
) -> Iterator[_HerringClaim]:
    row = f"Table 2, {label}"
    lost_claim = _at_most if rate == 0.08 else _number  # that row has "< 5%"
    yield _number(f"{row}: GWOFF catch", gwoff, _CATCH_TOLERANCE, _catch("GWOFF", rate), remark)
    yield lost_claim(f"{row}: GWOFF sites lost", gwoff_lost, _LOST_TOLERANCE, _lost("GWOFF", rate), remark)
    yield _number(f"{row}: DIFF catch", diff, _CATCH_TOLERANCE, _catch("DIFF", rate), remark)
    yield _at_most(f"{row}: DIFF sites lost", 0, _NEGLIGIBLE_LOSS, _lost("DIFF", rate), remark)


def _number(text: str, paper: float, tolerance: float, measure: _Measure, remark: str = "") -> _HerringClaim:
    return Claim(text, measure, paper, tolerance, "within the tolerance", remark=remark)


def _at_most(text: str, paper: float, tolerance: float, measure: _Measure, remark: str = "") -> _HerringClaim:
    def judge(value: float) -> str:
        return verdict_of(value <= paper, mostly=value <= paper + tolerance)

    criterion = "at most the paper's value; mostly if above it by no more than the tolerance"
    return Claim(text, measure, paper, tolerance, criterion, judge, remark=remark)


def _catch(behaviour: str, rate: float) -> _Measure:
    return lambda scenarios: scenarios.mean("catch", rate, behaviour=behaviour)


def _lost(behaviour: str, rate: float | None = None, **changes: Any) -> _Measure:
    return lambda scenarios: scenarios.mean("lost_fraction", rate, behaviour=behaviour, **changes)


def _best(quantity: str, behaviour: str | None, sigma: float = 1) -> _Measure:
    return lambda scenarios: scenarios.best(quantity, behaviour=behaviour, sigma=sigma)


def _critical_rate(scenarios: _HerringScenarios) -> float:
    """The rate of collapse, Fcrit. A very sparse stock shrinks by (1 - F) / (1 - Fcrit) a year, which gives it."""
    part = scenarios.scenario(sigma=0, behaviour=None).isel({REPLICATE: 0})
    if RATE in part.dims:
        beta_b = part.biomass.max("site").values * setting(part, "density_dependence")
        if (sparse := np.flatnonzero((beta_b > 0) & (beta_b < _SPARSE))).size:
            point = part.isel({RATE: sparse[-1]})
            return float(1 - (1 - point[RATE]) / (1 - point.biomass_change))
    raise Untestable("the sweep lacks a harvest_rate, such as 0.6, that leaves a homogeneous stock almost gone")


def _two_thirds_rate(scenarios: _HerringScenarios, end: int) -> float:
    """Where the homogeneous catch first (end 0) or last (end -1) passes two thirds of its peak."""
    level = 2 / 3 * scenarios.best("catch", sigma=0, behaviour=None)
    catch = scenarios.scenario(sigma=0, behaviour=None).catch.isel({REPLICATE: 0}).load()
    rates, excess = catch[RATE].values, catch.values - level
    if excess[end] < 0 and (crossings := np.flatnonzero(np.diff(excess > 0))).size:
        at = crossings[end]
        if not is_coarse(step := rates[at + 1] - rates[at]):
            return float(rates[at] + step * excess[at] / (excess[at] - excess[at + 1]))
    raise Untestable(f"the sweep lacks {_FINE_GRID} around this rate")


def _spread_at_optimum(scenarios: _HerringScenarios) -> float:
    return float(scenarios.rings("catch", scenarios.best("rate")).std(ddof=1))


def _best_over_cautious_catch(scenarios: _HerringScenarios) -> float:
    return scenarios.best("catch") / scenarios.mean("catch", 0.08, behaviour="GWOFF")


def _baseline_msy(scenarios: _HerringScenarios, productivity: np.ndarray | float = 0.0) -> np.ndarray:
    """The MSY (biomass/yr) of a site in isolation; by default, of the homogeneous stock."""
    part = scenarios.scenario(management=None, behaviour=None, sigma=None)
    return msy(productivity, setting(part, "adult_survival"), setting(part, "density_dependence"))


def _site_msys(scenarios: _HerringScenarios) -> np.ndarray:
    """Each site's MSY in isolation, by (ring, site), for the rings under local management."""
    productivity = scenarios.rings("site_productivity", **_LOCAL)
    return _baseline_msy(scenarios, productivity[:, np.isfinite(productivity[0])])


def _local_gain(scenarios: _HerringScenarios) -> float:
    return float(scenarios.mean("catch_unconstrained", **_LOCAL) / _baseline_msy(scenarios) - 1)


def _site_share(scenarios: _HerringScenarios, extreme: Callable[..., np.ndarray], own_mean: bool = True) -> float:
    sites = _site_msys(scenarios)
    return float(np.mean(extreme(sites, axis=1) / (sites.mean(axis=1) if own_mean else _baseline_msy(scenarios))))


class _TrendCriterion(NamedTuple):
    text: str
    met_by: Callable[[np.ndarray], Any]


_RISING = _TrendCriterion("each is above the one before", lambda values: (np.diff(values) > 0).all())
_FALLING = _TrendCriterion("each is below the one before", lambda values: (np.diff(values) < 0).all())
_CONVEX = _TrendCriterion("each rise is larger than the one before", lambda values: (np.diff(values, 2) > 0).all())
_CLEAR_FALL = _TrendCriterion(f"it falls by over {_CATCH_TOLERANCE}", lambda pair: pair[0] - pair[1] > _CATCH_TOLERANCE)


def _within(tolerance: float) -> _TrendCriterion:
    return _TrendCriterion(f"they differ by at most {tolerance:g}", lambda values: np.ptp(values) <= tolerance)


def _trends() -> Iterator[_HerringClaim]:
    """The claims on the trends that the paper describes."""
    what, catches = "DIFF and GWOFF catch at F = 0.233", _catches("behaviour", BEHAVIOURS, rate=0.233, sigma=0)
    yield _trend("homogeneous: behaviour makes no difference", what, catches, _within(1e-9))
    yield from _for_each_behaviour("DIFF")
    yield _fig_4("DIFF", "low survival lowers the best rate", "rate", "adult_survival", _SURVIVAL[:2], _RISING)
    yield _fig_4("DIFF", "straying hardly moves the catch", "catch", "straying", _STRAYING, _within(_CATCH_TOLERANCE))
    yield from _for_each_behaviour("GWOFF")
    yield _fig_4("GWOFF", "low survival raises the best rate", "rate", "adult_survival", _SURVIVAL[:2], _FALLING)
    yield _fig_4("GWOFF", "straying raises the catch", "catch", "straying", _STRAYING, _RISING)

    what = f"catch over the homogeneous one at sigma {list(_SIGMAS)}"
    yield _trend("Fig. 5: the local catch is convex in sigma", what, _local_gains, _CONVEX)
    remark = "exact for the closed form; this is the feasible rule, which never stocks a site"
    text = "Proposition 1: local management is the same under both behaviours"
    catches = _catches("behaviour", BEHAVIOURS, management="local")
    yield _trend(text, "DIFF and GWOFF catch", catches, _within(0.05), remark)
    text = "Proposition 2: local management takes each site's own MSY"
    yield _trend(text, "catch, and mean MSY in isolation", _local_and_isolated, _within(0.05), remark)
    what = "mean escapement at the lowest and the highest discount_factor"
    yield _trend("local: escapement rises with the discount factor", what, _escapements, _RISING)


def _for_each_behaviour(behaviour: str) -> Iterator[_HerringClaim]:
    def early_and_late_catch(scenarios: _HerringScenarios) -> list[float]:
        last = max(*values_of(scenarios.cube, "years"), _LONG_RUN)
        return [scenarios.mean("catch", 0.18, behaviour=behaviour, years=years) for years in (100, last)]

    def spread(scenarios: _HerringScenarios) -> list[float]:
        return [scenarios.rings("catch", 0.233, behaviour=behaviour, sites=sites).std(ddof=1) for sites in _SITES]

    text = f"{behaviour}: a steady state is reached in 100 years"
    what = "catch at F = 0.18 in year 100, and in the sweep's last year"
    yield _trend(text, what, early_and_late_catch, _within(0.05), "the tolerance is the precision of Table 2")

    yield _fig_4(behaviour, "ring size hardly moves the catch", "catch", "sites", _SITES, _within(_CATCH_TOLERANCE))
    what = f"standard deviation of the catch at F = 0.233 and sites {_SITES}"
    yield _trend(f"Fig. 4, {behaviour}: larger rings vary less", what, spread, _FALLING)
    yield _fig_4(behaviour, "survival raises the catch", "catch", "adult_survival", _SURVIVAL, _RISING)
    yield _fig_4(behaviour, "high survival raises the best rate", "rate", "adult_survival", _SURVIVAL[1:], _RISING)

    text = f"Fig. 5, {behaviour}: the catch at the homogeneous best rate falls with sigma"
    what, catches = "catch at F = 0.233 and sigma [0, 1]", _catches("sigma", [0, 1], rate=0.233, behaviour=behaviour)
    yield _trend(text, what, catches, _CLEAR_FALL, "the paper does not say which behaviour it means")


def _trend(text: str, what: str, measure: _Series, criterion: _TrendCriterion, remark: str = "") -> _HerringClaim:
    """`what` names the numbers that `measure` gives."""

    def measurement(scenarios: _HerringScenarios) -> Measurement:
        values = np.array(measure(scenarios))
        measured = f"{what}: {', '.join(f'{value:.4g}' for value in values)}"
        return Measurement(None, measured, verdict_of(criterion.met_by(values)))

    return Claim(text, measurement, criterion=criterion.text, remark=remark)


def _fig_4(
    behaviour: str, text: str, quantity: str, axis: str, values: Sequence[float], criterion: _TrendCriterion
) -> _HerringClaim:
    def measure(scenarios: _HerringScenarios) -> list[float]:
        return [scenarios.best(quantity, behaviour=behaviour, **{axis: value}) for value in values]

    return _trend(f"Fig. 4, {behaviour}: {text}", f"best {quantity} at {axis} {values}", measure, criterion)


def _catches(axis: str, values: Sequence[Any], **changes: Any) -> _Series:
    return lambda scenarios: [scenarios.mean("catch", **changes, **{axis: value}) for value in values]


def _local_and_isolated(scenarios: _HerringScenarios) -> list[float]:
    return [scenarios.mean("catch", **_LOCAL), _site_msys(scenarios).mean()]


def _local_gains(scenarios: _HerringScenarios) -> list[float]:
    catches = [scenarios.mean("catch_unconstrained", sigma=sigma, **_LOCAL) for sigma in _SIGMAS]
    return list(catches / _baseline_msy(scenarios))


def _escapements(scenarios: _HerringScenarios) -> list[float]:
    factors = values_of(scenarios.cube, "discount_factor")
    if len(factors) < 2:
        raise Untestable("the sweep does not vary discount_factor")
    return [np.nanmean(scenarios.rings("escapement", discount_factor=factors[end], **_LOCAL)) for end in (0, -1)]
