"""What Takashina and Baskett report, tested in every scenario of a cube.

The paper gives trends and no numbers, so the thresholds are ours. Each claim is measured on mean curves of the
shape (sample, N). Sample 0 is the coasts as they are, the others are bootstrap resamples, and N is 1, 2, 4, ..., 128.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from fishsweep.analysis.claims import Claim, ClaimResult, Measurement, Untestable, claims_summary, verdict_of
from fishsweep.analysis.intervals import Bootstrap
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import grid_axes, reference_value, setting, values_of, with_axis
from fishsweep.analysis.summary import Summary, described
from fishsweep.models.scale.analysis.coasts import CURVES, RESAMPLES, SortedCoasts
from fishsweep.models.scale.parameters import BOUNDARIES, SCALE, STRATEGY, SURVEY
from fishsweep.wording import FAILS, HOLDS, MOSTLY

CAVEAT = (
    "The paper gives no alpha (settler_survival) or K (capacity). Our defaults were fitted to its claims, "
    "so agreement there is no independent test."
)
_FEWEST_COASTS = 10
_MOST_SCENARIOS = 5000
_UNITS = 2 ** np.arange(8)  # N
_AT_16 = 4  # the place of N = 16
_PAPER_SCALES = _UNITS[::-1].tolist()
_CORRELATED, _UNCORRELATED = 0.9, 0.0  # phi
_BOTH = ("UE", "FE")
_LINEAR_SHARE = 15 / 127  # of the gain, by N = 16
_TURN = 1.005  # a smaller rise or fall is no turning point
_COST_MULTIPLES = np.geomspace(0.25, 8, 40)
_LEVELS = "of 40 levels of a1, 0.25 to 8 times the one that cancels the gain"
_ROBUST_AXES = ("settler_survival", "cost", "natural_mortality")


@dataclass(frozen=True)
class _MeanCurves:
    """One scenario's mean curves, by (phi, strategy) and then by output. There are none if too few coasts are kept."""

    by_label: Mapping[tuple[float, str], Mapping[str, np.ndarray]]

    def of(self, output: str, phi: float, strategy: str = "FE") -> np.ndarray:
        if (phi, strategy) not in self.by_label:
            raise Untestable(f"the sweep lacks phi {phi:g} with {strategy}")
        if not self.by_label[phi, strategy]:
            raise Untestable(f"fewer than {_FEWEST_COASTS} coasts make a profit at N = 1 with phi {phi:g}")
        return self.by_label[phi, strategy][output]

    def relative(self, output: str, phi: float, strategy: str = "FE") -> np.ndarray:
        """As a ratio to its value at N = 1."""
        curve = self.of(output, phi, strategy)
        return curve / curve[:, :1]


def check_claims(cube: xr.Dataset, coasts: SortedCoasts | None) -> Summary:
    """The table claims.csv, and `claim_verdict` by (scenario's axes, claim). `coasts` is None for a single scale."""
    axes = [name for name in grid_axes(cube) if name not in (SCALE, STRATEGY, "phi")]
    if (reason := _why_untestable(cube, axes)) or coasts is None:
        claims: list[Claim[Any]] = [*_CLAIMS, _ROBUSTNESS]
        return claims_summary([_untested(claim, {}, reason) for claim in claims], CAVEAT)
    kept = coasts.values.where(coasts.kept).sel({SCALE: _PAPER_SCALES}).assign_attrs(cube.attrs)
    kept = with_axis(with_axis(kept, "phi"), STRATEGY)
    values = kept[list(CURVES)].to_dataarray("output").transpose(*axes, "phi", STRATEGY, "output", REPLICATE, SCALE)
    weights = Bootstrap(kept.sizes[REPLICATE], RESAMPLES).weights
    labels = list(itertools.product(kept.phi.values.tolist(), kept[STRATEGY].values.tolist()))
    scenarios = itertools.product(*(cube[name].values.tolist() for name in axes))
    results = []
    for chosen, by_label in zip(scenarios, values.values.reshape(-1, len(labels), *values.shape[-3:]), strict=True):
        scenario = dict(zip(axes, chosen, strict=True))
        if reason := _why_not_the_papers_manager(cube, scenario):
            results += [_untested(claim, scenario, reason) for claim in _CLAIMS]
            continue
        curves = _MeanCurves({label: _means(each, weights) for label, each in zip(labels, by_label, strict=True)})
        with np.errstate(divide="ignore", invalid="ignore"):  # a flat curve gives NaN, which fails its claim
            results += [replace(claim.check(curves), scenario=scenario) for claim in _CLAIMS]
    table = claims_summary([*results, *_check_robustness(cube, axes, results[:: len(_CLAIMS)])], CAVEAT)
    return replace(table, data=_verdicts(cube, axes, results))


