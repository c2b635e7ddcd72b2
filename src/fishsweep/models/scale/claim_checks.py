"""What Takashina and Baskett say of one scenario, each claim as a check on mean curves.

The paper gives trends and no numbers, so the thresholds are ours. Curves have the shape
(resample, rung): row 0 is the sample itself, and the rungs are N = 1, 2, 4, ..., 128.
"""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fishsweep.analysis.old_claims import Finding, Untestable
from fishsweep.wording import FAILS, HOLDS, MOSTLY

FEWEST_COASTS = 10
UNITS = 2 ** np.arange(8)
CORRELATED, UNCORRELATED = 0.9, 0.0
_AT_16 = 4
_LINEAR_SHARE = 15 / 127  # of the gain, by N = 16
_TURN = 1.005  # a smaller rise or fall is no turning point
_COST_MULTIPLES = np.geomspace(0.25, 8, 40)  # of the a1 that cancels the whole gain

Curves = Mapping[tuple[float, str], Mapping[str, np.ndarray]]  # (phi, strategy) -> output -> curve


class Outcome(NamedTuple):
    value: np.ndarray
    measured: str
    holds: np.ndarray
    mostly: np.ndarray | bool = False


@dataclass(frozen=True)
class Check:
    claim: str
    criterion: str
    phis: tuple[float, ...]
    strategies: tuple[str, ...]
    apply: Callable[[Curves], Outcome]

    def stated(self) -> list[Finding]:
        return [Finding(self.claim)]

    def check(self, stated: Finding, curves: Curves) -> Finding:
        for phi, strategy in itertools.product(self.phis, self.strategies):
            if (phi, strategy) not in curves:
                raise Untestable(f"the sweep lacks phi {phi:g} with {strategy}")
            if not curves[phi, strategy]:
                raise Untestable(f"fewer than {FEWEST_COASTS} coasts make a profit at N = 1 with phi {phi:g}")
        with np.errstate(divide="ignore", invalid="ignore"):  # a flat curve gives NaN, which fails its check
            outcome = self.apply(curves)
        verdicts = np.where(outcome.holds, HOLDS, np.where(outcome.mostly, MOSTLY, FAILS))
        return replace(
            stated,
            verdict=str(verdicts[0]),
            value=float(outcome.value[0]),
            measured=outcome.measured,
            criterion=self.criterion,
            support=float(np.mean(verdicts[1:] == verdicts[0])),
        )


def _relative(curve: np.ndarray) -> np.ndarray:
    return curve / curve[:, :1]


def diminishing_returns(curves: Curves) -> Outcome:
    profit = _relative(curves[CORRELATED, "FE"]["profit"])
    share = (profit[:, _AT_16] - 1) / (profit[:, -1] - 1)
    measured = f"{share[0]:.0%} of the gain comes by N = 16; profit x{profit[0, -1]:.2f} at N = 128"
    return Outcome(share, measured, share > 2 * _LINEAR_SHARE)


def _near_linear(curves: Curves) -> Outcome:
    profit = _relative(curves[UNCORRELATED, "FE"]["profit"])
    x, y = UNITS - UNITS.mean(), profit - profit.mean(axis=1, keepdims=True)
    fit = (y @ x) ** 2 / ((x @ x) * (y**2).sum(axis=1))
    return Outcome(fit, f"R^2 in N is {fit[0]:.3f}; profit x{profit[0, -1]:.2f} at N = 128", fit >= 0.95)


def _biomass_falls(curves: Curves) -> Outcome:
    uniform, tuned = (_relative(curves[CORRELATED, each]["biomass"])[:, -1] for each in ("UE", "FE"))
    measured = f"biomass at N = 128: FE x{tuned[0]:.3f}, UE x{uniform[0]:.3f}"
    falls = np.maximum(uniform, tuned) < 1 / _TURN
    return Outcome(tuned, measured, falls & (tuned < uniform), falls)


