"""What Takashina and Mougi report, set beside what a cube shows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import xarray as xr

from fishsweep.analysis.old_claims import Finding, check_each, verdict_of
from fishsweep.analysis.summary import Summary
from fishsweep.models.schaefer import claim_checks as checks
from fishsweep.models.schaefer.ratios import EXCHANGE, RATIO
from fishsweep.wording import HOLDS

_PRINTED = 0.005  # half the last digit of 2.85 and 2.63
_EXACT = 1e-9
_LIMIT = 0.01  # for a limit read off a curve that stops short of it


@dataclass(frozen=True)
class Claim:
    """It holds if our value is within `tolerance` of `paper`, unless it has a `judge` of its own."""

    words: str
    measure: Callable[[xr.Dataset, dict[str, float]], checks.Measurement]
    scenarios: Sequence[dict[str, float]]
    paper: float | None = None
    tolerance: float | None = None
    criterion: str = ""
    judge: Callable[[float], str] | None = None
    remark: str = ""
    if_not: str = ""  # why it does not hold

    def stated(self) -> list[Finding]:
        return [
            Finding(self.words, scenario=scenario, paper=self.paper, tolerance=self.tolerance, criterion=self.criterion)
            for scenario in self.scenarios
        ]

    def check(self, stated: Finding, cube: xr.Dataset) -> Finding:
        value, measured = self.measure(cube, dict(stated.scenario))
        is_close = abs(value - (self.paper or 0)) <= (self.tolerance or 0)
        verdict = self.judge(value) if self.judge else verdict_of(is_close)
        note = self.remark if verdict == HOLDS else self.if_not
        return replace(stated, verdict=verdict, value=value, measured=measured, note=note)


def _cases(ratios: Sequence[float], exchange_rates: Sequence[float]) -> list[dict[str, float]]:
    return [{RATIO: ratio, EXCHANGE: rate} for ratio in ratios for rate in exchange_rates]


_HEADLINE, _FIG_2 = _cases([10], [10]), _cases([10, 2], [1, 10])
_gap_claim = partial(Claim, measure=checks.gap_to_well_mixed, paper=0)

CLAIMS = (
    Claim(
        "the uniform MSY is overestimated by up to 2.85 times",
        partial(checks.largest_overestimate, "uniform"),
        _HEADLINE,
        2.85,
        _PRINTED,
        if_not="no area fraction gives 2.85; it probably comes from rounding the share to 0.35 before inverting it",
    ),
    Claim(
        "the global MSY is overestimated by up to 2.63 times",
        partial(checks.largest_overestimate, "global"),
        _HEADLINE,
        2.63,
        _PRINTED,
    ),
    *(
        Claim(
            f"without exchange the {regime} MSY is the conventional MSY",
            partial(checks.smallest_share, regime),
            _cases([10, 2], [0]),
            1,
            _EXACT,
        )
        for regime in ("uniform", "global")
    ),
    Claim(
        "the global MSY hardly declines when exchange and the K ratio are small",
        partial(checks.smallest_share, "global"),
        _cases([2], [1]),
        1,
        _EXACT,
        remark="it does not decline at all: every patch can be held at half its capacity",
    ),
    Claim(
        "with exchange the uniform MSY is always below the conventional MSY",
        checks.largest_uniform_share,
        _FIG_2,
        criterion="below 1",
        judge=lambda share: verdict_of(share < 1),
    ),
    Claim("as patch 1 grows, its rate nears 0.5", partial(checks.rate_in_large_patch_1, 1), _FIG_2, 0.5, _LIMIT),
    Claim("as patch 1 grows, patch 2's rate nears 0", partial(checks.rate_in_large_patch_1, 2), _FIG_2, 0, _LIMIT),
    Claim(
        "as patch 1 shrinks, patch 2's rate nears 0.5", partial(checks.rate_in_small_patch_1, 2), _FIG_2, 0.5, _LIMIT
    ),
    Claim(
        "as patch 1 shrinks, its rate reaches the cap of 20",
        partial(checks.rate_in_small_patch_1, 1),
        _HEADLINE,
        20,
        _EXACT,
        remark="the paper expects it to diverge without the cap, but its limit is r/2 + m (K2/K1 - 1)",
    ),
    _gap_claim("Eq. 4 fits the uniform MSY well at m = 1000", scenarios=_cases([10, 2], [1000]), tolerance=0.002),
    _gap_claim("Eq. 4 fits the uniform MSY well at m = 100", scenarios=_cases([10, 2], [100]), tolerance=0.02),
    _gap_claim(
        "Eq. 4 fits the uniform MSY fairly well at m = 10",
        scenarios=_cases([10, 2], [10]),
        tolerance=0.02,
        criterion="mostly within 0.2, as the gap scales with 1/m",
        judge=lambda gap: verdict_of(gap <= 0.02, gap <= 0.2),
        if_not="the gap is widest where the poor patch is small",
    ),
    Claim(
        "the well-mixed MSY never exceeds the conventional MSY (Eqs 4 and 7)",
        checks.largest_well_mixed_share,
        [{}],
        criterion="at most 1",
        judge=lambda share: verdict_of(share <= 1),
    ),
    Claim("n patches with fast exchange yield the well-mixed MSY (Eq. 7)", checks.fast_exchange_ratio, [{}], 1, 0.005),
    Claim("the formula for equal areas gives Eq. 7", checks.equal_area_formula_ratio, [{}], 1, 1e-12),
    Claim(
        "the ratio of the MSYs does not depend on r",
        checks.spread_over_growth_rate,
        _cases([10], [1]),
        0,
        _EXACT,
        if_not="it depends on m / r, except without exchange and in the well-mixed limit",
    ),
    Claim(
        "the well-mixed loss grows as the richer patch does",
        checks.share_of_steps_where_loss_grows,
        _HEADLINE,
        1,
        0,
        if_not="Eq. 4 is symmetric in the two areas",
    ),
    Claim(
        "the poorer patch becomes the source once it is the larger",
        checks.share_with_poor_source,
        _cases([10, 2], [10]),
        1,
        0,
        if_not="at the global MSY the richer patch is the denser, so the net flow is out of it",
    ),
)


def check_claims(cube: xr.Dataset) -> Summary:
    return check_each(CLAIMS, cube)
