"""A halo cube's summary: the best lease fraction and fee, the findings in words, and the article's claims."""

from collections.abc import Iterator
from dataclasses import replace

import xarray as xr

from fishsweep.analysis.scenarios import held_text, scenarios_text, span_text, usual_scenario, within
from fishsweep.analysis.settings import first_replicate, swept_axes, values_of
from fishsweep.analysis.summary import Summary
from fishsweep.models.halo.analysis.best import FEE, LEASE, best_along, best_summary
from fishsweep.models.halo.analysis.claims import check_claims
from fishsweep.models.halo.parameters import HaloAnalysis
from fishsweep.wording import amount, share

_MOST_FINDINGS = 3
_NO_CHANGE = 1e-9


def summarise(cube: xr.Dataset, options: HaloAnalysis) -> Summary:
    """The best lease fraction and the best fee, for whichever the grid varies; and the claims, for any grid."""
    cube = first_replicate(cube)
    axes = [axis for axis in (LEASE, FEE) if axis in swept_axes(cube)]
    summary = Summary.merged([*(best_summary(cube, axis) for axis in axes), check_claims(cube)])
    return replace(summary, findings=_findings(cube, summary.data, axes) if axes else [])


def _findings(cube: xr.Dataset, summary: xr.Dataset, axes: list[str]) -> list[str]:
    variants = [within(cube[["equilibrium_biomass"]], {"variant": name}) for name in values_of(cube, "variant")]
    found = [text for part in variants for text in _best_finding(part, axes[:1])]
    if len(axes) > 1:
        found += [text for part in variants for text in _best_finding(part, axes)]
    best = summary[f"best_{axes[0]}"]
    if best.size > len(variants) and (span := span_text(best, "{:g}".format)):
        found.append(f"The best {axes[0]} runs {span}, over {scenarios_text(best)}.")
    return found[:_MOST_FINDINGS]


def _best_finding(cube: xr.Dataset, axes: list[str]) -> Iterator[str]:
    """A sentence on the most biomass over one axis, or over lease and fee together."""
    held = usual_scenario(cube, axes)
    biomass = within(cube, held).equilibrium_biomass.load()
    ending = held_text(cube, {"variant": values_of(cube, "variant")[0]} | held)
    names = " and ".join(axes)
    if not (equilibria := int(biomass.count())):
        yield f"No {names} of the grid leads to an equilibrium.{ending}"
        return
    if equilibria < biomass.size:
        ending = f" Of the {biomass.size:,} tried, {biomass.size - equilibria:,} lead to no equilibrium.{ending}"
    most = f"{amount(biomass.max())} t"
    if equilibria > 1 and biomass.min() >= biomass.max() * (1 - _NO_CHANGE):
        yield f"Equilibrium biomass is {most}, whatever the {names}.{ending}"
    elif len(axes) > 1:
        fees = best_along(biomass, FEE)
        lease = best_along(fees.biomass, LEASE).at.item()
        fee = _written(FEE, fees.at.sel({LEASE: lease}).item())
        yield f"With the fee chosen too, {_written(LEASE, lease)} at {fee} leaves the most fish, {most}.{ending}"
    else:
        (axis,) = axes
        best, known = best_along(biomass, axis).at.item(), biomass.dropna(axis)
        ends = [known[end] for end in (0, -1) if known[axis][end] != best]
        against = ", and ".join(
            f"{share(known.max() / end - 1)} more than with {_written(axis, end[axis].item())}" for end in ends
        )
        comparison = f": {against}" if ends else ""
        yield f"Equilibrium biomass is highest, at {most}, with {_written(axis, best)}{comparison}.{ending}"


def _written(axis: str, value: float) -> str:
    if axis == FEE:
        return f"a fee of {value:,.6g} USD/day"
    return f"{100 * value:.6g}% of the reserve leased" if value else "no lease"