def _more_reserve(curves: Curves) -> Outcome:
    uniform, tuned = (curves[CORRELATED, each]["reserve_fraction"] for each in ("UE", "FE"))
    reached = uniform[:, _AT_16] / uniform[:, -1]
    measured = f"at N = 128: UE {uniform[0, -1]:.3f}, FE {tuned[0, -1]:.3f}; UE at N = 16: {uniform[0, _AT_16]:.3f}"
    at_end = (uniform[:, -1] > tuned[:, -1]) & (reached >= 0.75)
    return Outcome(uniform[:, -1], measured, at_end & (uniform >= tuned).all(axis=1), at_end)


def _higher_effort(curves: Curves) -> Outcome:
    uniform, tuned = (curves[CORRELATED, each]["mean_effort"] for each in ("UE", "FE"))
    measured = f"at N = 128: UE {uniform[0, -1]:.3f}, FE {tuned[0, -1]:.3f}"
    at_end = uniform[:, -1] > tuned[:, -1]
    return Outcome(uniform[:, -1] - tuned[:, -1], measured, at_end & (uniform >= tuned).all(axis=1), at_end)


def _effort_rises(curves: Curves) -> Outcome:
    effort = np.stack([curves[CORRELATED, each]["mean_effort"] for each in ("UE", "FE")])
    uniform, tuned = effort[:, 0]
    measured = f"from {tuned[0]:.3f} to UE {uniform[-1]:.3f}, FE {tuned[-1]:.3f}; lowest {effort[:, 0].min():.3f}"
    ends_higher = (effort[..., -1] > _TURN * effort[..., 0]).all(axis=0)
    steady = (effort[..., 1:] * _TURN >= effort[..., :-1]).all(axis=(0, 2))
    return Outcome(effort[1, :, -1] - effort[1, :, 0], measured, ends_higher & steady, ends_higher)


def _peaks_inside(curve: np.ndarray) -> np.ndarray:
    return curve.max(axis=1) > _TURN * np.maximum(curve[:, 0], curve[:, -1])


def _biomass_peaks(curves: Curves) -> Outcome:
    biomass = _relative(curves[UNCORRELATED, "FE"]["biomass"])
    measured = f"peak x{biomass[0].max():.3f} at N = {UNITS[biomass[0].argmax()]}, end x{biomass[0, -1]:.3f}"
    return Outcome(biomass.max(axis=1), measured, _peaks_inside(biomass))


def _effort_dips(curves: Curves) -> Outcome:
    effort = curves[UNCORRELATED, "FE"]["mean_effort"]
    measured = f"start {effort[0, 0]:.3f}, lowest {effort[0].min():.3f}, end {effort[0, -1]:.3f}"
    return Outcome(effort.min(axis=1), measured, _peaks_inside(1 / effort))


def _reserve_peaks(curves: Curves) -> Outcome:
    reserve = curves[UNCORRELATED, "FE"]["reserve_fraction"]
    measured = f"peak {reserve[0].max():.3f} at N = {UNITS[reserve[0].argmax()]}, end {reserve[0, -1]:.3f}"
    return Outcome(reserve.max(axis=1), measured, _peaks_inside(reserve))


def _losses_vanish_sooner(curves: Curves) -> Outcome:
    correlated, uncorrelated = (
        _relative(curves[phi, "FE"]["unprofitable_patches"])[:, _AT_16] for phi in (CORRELATED, UNCORRELATED)
    )
    measured = f"left at N = 16: {correlated[0]:.0%} at phi 0.9, {uncorrelated[0]:.0%} at phi 0"
    return Outcome(correlated, measured, correlated < np.minimum(uncorrelated, 1))


def _inner_optimum_share(curves: Curves, phi: float, exponent: float) -> np.ndarray:
    """The share of the cost levels at which the best N is neither 1 nor 128."""
    profit = curves[phi, "FE"]["profit"]
    burden = (UNITS**exponent - 1) / (UNITS[-1] ** exponent - 1)
    cost = (profit[:, -1] - profit[:, 0])[:, None, None] * _COST_MULTIPLES[:, None] * burden
    best = (profit[:, None] - cost).argmax(axis=2)
    return ((best > 0) & (best < UNITS.size - 1)).mean(axis=1)


