"""What finer zoning earns, in words."""

from collections.abc import Iterator

import xarray as xr

from fishsweep.analysis.scenarios import held_text, scenarios_text, span_text, usual_scenario, within
from fishsweep.models.scale.coasts import SCALE, STRATEGY
from fishsweep.models.scale.scenarios import count_draws, replicates_noun, scale_text
from fishsweep.wording import amount, share, signed_percent

_NO_GAIN = 5e-4


def findings(cube: xr.Dataset, summary: xr.Dataset) -> Iterator[str]:
    held = usual_scenario(cube, [SCALE])
    usual = within(summary, held).assign_attrs(cube.attrs)
    finest, coarsest = (usual.isel({SCALE: end}) for end in (0, -1))
    several = count_draws(cube, usual) > 1
    if usual.coasts_kept:
        gain = _gain(finest, coarsest, _baseline_strategy(cube, usual))
        yield gain + _sample_text(finest) * several + held_text(cube, held)
        yield from _half_way(usual)
    elif usual.coasts_unprofitable:
        earned = f"{scale_text(finest)} earn {amount(finest.kept_profit_mean)} currency/yr"
        count = int(usual.coasts_unprofitable)
        average = f", as a mean of {count:,} {replicates_noun(usual)}" * (several and count > 1)
        yield f"No coast makes a profit in {scale_text(coarsest)}; {earned}{average}.{held_text(cube, held)}"
    fine, coarse = summary[SCALE].values[[0, -1]]
    gains = summary.relative_profit_mean.isel({SCALE: 0}, drop=True) - 1
    if span := span_text(gains, signed_percent):
        yield f"The gain in profit from {coarse} km to {fine} km runs {span}, over {scenarios_text(gains)}."


def _baseline_strategy(cube: xr.Dataset, usual: xr.Dataset) -> str:
    """Both strategies are compared with UE, which matters once the coarsest scale has several units."""
    borrowed = cube.sizes.get(STRATEGY, 1) > 1 and usual.management_units.isel({SCALE: -1}) > 1
    return " under UE" if borrowed else ""


def _gain(finest: xr.Dataset, coarsest: xr.Dataset, strategy: str) -> str:
    ratio, low, high = (float(finest[f"relative_profit_{end}"]) for end in ("mean", "low", "high"))
    interval = f" (95% interval {signed_percent(low - 1)} to {signed_percent(high - 1)})" if high - low > 1e-9 else ""
    coarse = scale_text(coarsest).removeprefix("units of ")
    return (
        f"Managing in {scale_text(finest)} rather than {coarse}{strategy} changes profit by "
        f"{signed_percent(ratio - 1)}{interval}, to {amount(finest.kept_profit_mean)} currency/yr, and biomass by "
        f"{signed_percent(finest.relative_biomass_mean - 1)}."
    )


def _sample_text(data: xr.Dataset) -> str:
    kept, dropped = int(data.coasts_kept), int(data.coasts_unprofitable + data.coasts_failed)
    noun = replicates_noun(data)
    if dropped:
        return f" This is for the {kept:,} of {kept + dropped:,} {noun} that are kept."
    return f" These are means of {kept:,} {noun}."


def _half_way(usual: xr.Dataset) -> Iterator[str]:
    gains = usual.relative_profit_mean - 1
    whole = float(gains[0])
    if whole > _NO_GAIN and gains.size > 2:
        enough = gains[gains >= whole / 2][-1]
        if enough[SCALE] == gains[SCALE][0]:
            yield f"No coarser scale earns half of that gain: the best earns {share(gains[1:].max() / whole)}."
        else:
            units = scale_text(usual.sel({SCALE: enough[SCALE]}))
            yield (
                f"{units.capitalize()} already earn {share(enough / whole)} of that gain, "
                "and are the coarsest of the grid to earn half."
            )
