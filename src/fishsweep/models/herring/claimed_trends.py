"""What Voss et al. say in words. Each claim is a criterion of ours on a few numbers from the cube."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fishsweep.analysis.old_claims import Finding, Untestable, verdict_of
from fishsweep.analysis.settings import values_of
from fishsweep.models.herring.claimed_numbers import CATCH_TOLERANCE, baseline_msy, site_msys
from fishsweep.models.herring.evidence import Evidence

_BEHAVIOURS = ("DIFF", "GWOFF")
_FIG_4: dict[str, list[float]] = {
    "sites": [20, 50, 100],
    "straying": [0.05, 0.1, 0.2],
    "adult_survival": [0.5, 0.7, 0.9],
}
_SIGMAS = (0, 0.25, 0.5, 0.75, 1)
_LONG_RUN = 1000  # years

Measure = Callable[[Evidence], Sequence[float]]


@dataclass(frozen=True)
class Criterion:
    text: str
    met_by: Callable[[np.ndarray], Any]


@dataclass(frozen=True)
class Trend:
    text: str
    what: str
    measure: Measure
    criterion: Criterion
    note: str = ""

    def stated(self) -> list[Finding]:
        return [Finding(self.text)]

    def check(self, stated: Finding, evidence: Evidence) -> Finding:
        values = np.array(self.measure(evidence))
        measured = f"{self.what}: {', '.join(f'{value:.4g}' for value in values)}"
        verdict = verdict_of(self.criterion.met_by(values))
        return replace(stated, verdict=verdict, measured=measured, criterion=self.criterion.text, note=self.note)


_RISING = Criterion("each is above the one before", lambda values: (np.diff(values) > 0).all())
_FALLING = Criterion("each is below the one before", lambda values: (np.diff(values) < 0).all())
_CONVEX = Criterion("each rise is larger than the one before", lambda values: (np.diff(values, 2) > 0).all())
_CLEARLY_LOWER = Criterion(f"it falls by over {CATCH_TOLERANCE}", lambda pair: pair[0] - pair[1] > CATCH_TOLERANCE)


def _within(tolerance: float) -> Criterion:
    return Criterion(f"they differ by at most {tolerance:g}", lambda values: np.ptp(values) <= tolerance)


def _fig_4(behaviour: str, text: str, quantity: str, axis: str, criterion: Criterion, part: slice) -> Trend:
    values = _FIG_4[axis][part]

    def measure(evidence: Evidence) -> list[float]:
        return [evidence.best(quantity, behaviour=behaviour, **{axis: value}) for value in values]

    return Trend(f"Fig. 4, {behaviour}: {text}", f"best {quantity} at {axis} {values}", measure, criterion)


def _for_each_behaviour(behaviour: str) -> list[Trend]:
    def settling(evidence: Evidence) -> list[float]:
        last = max(*values_of(evidence.cube, "years"), _LONG_RUN)
        return [evidence.mean("catch", 0.18, behaviour=behaviour, years=years) for years in (100, last)]

    def spread(evidence: Evidence) -> list[float]:
        return [evidence.rings("catch", 0.233, behaviour=behaviour, sites=n).std(ddof=1) for n in _FIG_4["sites"]]

    def heterogeneity(evidence: Evidence) -> list[float]:
        return [evidence.mean("catch", 0.233, behaviour=behaviour, sigma=sigma) for sigma in (0, 1)]

    return [
        Trend(
            f"{behaviour}: a steady state is reached in 100 years",
            "catch at F = 0.18 in year 100, and in the sweep's last year",
            settling,
            _within(0.05),
            "the tolerance is the precision of Table 2",
        ),
        _fig_4(behaviour, "ring size hardly moves the catch", "catch", "sites", _within(CATCH_TOLERANCE), slice(3)),
        Trend(
            f"Fig. 4, {behaviour}: larger rings vary less",
            f"standard deviation of the catch at F = 0.233 and sites {_FIG_4['sites']}",
            spread,
            _FALLING,
        ),
        _fig_4(behaviour, "survival raises the catch", "catch", "adult_survival", _RISING, slice(3)),
        _fig_4(behaviour, "high survival raises the best rate", "rate", "adult_survival", _RISING, slice(1, 3)),
        Trend(
            f"Fig. 5, {behaviour}: the catch at the homogeneous best rate falls with sigma",
            "catch at F = 0.233 and sigma [0, 1]",
            heterogeneity,
            _CLEARLY_LOWER,
            "the paper does not say which behaviour it means",
        ),
    ]


def _homogeneous_catches(evidence: Evidence) -> list[float]:
    return [evidence.mean("catch", 0.233, sigma=0, behaviour=behaviour) for behaviour in _BEHAVIOURS]


def _local_catches(evidence: Evidence) -> list[float]:
    return [evidence.mean("catch", management="local", behaviour=behaviour) for behaviour in _BEHAVIOURS]


def _local_and_isolated(evidence: Evidence) -> list[float]:
    return [evidence.mean("catch", management="local", behaviour=None), site_msys(evidence).mean()]


def _local_gains(evidence: Evidence) -> list[float]:
    catches = [evidence.mean("catch_unconstrained", management="local", behaviour=None, sigma=s) for s in _SIGMAS]
    return list(catches / baseline_msy(evidence))


def _escapements(evidence: Evidence) -> list[float]:
    factors = values_of(evidence.cube, "discount_factor")
    if len(factors) < 2:
        raise Untestable("the sweep does not vary discount_factor")
    local: dict[str, Any] = {"management": "local", "behaviour": None}
    return [np.nanmean(evidence.rings("escapement", discount_factor=factors[end], **local)) for end in (0, -1)]


_FEASIBLE = "exact for the closed form; this is the feasible rule, which never stocks a site"
TRENDS = [
    Trend(
        "homogeneous: behaviour makes no difference",
        "DIFF and GWOFF catch at F = 0.233",
        _homogeneous_catches,
        _within(1e-9),
    ),
    *_for_each_behaviour("DIFF"),
    _fig_4("DIFF", "low survival lowers the best rate", "rate", "adult_survival", _RISING, slice(2)),
    _fig_4("DIFF", "straying hardly moves the catch", "catch", "straying", _within(CATCH_TOLERANCE), slice(3)),
    *_for_each_behaviour("GWOFF"),
    _fig_4("GWOFF", "low survival raises the best rate", "rate", "adult_survival", _FALLING, slice(2)),
    _fig_4("GWOFF", "straying raises the catch", "catch", "straying", _RISING, slice(3)),
    Trend(
        "Fig. 5: the local catch is convex in sigma",
        f"catch over the homogeneous one at sigma {list(_SIGMAS)}",
        _local_gains,
        _CONVEX,
    ),
    Trend(
        "Proposition 1: local management is the same under both behaviours",
        "DIFF and GWOFF catch",
        _local_catches,
        _within(0.05),
        _FEASIBLE,
    ),
    Trend(
        "Proposition 2: local management takes each site's own MSY",
        "catch, and mean MSY in isolation",
        _local_and_isolated,
        _within(0.05),
        _FEASIBLE,
    ),
    Trend(
        "local: escapement rises with the discount factor",
        "mean escapement at the lowest and the highest discount_factor",
        _escapements,
        _RISING,
    ),
]