def _why_untestable(cube: xr.Dataset, axes: list[str]) -> str:
    if not values_of(cube, "phi") or setting(cube, "habitat") or any("." in name for name in axes):
        return "the claims are about random coasts, and 'habitat' gives the coast"
    if "management_units" not in cube or setting(cube, "patches") != _UNITS[-1]:
        return "the claims are about a search on 128 patches"
    if not set(_PAPER_SCALES) <= set(values_of(cube, SCALE)):
        return f"the claims need all of scale_km {_PAPER_SCALES}"
    if cube.sizes.get(REPLICATE, 1) < _FEWEST_COASTS:
        return f"the claims need at least {_FEWEST_COASTS} replicates"
    if np.prod([cube.sizes[name] for name in axes]) > _MOST_SCENARIOS:
        return f"the grid has over {_MOST_SCENARIOS:,} scenarios"
    return ""


def _why_not_the_papers_manager(cube: xr.Dataset, scenario: dict[str, Any]) -> str:
    boundaries, error = (scenario.get(name, setting(cube, name)) for name in (BOUNDARIES, SURVEY))
    if boundaries == "optimised":
        return "the claims are about units of equal length"
    return "the claims are about a manager who knows the habitat" if error else ""


def _untested(claim: Claim[Any], scenario: dict[str, Any], reason: str) -> ClaimResult:
    return ClaimResult(claim.text, scenario=scenario, criterion=claim.criterion, note=reason)


def _means(by_coast: np.ndarray, weights: np.ndarray) -> dict[str, np.ndarray]:
    """Each output's curve, from values by (output, replicate, N). Empty if too few coasts are kept."""
    kept = ~np.isnan(by_coast).any(axis=(0, 2))
    if kept.sum() < _FEWEST_COASTS:
        return {}
    totals = np.maximum(weights[:, kept].sum(axis=1, keepdims=True), 1)
    return dict(zip(CURVES, weights[:, kept] @ by_coast[:, kept] / totals, strict=True))


def _verdicts(cube: xr.Dataset, axes: list[str], results: list[ClaimResult]) -> xr.Dataset:
    coords = {name: cube[name] for name in axes}
    claims = xr.Variable("claim", [claim.text for claim in _CLAIMS], {"units": "1", "long_name": "the paper's claim"})
    shape = [*(cube.sizes[name] for name in axes), len(_CLAIMS)]
    verdicts = np.array([result.verdict for result in results], object).reshape(shape)
    array = xr.DataArray(verdicts, coords | {"claim": claims}, [*axes, "claim"])
    return xr.Dataset({"claim_verdict": described(array, "1", "verdict").assign_attrs(comment=CAVEAT)})


# The claims about one scenario

_Measure = Callable[[_MeanCurves], Measurement]
_CLAIMS: list[Claim[_MeanCurves]] = []  # in the order below; the claim of robustness reads the results of the first


def _claim(text: str, criterion: str) -> Callable[[_Measure], None]:
    """A decorator that adds a claim to _CLAIMS, with the function that measures it."""
    return lambda measure: _CLAIMS.append(Claim(text, measure, criterion=criterion))


def _judged(value: np.ndarray, measured: str, holds: np.ndarray, mostly: np.ndarray | bool = False) -> Measurement:
    """From arrays by sample: the value and verdict of sample 0, and the share of resamples that agree."""
    verdicts = np.where(holds, HOLDS, np.where(mostly, MOSTLY, FAILS))
    return Measurement(value[0], measured, str(verdicts[0]), support=float(np.mean(verdicts[1:] == verdicts[0])))


@_claim("phi 0.9: profit has diminishing returns", "over 24% of the FE gain comes by N = 16, twice a line's share")
def _diminishing_returns(curves: _MeanCurves) -> Measurement:
    profit = curves.relative("profit", _CORRELATED)
    share = (profit[:, _AT_16] - 1) / (profit[:, -1] - 1)
    measured = f"{share[0]:.0%} of the gain comes by N = 16; profit x{profit[0, -1]:.2f} at N = 128"
    return _judged(share, measured, share > 2 * _LINEAR_SHARE)


@_claim("phi 0: profit is near linear in N", "R^2 of FE profit in N is at least 0.95")
def _near_linear(curves: _MeanCurves) -> Measurement:
    profit = curves.relative("profit", _UNCORRELATED)
    x, y = _UNITS - _UNITS.mean(), profit - profit.mean(axis=1, keepdims=True)
    fit = (y @ x) ** 2 / ((x @ x) * (y**2).sum(axis=1))
    return _judged(fit, f"R^2 in N is {fit[0]:.3f}; profit x{profit[0, -1]:.2f} at N = 128", fit >= 0.95)


