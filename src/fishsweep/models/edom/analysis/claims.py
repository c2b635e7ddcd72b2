"""What Walters, Hilborn and Costello report, set beside what a cube shows."""

from collections.abc import Callable
from functools import partial
from math import inf, isnan

from fishsweep.analysis.claims import Claim, Measurement, Untestable, check_each, verdict_of
from fishsweep.analysis.summary import Summary
from fishsweep.models.edom.analysis import measurements as measure
from fishsweep.spatial.analysis.comparison import GRAVITY, OPTIMISED, Comparison
from fishsweep.wording import QUALITATIVE, named_values

CAVEAT = f"these {QUALITATIVE}: the paper's map and proposals are not available, so they are for this map."
_SITING = "it depends on how far the proposals favour good habitat"
_PATTERN = "the pattern of biomass is"
_OPTIMISER_TOLERANCE = 1e-5  # relative: how near a search comes to the best value


def _claim(
    text: str,
    measurement: Callable[[Comparison], Measurement],
    holds: tuple[float, float],
    mostly: tuple[float, float] | None = None,
    paper: float | None = None,
    remark: str = "",
) -> Claim[Comparison]:
    """A claim that holds if our value is in the range `holds`, and mostly holds if it is in `mostly`.

    For a published number, `holds` is its printed precision, and `mostly` is half to twice the effect.
    """

    def judge(value: float) -> str:
        low, high = mostly or holds
        return verdict_of(holds[0] <= value <= holds[1], mostly=low <= value <= high)

    tolerance = None if paper is None else round(holds[1] - paper, 12)
    criterion = _in_words(*holds) + (f"; mostly if {_in_words(*mostly)}" if mostly else "")
    return Claim(text, partial(_noting_held_axes, measurement), paper, tolerance, criterion, judge, remark=remark)


def _noting_held_axes(measurement: Callable[[Comparison], Measurement], comparison: Comparison) -> Measurement:
    """The measurement, with a note of the axes held, except any that it varies and so names itself."""
    found = measurement(comparison)
    if found.value is None or isnan(found.value):
        raise Untestable("it compares with something that is not above 0 here")
    held = {axis: at for axis, at in comparison.held.items() if axis not in found.measured}
    return found._replace(note=f"held at {named_values(held)}") if held else found


def _in_words(low: float, high: float) -> str:
    if low == -inf:
        return f"at most {high:g}"
    return f"at least {low:g}" if high == inf else f"{low:g} to {high:g}"


_for_every_proposal = partial(_claim, holds=(1, inf), mostly=(0.5, inf))
_raised = partial(_claim, holds=(1.01, inf))
_nearly_all = partial(_claim, holds=(0.95, inf), mostly=(0.5, inf))
_sensitive = partial(_claim, holds=(0.1, inf), mostly=(0.05, inf))
_insensitive = partial(_claim, holds=(-inf, 0.05), mostly=(-inf, 0.1))

CLAIMS = (
    _for_every_proposal(
        "under low effort, reserves raise biomass at the cost of catch and value",
        partial(measure.share_with_signs, measure.LOW, -1),
    ),
    _for_every_proposal(
        "under high effort, reserves raise biomass, catch and value", partial(measure.share_with_signs, measure.HIGH, 1)
    ),
    _claim(
        "under optimised effort, reserves add no value",
        measure.best_effect_if_optimised,
        holds=(-inf, _OPTIMISER_TOLERANCE),
    ),
    _claim(
        "closing half the habitat costs half the value, if effort is low and displaced effort is lost",
        measure.loss_if_effort_is_lost,
        holds=(0.45, 0.55),
        mostly=(0.25, 1),
        paper=0.5,
    ),
    _for_every_proposal("the loss is less if displaced effort moves", measure.share_helped_by_moving),
    _claim(
        "with optimised effort, closing half the habitat costs 20% of the value or less",
        measure.loss_if_optimised,
        holds=(-inf, 0.2),
        mostly=(-inf, 0.4),
        paper=0.2,
    ),
    _claim(
        "optimised effort gives 5 to 10% more value than gravity",
        measure.gain_from_optimising,
        holds=(0.05, 0.1),
        mostly=(0.025, 0.2),
        paper=0.075,
    ),
    _claim(
        "gravity and optimised effort have very similar maps",
        measure.effort_correlation,
        holds=(0.8, inf),
        mostly=(0.5, inf),
    ),
    *(
        _raised(
            f"{model} effort gathers along the boundaries of reserves", partial(measure.boundary_effort_ratio, model)
        )
        for model in (GRAVITY, OPTIMISED)
    ),
    _claim(
        "a fleet gains from reserves if the other fleet's effort is held",
        measure.gain_of_optimised_fleet,
        holds=(_OPTIMISER_TOLERANCE, inf),
        remark="the paper holds the other fleet at its optimised map; we hold it at today's, less what is closed",
    ),
    _claim(
        "before any recovery, density inside reserves is 1.7 times that outside",
        partial(measure.density_ratio, "before"),
        holds=(1.65, 1.75),
        mostly=(1.35, 2.4),
        paper=1.7,
        remark=_SITING,
    ),
    _claim(
        "in the long run, with optimised effort, it is 3 to 5 times",
        partial(measure.density_ratio, "after"),
        holds=(3, 5),
        mostly=(2, 9),
        paper=4,
        remark=_SITING,
    ),
    _claim(
        "gravity effort raises fishing mortality by 1 + CV^2 (Eq. 9)", measure.gap_in_eq_9, holds=(-inf, 1e-6), paper=0
    ),
    _nearly_all("the optimum closes larval sources by itself", measure.closed_share_of_sources),
    _nearly_all(
        "a tight limit on a sedentary stock closes the cells where it lives", measure.unfished_share_at_tight_limit
    ),
    _sensitive(f"{_PATTERN} very sensitive to compensation", partial(measure.pattern_shift, "compensation")),
    _sensitive(
        f"{_PATTERN} very sensitive to c*",
        partial(measure.pattern_shift, "larval_concentration"),
        remark="c* acts only through cells that are partly habitat, and differ in how much",
    ),
    _insensitive(f"{_PATTERN} insensitive to growth", measure.shift_with_growth),
    _insensitive(f"{_PATTERN} insensitive to larval distance", partial(measure.pattern_shift, "larval_km")),
    *(
        _raised(
            f"with reserves, heavy fishing makes the pattern more sensitive to {words}",
            partial(measure.heavy_over_light_shift, key),
        )
        for words, key in (("larval distance", "larval_km"), ("home range", "home_range_km"))
    ),
)


def check_claims(comparison: Comparison) -> Summary:
    """The table claims.csv, with a verdict on every claim or the reason why this grid cannot test it."""
    return check_each(CLAIMS, comparison, CAVEAT)
