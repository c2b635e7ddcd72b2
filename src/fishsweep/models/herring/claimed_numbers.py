"""The numbers that Voss et al. print, each with the way to measure it in a cube.

A tolerance is the printed precision for the homogeneous stock. For random rings, each kind of quantity
has one: two to three standard errors of its noisiest mean over the paper's 100 rings.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fishsweep.analysis.old_claims import Finding, Untestable, verdict_of
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import setting
from fishsweep.models.herring.evidence import Evidence
from fishsweep.models.herring.homogeneous import msy
from fishsweep.models.herring.rate_curves import COARSE_STEP
from fishsweep.models.herring.scenarios import RATE

CATCH_TOLERANCE = 0.6
_RATE_TOLERANCE, _LOST_TOLERANCE = 0.01, 0.03
_NEXT_TO_NONE = 0.015  # of the sites
_SPARSE = 1e-4  # beta B at which crowding no longer shows in the second decimal of a rate
_DIFF_OPTIMUM = 0.254
_MISLABELLED = "Table 2's row '0.23' fits F = 0.254, the DIFF optimum"


@dataclass(frozen=True)
class Number:
    text: str
    paper: float
    tolerance: float
    measure: Callable[[Evidence], float]
    note: str = ""

    def stated(self) -> list[Finding]:
        return [Finding(self.text, paper=self.paper)]

    def check(self, stated: Finding, evidence: Evidence) -> Finding:
        value = self.measure(evidence)
        verdict, criterion = self.judge(value)
        return replace(
            stated, verdict=verdict, value=value, tolerance=self.tolerance, criterion=criterion, note=self.note
        )

    def judge(self, value: float) -> tuple[str, str]:
        return verdict_of(abs(value - self.paper) <= self.tolerance), "within the tolerance"


class Ceiling(Number):
    def judge(self, value: float) -> tuple[str, str]:
        verdict = verdict_of(value <= self.paper, mostly=value <= self.paper + self.tolerance)
        return verdict, "at most the paper's value; mostly if above it by no more than the tolerance"


def _mean(output: str, behaviour: str, rate: float) -> Callable[[Evidence], float]:
    return lambda evidence: evidence.mean(output, rate, behaviour=behaviour)


def _best(quantity: str, behaviour: str | None, sigma: float = 1) -> Callable[[Evidence], float]:
    return lambda evidence: evidence.best(quantity, behaviour=behaviour, sigma=sigma)


_catch, _lost = partial(_mean, "catch"), partial(_mean, "lost_fraction")


def _critical_rate(evidence: Evidence) -> float:
    """A stock too sparse for crowding shrinks by (1 - F) / (1 - Fcrit) a year, which gives Fcrit without waiting."""
    part = evidence.scenario(sigma=0, behaviour=None).isel({REPLICATE: 0})
    if RATE in part.dims:
        crowding = part.biomass.max("site").values * setting(part, "density_dependence")
        if (sparse := np.flatnonzero((crowding > 0) & (crowding < _SPARSE))).size:
            point = part.isel({RATE: sparse[-1]})
            return float(1 - (1 - point[RATE]) / (1 - point.biomass_change))
    raise Untestable("the sweep lacks a harvest_rate, such as 0.6, that leaves a homogeneous stock almost gone")


def _two_thirds_rate(evidence: Evidence, end: int) -> float:
    """Where the homogeneous catch first (end 0) or last (end -1) passes two thirds of its peak."""
    level = 2 / 3 * evidence.best("catch", sigma=0, behaviour=None)
    catch = evidence.scenario(sigma=0, behaviour=None).catch.isel({REPLICATE: 0}).load()
    rates, excess = catch[RATE].values, catch.values - level
    if excess[end] < 0 and (crossings := np.flatnonzero(np.diff(excess > 0))).size:
        at = crossings[end]
        if (step := rates[at + 1] - rates[at]) <= COARSE_STEP + 1e-9:
            return float(rates[at] + step * excess[at] / (excess[at] - excess[at + 1]))
    raise Untestable(f"the sweep lacks harvest_rate in steps of at most {COARSE_STEP} around this rate")


def _spread_at_optimum(evidence: Evidence) -> float:
    return float(evidence.rings("catch", evidence.best("rate")).std(ddof=1))


def _worth_of_knowing(evidence: Evidence) -> float:
    return evidence.best("catch") / evidence.mean("catch", 0.08, behaviour="GWOFF")


def baseline_msy(evidence: Evidence, productivity: np.ndarray | float = 0.0) -> np.ndarray:
    """Of a site in isolation; by default, of the homogeneous stock."""
    part = evidence.scenario(management=None, behaviour=None, sigma=None)
    return msy(productivity, setting(part, "adult_survival"), setting(part, "density_dependence"))


def site_msys(evidence: Evidence) -> np.ndarray:
    """By (ring, site), under local management."""
    productivity = evidence.rings("site_productivity", management="local", behaviour=None)
    return baseline_msy(evidence, productivity[:, np.isfinite(productivity[0])])


def _local_gain(evidence: Evidence) -> float:
    return float(evidence.mean("catch_unconstrained", management="local", behaviour=None) / baseline_msy(evidence) - 1)


def _site_share(evidence: Evidence, extreme: Callable[..., np.ndarray], own_mean: bool = True) -> float:
    sites = site_msys(evidence)
    return float(np.mean(extreme(sites, axis=1) / (sites.mean(axis=1) if own_mean else baseline_msy(evidence))))


def _table_2_row(label: str, rate: float, gwoff_lost: float, gwoff: float, diff: float, note: str = "") -> list[Number]:
    row = f"Table 2, {label}"
    bounded = rate == 0.08  # printed as "< 5%"
    return [
        Number(f"{row}: GWOFF catch", gwoff, CATCH_TOLERANCE, _catch("GWOFF", rate), note),
        (Ceiling if bounded else Number)(
            f"{row}: GWOFF sites lost", gwoff_lost, _LOST_TOLERANCE, _lost("GWOFF", rate), note
        ),
        Number(f"{row}: DIFF catch", diff, CATCH_TOLERANCE, _catch("DIFF", rate), note),
        Ceiling(f"{row}: DIFF sites lost", 0, _NEXT_TO_NONE, _lost("DIFF", rate), note),
    ]


NUMBERS = [
    Number("homogeneous: best rate", 0.233, 0.001, _best("rate", None, sigma=0)),
    Number("homogeneous: best catch", 15.32, 0.01, _best("catch", None, sigma=0)),
    Number(
        "homogeneous: rate of collapse",
        0.41,
        0.005,
        _critical_rate,
        "it is alpha / (1 + alpha); footnote 4 prints 1 / alpha - 1, which is 0.43",
    ),
    Number("homogeneous: lowest rate with 2/3 of the best catch", 0.1, 0.01, partial(_two_thirds_rate, end=0)),
    Number("homogeneous: highest rate with 2/3 of the best catch", 0.35, 0.01, partial(_two_thirds_rate, end=-1)),
    Number("DIFF: best rate", _DIFF_OPTIMUM, _RATE_TOLERANCE, _best("rate", "DIFF")),
    Number("GWOFF: best rate", 0.179, _RATE_TOLERANCE, _best("rate", "GWOFF")),
    Number("DIFF: best catch", 15.5, CATCH_TOLERANCE, _best("catch", "DIFF"), "the middle of '13.5 to 17.5'"),
    Number("DIFF: standard deviation of the best catch", 2, CATCH_TOLERANCE, _spread_at_optimum, "half of that range"),
    *_table_2_row("F = 0.08", 0.08, 0.05, 7.5, 8),
    *_table_2_row("F = 0.18", 0.18, 0.19, 10.2, 14),
    *_table_2_row("F = 0.23 as labelled", 0.23, 0.39, 9.5, 15.6, _MISLABELLED),
    *_table_2_row("'0.23' read as F = 0.254", _DIFF_OPTIMUM, 0.39, 9.5, 15.6),
    Ceiling("DIFF: sites lost at F = 0.3", 0, _NEXT_TO_NONE, _lost("DIFF", 0.3)),
    Number("Discussion: GWOFF sites lost at F = 0.233", 0.35, _LOST_TOLERANCE, _lost("GWOFF", 0.233)),
    Number(
        "Discussion: GWOFF sites lost at F = 0.18",
        0.15,
        _LOST_TOLERANCE,
        _lost("GWOFF", 0.18),
        "the paper's Results and Table 2 say 19%",
    ),
    Number("Discussion: best DIFF catch over GWOFF catch at F = 0.08", 2, 0.2, _worth_of_knowing),
    Number(
        "local: gain over the homogeneous catch",
        0.15,
        0.03,
        _local_gain,
        "its expectation by quadrature is 11.0%; 15% is 2.6 standard errors of a 100-ring mean above that",
    ),
    Ceiling(
        "local: GWOFF sites lost",
        0,
        _NEXT_TO_NONE,
        lambda evidence: evidence.mean("lost_fraction", management="local", behaviour="GWOFF"),
    ),
    Number(
        "local: worst site's catch over its ring's mean",
        0.0036,
        0.0012,
        partial(_site_share, extreme=np.min),
        "of each site's MSY in isolation, not of its catch after movement",
    ),
    Number(
        "local: best site's catch over its ring's mean",
        3.7,
        0.1,
        partial(_site_share, extreme=np.max),
        "370% appears only with the homogeneous catch as the divisor",
    ),
    Number(
        "local: best site's catch, read as over the homogeneous catch",
        3.7,
        0.1,
        partial(_site_share, extreme=np.max, own_mean=False),
    ),
]
