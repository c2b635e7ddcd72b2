"""What Walters, Hilborn and Costello report, set beside what a cube shows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import inf, isnan

from fishsweep.analysis.old_claims import Finding, Untestable, check_each, verdict_of
from fishsweep.analysis.summary import Summary
from fishsweep.models.edom.analysis import claim_checks as checks
from fishsweep.models.edom.analysis import claim_patterns as patterns
from fishsweep.models.edom.analysis.comparison import GRAVITY, OPTIMISED, Comparison
from fishsweep.wording import QUALITATIVE, named_values

CAVEAT = f"these {QUALITATIVE}: the paper's map and proposals are not available, so they are for this map."
_SITING = "it depends on how far the proposals favour good habitat"
_PATTERN = "the pattern of biomass is"
_OPTIMISER = 1e-5  # relative: how near a search comes to the best value


@dataclass(frozen=True)
class Claim:
    """It holds if our value is in the range `holds`, and mostly if in `mostly`.

    For a published number, `holds` is its printed precision, and `mostly` is half to twice the effect.
    """

    words: str
    measure: Callable[[Comparison], checks.Measurement]
    holds: tuple[float, float]
    mostly: tuple[float, float] | None = None
    paper: float | None = None
    remark: str = ""

    @property
    def criterion(self) -> str:
        return _in_words(*self.holds) + (f"; mostly if {_in_words(*self.mostly)}" if self.mostly else "")

    def verdict(self, value: float) -> str:
        low, high = self.mostly or self.holds
        return verdict_of(self.holds[0] <= value <= self.holds[1], mostly=low <= value <= high)

    def stated(self) -> list[Finding]:
        tolerance = None if self.paper is None else round(self.holds[1] - self.paper, 12)
        return [Finding(self.words, paper=self.paper, tolerance=tolerance, criterion=self.criterion)]

    def check(self, stated: Finding, comparison: Comparison) -> Finding:
        value, measured = self.measure(comparison)
        if isnan(value):
            raise Untestable("it compares with something that is not above 0 here")
        held = {axis: at for axis, at in comparison.held.items() if axis not in measured}
        note = "; ".join(filter(None, [self.remark, f"held at {named_values(held)}" if held else ""]))
        return replace(stated, verdict=self.verdict(value), value=float(value), measured=measured, note=note)


def _in_words(low: float, high: float) -> str:
    return f"at most {high:g}" if low == -inf else f"at least {low:g}" if high == inf else f"{low:g} to {high:g}"


_for_every_proposal = partial(Claim, holds=(1, inf), mostly=(0.5, inf))
_raised = partial(Claim, holds=(1.01, inf))
_nearly_all = partial(Claim, holds=(0.95, inf), mostly=(0.5, inf))
_sensitive = partial(Claim, holds=(0.1, inf), mostly=(0.05, inf))
_insensitive = partial(Claim, holds=(-inf, 0.05), mostly=(-inf, 0.1))

CLAIMS = (
    _for_every_proposal(
        "under low effort, reserves raise biomass at the cost of catch and value",
        partial(checks.share_with_signs, checks.LOW, -1),
    ),
    _for_every_proposal(
        "under high effort, reserves raise biomass, catch and value", partial(checks.share_with_signs, checks.HIGH, 1)
    ),
    Claim("under optimised effort, reserves add no value", checks.best_effect_if_optimised, (-inf, _OPTIMISER)),
    Claim(
        "closing half the habitat costs half the value, if effort is low and displaced effort is lost",
        checks.loss_if_effort_is_lost,
        (0.45, 0.55),
        (0.25, 1),
        0.5,
    ),
    _for_every_proposal("the loss is less if displaced effort moves", checks.share_helped_by_moving),
    Claim(
        "with optimised effort, closing half the habitat costs 20% of the value or less",
        checks.loss_if_optimised,
        (-inf, 0.2),
        (-inf, 0.4),
        0.2,
    ),
    Claim(
        "optimised effort gives 5 to 10% more value than gravity",
        checks.gain_from_optimising,
        (0.05, 0.1),
        (0.025, 0.2),
        0.075,
    ),
    Claim("gravity and optimised effort have very similar maps", patterns.likeness_of_efforts, (0.8, inf), (0.5, inf)),
    *(
        _raised(f"{model} effort gathers along the boundaries of reserves", partial(patterns.pull_of_boundaries, model))
        for model in (GRAVITY, OPTIMISED)
    ),
    Claim(
        "a fleet gains from reserves if the other fleet's effort is held",
        checks.gain_of_free_fleet,
        (_OPTIMISER, inf),
        remark="the paper holds the other fleet at its optimised map; we hold it at today's, less what is closed",
    ),
    Claim(
        "before any recovery, density inside reserves is 1.7 times that outside",
        partial(checks.density_ratio, "before"),
        (1.65, 1.75),
        (1.35, 2.4),
        1.7,
        _SITING,
    ),
    Claim(
        "in the long run, with optimised effort, it is 3 to 5 times",
        partial(checks.density_ratio, "after"),
        (3, 5),
        (2, 9),
        4,
        _SITING,
    ),
    Claim("gravity effort raises fishing mortality by 1 + CV^2 (Eq. 9)", checks.gap_in_eq_9, (-inf, 1e-6), paper=0),
    _nearly_all("the optimum closes larval sources by itself", patterns.closed_share_of_sources),
    _nearly_all("a tight limit on a sedentary stock closes the cells where it lives", patterns.sheltered_share),
    _sensitive(f"{_PATTERN} very sensitive to compensation", partial(patterns.pattern_shift, "compensation")),
    _sensitive(
        f"{_PATTERN} very sensitive to c*",
        partial(patterns.pattern_shift, "larval_concentration"),
        remark="c* acts only through cells that are partly habitat, and differ in how much",
    ),
    _insensitive(f"{_PATTERN} insensitive to growth", patterns.shift_with_growth),
    _insensitive(f"{_PATTERN} insensitive to larval distance", partial(patterns.pattern_shift, "larval_km")),
    *(
        _raised(
            f"with reserves, heavy fishing makes the pattern more sensitive to {words}",
            partial(patterns.heavy_over_light_shift, key),
        )
        for words, key in (("larval distance", "larval_km"), ("home range", "home_range_km"))
    ),
)


def check_claims(comparison: Comparison) -> Summary:
    return check_each(CLAIMS, comparison, CAVEAT)
