"""How outcomes change with the management scale, over the coasts that the paper would keep."""

import xarray as xr

from fishsweep.analysis.intervals import Estimate, mean_estimate, ratio_estimate
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.summary import Summary, as_table, described
from fishsweep.models.scale.claims import check_claims
from fishsweep.models.scale.coasts import CURVES, SCALE, Coasts, has_scales, sort_coasts
from fishsweep.models.scale.convergence import convergence
from fishsweep.models.scale.findings import findings
from fishsweep.models.scale.matching import summarise_matching
from fishsweep.models.scale.net_benefit import net_benefit
from fishsweep.models.scale.parameters import ScaleAnalysis
from fishsweep.models.scale.summary_notes import doubts, dropped_notes, step_binds, step_notes
from fishsweep.models.scale.survey import summarise_surveys

_RELATIVE = ("profit", "biomass", "unprofitable_patches")


def summarise(cube: xr.Dataset, options: ScaleAnalysis) -> Summary:
    if not has_scales(cube):
        return Summary.merged([Summary(notes=doubts(cube)), check_claims(cube, None)])
    coasts = sort_coasts(cube)
    counts = _count_coasts(coasts).assign(effort_step_binds=step_binds(cube, coasts))
    curves = _curves(coasts)
    benefit = net_benefit(coasts, options)
    tables = {
        "coasts": as_table(counts),
        "by_scale": as_table(curves),
        "best_scale": as_table(benefit.drop_dims(SCALE)),
    }
    own = Summary(
        xr.merge([counts, curves, benefit, convergence(coasts)], join="exact", compat="no_conflicts"),
        tables,
        [*dropped_notes(counts), *step_notes(counts.effort_step_binds), *doubts(cube)],
        findings=list(findings(cube, curves.merge(counts, compat="no_conflicts"))),
    )
    return Summary.merged(
        [summarise_matching(cube, coasts), summarise_surveys(cube, coasts, options), own, check_claims(cube, coasts)]
    )


def _count_coasts(coasts: Coasts) -> xr.Dataset:
    groups = {
        "kept": (coasts.kept, "coasts with a profit at the coarsest scale"),
        "unprofitable": (~coasts.kept & ~coasts.failed, "coasts with no profit at the coarsest scale"),
        "failed": (coasts.failed, "coasts with a failed point"),
    }
    return xr.Dataset(
        {f"coasts_{name}": described(mask.sum(REPLICATE), "1", meaning) for name, (mask, meaning) in groups.items()}
    )


def _curves(coasts: Coasts) -> xr.Dataset:
    variables = {"management_units": described(coasts.units, "1", "number of management units", "all coasts failed")}
    for name in _RELATIVE:
        meaning = f"{name.replace('_', ' ')}, as a ratio of means to the coarsest scale"
        ratio = ratio_estimate(coasts.values[name], coasts.baseline[name])
        variables |= _not_below_zero(ratio, coasts.values[name]).named(
            f"relative_{name}", "1", meaning, "no coast is kept, or the baseline is 0"
        )
    for name in CURVES:
        output = coasts.values[name]
        meaning = f"{output.long_name}, mean of the kept coasts (of all, if none is kept)"
        variables |= _not_below_zero(mean_estimate(output), output).named(
            f"kept_{name}", output.units, meaning, "no coast has a value"
        )
    return xr.Dataset(variables)


def _not_below_zero(estimate: Estimate, output: xr.DataArray) -> Estimate:
    """With few coasts an interval can pass 0, which no output does but the profit of a plan made on a wrong map."""
    return estimate._replace(low=estimate.low.where((output < 0).any(REPLICATE), estimate.low.clip(0)))