@_claim("phi 0.9: biomass falls, faster in FE", "both end over 0.5% lower, and FE lowest; mostly if both just fall")
def _biomass_falls(curves: _MeanCurves) -> Measurement:
    uniform, tuned = (curves.relative("biomass", _CORRELATED, strategy)[:, -1] for strategy in _BOTH)
    measured = f"biomass at N = 128: FE x{tuned[0]:.3f}, UE x{uniform[0]:.3f}"
    falls = np.maximum(uniform, tuned) < 1 / _TURN
    return _judged(tuned, measured, falls & (tuned < uniform), mostly=falls)


@_claim(
    "phi 0.9: UE has more reserve; it saturates",
    "UE is never below FE, and has 75% of its last value by N = 16; mostly if below FE at some N under 128",
)
def _more_reserve(curves: _MeanCurves) -> Measurement:
    uniform, tuned = (curves.of("reserve_fraction", _CORRELATED, strategy) for strategy in _BOTH)
    reached = uniform[:, _AT_16] / uniform[:, -1]
    measured = f"at N = 128: UE {uniform[0, -1]:.3f}, FE {tuned[0, -1]:.3f}; UE at N = 16: {uniform[0, _AT_16]:.3f}"
    at_end = (uniform[:, -1] > tuned[:, -1]) & (reached >= 0.75)
    return _judged(uniform[:, -1], measured, at_end & (uniform >= tuned).all(axis=1), mostly=at_end)


@_claim("phi 0.9: UE has the higher effort", "UE is never below FE, and ends above; mostly if it only ends above")
def _higher_effort(curves: _MeanCurves) -> Measurement:
    uniform, tuned = (curves.of("mean_effort", _CORRELATED, strategy) for strategy in _BOTH)
    measured = f"at N = 128: UE {uniform[0, -1]:.3f}, FE {tuned[0, -1]:.3f}"
    at_end = uniform[:, -1] > tuned[:, -1]
    return _judged(uniform[:, -1] - tuned[:, -1], measured, at_end & (uniform >= tuned).all(axis=1), mostly=at_end)


@_claim("phi 0.9: effort rises with N", "no step falls by 0.5%, in UE or FE; mostly if both only end higher")
def _effort_rises(curves: _MeanCurves) -> Measurement:
    effort = np.stack([curves.of("mean_effort", _CORRELATED, strategy) for strategy in _BOTH])
    uniform, tuned = effort[:, 0]
    measured = f"from {tuned[0]:.3f} to UE {uniform[-1]:.3f}, FE {tuned[-1]:.3f}; lowest {effort[:, 0].min():.3f}"
    ends_higher = (effort[..., -1] > _TURN * effort[..., 0]).all(axis=0)
    steady = (effort[..., 1:] * _TURN >= effort[..., :-1]).all(axis=(0, 2))
    return _judged(effort[1, :, -1] - effort[1, :, 0], measured, ends_higher & steady, mostly=ends_higher)


@_claim("phi 0: biomass rises, then falls", "the FE peak is 0.5% above both ends")
def _biomass_peaks(curves: _MeanCurves) -> Measurement:
    biomass = curves.relative("biomass", _UNCORRELATED)
    measured = f"peak x{biomass[0].max():.3f} at N = {_UNITS[biomass[0].argmax()]}, end x{biomass[0, -1]:.3f}"
    return _judged(biomass.max(axis=1), measured, _peaks_inside(biomass))


@_claim("phi 0: effort dips, then rises", "both ends are 0.5% above the FE low")
def _effort_dips(curves: _MeanCurves) -> Measurement:
    effort = curves.of("mean_effort", _UNCORRELATED)
    measured = f"start {effort[0, 0]:.3f}, lowest {effort[0].min():.3f}, end {effort[0, -1]:.3f}"
    return _judged(effort.min(axis=1), measured, _peaks_inside(1 / effort))


@_claim("phi 0: reserve fraction peaks inside", "the FE peak is 0.5% above both ends")
def _reserve_peaks(curves: _MeanCurves) -> Measurement:
    reserve = curves.of("reserve_fraction", _UNCORRELATED)
    measured = f"peak {reserve[0].max():.3f} at N = {_UNITS[reserve[0].argmax()]}, end {reserve[0, -1]:.3f}"
    return _judged(reserve.max(axis=1), measured, _peaks_inside(reserve))


def _peaks_inside(curve: np.ndarray) -> np.ndarray:
    return curve.max(axis=1) > _TURN * np.maximum(curve[:, 0], curve[:, -1])