def _linear_cost_has_optimum(curves: Curves) -> Outcome:
    share = _inner_optimum_share(curves, CORRELATED, 1)
    return Outcome(share, f"an inner optimum at {share[0]:.0%} of the cost levels", share == 1, share >= 0.75)


def _no_optimum(*exponents: float) -> Callable[[Curves], Outcome]:
    def apply(curves: Curves) -> Outcome:
        shares = np.stack([_inner_optimum_share(curves, UNCORRELATED, exponent) for exponent in exponents])
        each = ", ".join(f"{share:.0%} (a2 = {a2:g})" for share, a2 in zip(shares[:, 0], exponents, strict=True))
        worst = shares.max(axis=0)
        return Outcome(worst, f"cost levels with an inner optimum: {each}", worst == 0, worst <= 0.25)

    return apply


_HIGH, _ZERO, _TUNED, _BOTH = (CORRELATED,), (UNCORRELATED,), ("FE",), ("UE", "FE")
_LEVELS = "of 40 levels of a1, 0.25 to 8 times the one that cancels the gain"
CHECKS = (
    Check(
        "phi 0.9: profit has diminishing returns",
        "over 24% of the FE gain comes by N = 16, twice a line's share",
        _HIGH,
        _TUNED,
        diminishing_returns,
    ),
    Check(
        "phi 0: profit is near linear in N",
        "R^2 of FE profit in N is at least 0.95",
        _ZERO,
        _TUNED,
        _near_linear,
    ),
    Check(
        "phi 0.9: biomass falls, faster in FE",
        "both end over 0.5% lower, and FE lowest; mostly if both just fall",
        _HIGH,
        _BOTH,
        _biomass_falls,
    ),
    Check(
        "phi 0.9: UE has more reserve; it saturates",
        "UE is never below FE, and has 75% of its last value by N = 16; mostly if below FE at some N under 128",
        _HIGH,
        _BOTH,
        _more_reserve,
    ),
    Check(
        "phi 0.9: UE has the higher effort",
        "UE is never below FE, and ends above; mostly if it only ends above",
        _HIGH,
        _BOTH,
        _higher_effort,
    ),
    Check(
        "phi 0.9: effort rises with N",
        "no step falls by 0.5%, in UE or FE; mostly if both only end higher",
        _HIGH,
        _BOTH,
        _effort_rises,
    ),
    Check(
        "phi 0: biomass rises, then falls",
        "the FE peak is 0.5% above both ends",
        _ZERO,
        _TUNED,
        _biomass_peaks,
    ),
    Check("phi 0: effort dips, then rises", "both ends are 0.5% above the FE low", _ZERO, _TUNED, _effort_dips),
    Check(
        "phi 0: reserve fraction peaks inside",
        "the FE peak is 0.5% above both ends",
        _ZERO,
        _TUNED,
        _reserve_peaks,
    ),
    Check(
        "loss-making patches vanish sooner at phi 0.9",
        "in FE their number has fallen by N = 16, and by a larger share than at phi 0",
        (CORRELATED, UNCORRELATED),
        _TUNED,
        _losses_vanish_sooner,
    ),
    Check(
        "phi 0.9: a linear cost gives an inner optimum",
        f"at all {_LEVELS}; mostly at 75%",
        _HIGH,
        _TUNED,
        _linear_cost_has_optimum,
    ),
    Check(
        "phi 0: a linear cost gives none",
        f"at none {_LEVELS}; mostly at up to 25%",
        _ZERO,
        _TUNED,
        _no_optimum(1),
    ),
    Check(
        "phi 0: no power-law cost gives one",
        f"for a2 = 0.5, 1 and 2, at none {_LEVELS}; mostly at up to 25%",
        _ZERO,
        _TUNED,
        _no_optimum(0.5, 1, 2),
    ),
)