@_claim(
    "loss-making patches vanish sooner at phi 0.9",
    "in FE their number has fallen by N = 16, and by a larger share than at phi 0",
)
def _losses_vanish_sooner(curves: _MeanCurves) -> Measurement:
    correlated = curves.relative("unprofitable_patches", _CORRELATED)[:, _AT_16]
    uncorrelated = curves.relative("unprofitable_patches", _UNCORRELATED)[:, _AT_16]
    measured = f"left at N = 16: {correlated[0]:.0%} at phi 0.9, {uncorrelated[0]:.0%} at phi 0"
    return _judged(correlated, measured, correlated < np.minimum(uncorrelated, 1))


@_claim("phi 0.9: a linear cost gives an inner optimum", f"at all {_LEVELS}; mostly at 75%")
def _linear_cost_has_optimum(curves: _MeanCurves) -> Measurement:
    share = _inner_optimum_share(curves.of("profit", _CORRELATED), 1)
    return _judged(share, f"an inner optimum at {share[0]:.0%} of the cost levels", share == 1, mostly=share >= 0.75)


@_claim("phi 0: a linear cost gives none", f"at none {_LEVELS}; mostly at up to 25%")
def _linear_cost_has_none(curves: _MeanCurves) -> Measurement:
    return _no_optimum(curves, [1])


@_claim("phi 0: no power-law cost gives one", f"for a2 = 0.5, 1 and 2, at none {_LEVELS}; mostly at up to 25%")
def _power_cost_has_none(curves: _MeanCurves) -> Measurement:
    return _no_optimum(curves, [0.5, 1, 2])


def _no_optimum(curves: _MeanCurves, exponents: Sequence[float]) -> Measurement:
    shares = np.stack([_inner_optimum_share(curves.of("profit", _UNCORRELATED), a2) for a2 in exponents])
    each = ", ".join(f"{share:.0%} (a2 = {a2:g})" for share, a2 in zip(shares[:, 0], exponents, strict=True))
    worst = shares.max(axis=0)
    return _judged(worst, f"cost levels with an inner optimum: {each}", worst == 0, mostly=worst <= 0.25)


def _inner_optimum_share(profit: np.ndarray, exponent: float) -> np.ndarray:
    """By sample: the share of the levels of a1 at which the best N, after a cost a1 N^a2, is neither 1 nor 128."""
    relative_cost = (_UNITS**exponent - 1) / (_UNITS[-1] ** exponent - 1)
    cost = (profit[:, -1] - profit[:, 0])[:, None, None] * _COST_MULTIPLES[:, None] * relative_cost
    best = (profit[:, None] - cost).argmax(axis=2)
    return ((best > 0) & (best < _UNITS.size - 1)).mean(axis=1)


# The claim across scenarios: the paper's Fig. S1


def _check_robustness(cube: xr.Dataset, axes: list[str], diminishing: list[ClaimResult]) -> Iterator[ClaimResult]:
    """From the first claim's results, as one of three parameters moves at a time. A row for each of the other axes."""
    if any(cube.sizes.get(name, 0) < 2 for name in _ROBUST_AXES):
        yield _untested(_ROBUSTNESS, {}, f"the grid does not vary all of {', '.join(_ROBUST_AXES)}")
        return
    others = [name for name in axes if name not in _ROBUST_AXES]

    @cache
    def defaults(species: str | None) -> dict[str, Any]:
        return {name: reference_value((cube.sel(species=species) if species else cube)[name]) for name in _ROBUST_AXES}

    groups: dict[tuple[Any, ...], list[ClaimResult]] = {}
    for result in diminishing:
        scenario = result.scenario
        moved = sum(scenario[name] != value for name, value in defaults(scenario.get("species")).items())
        if moved <= 1:
            groups.setdefault(tuple(scenario[name] for name in others), []).append(result)
    for chosen, group in groups.items():
        yield replace(_ROBUSTNESS.check(group), scenario=dict(zip(others, chosen, strict=True)))


def _always_diminishing(results: list[ClaimResult]) -> Measurement:
    shares = [result.value for result in results if result.value is not None]
    if len(shares) < 2:
        raise Untestable(next(result.note for result in results if result.note))
    holding = sum(result.verdict == HOLDS for result in results) / len(shares)
    return Measurement(
        min(shares),
        f"{min(shares):.0%} to {max(shares):.0%} of the gain comes by N = 16, in {len(shares)} scenarios",
        verdict_of(holding == 1, mostly=holding >= 0.75),
        note=f"{len(results) - len(shares)} more kept too few coasts" if len(shares) < len(results) else "",
    )


_ROBUSTNESS = Claim(
    "phi 0.9: the shape survives changes in alpha, cost and M",
    _always_diminishing,
    criterion="returns diminish at every value of each, the others held at their defaults; mostly at 75%",
)
