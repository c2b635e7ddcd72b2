"""What finer zoning earns, in words."""

from collections.abc import Iterator

import xarray as xr

from fishsweep.models.scale.coasts import SCALE, STRATEGY
from fishsweep.models.wording import (
    held_text,
    number,
    percent,
    scenarios_text,
    share,
    span_text,
    usual_scenario,
    within,
)

_NO_GAIN = 5e-4


def findings(cube: xr.Dataset, summary: xr.Dataset) -> Iterator[str]:
    held = usual_scenario(cube, [SCALE])
    usual, fine, coarse = within(summary, held), *summary[SCALE].values[[0, -1]]
    finest = usual.isel({SCALE: 0})
    if usual.coasts_kept:
        yield _gain(finest, coarse, _baseline_strategy(cube, usual)) + held_text(cube, held)
        yield from _half_way(usual.relative_profit_mean - 1)
    elif usual.coasts_unprofitable:
        earned = f"units of {fine} km earn {number(finest.kept_profit_mean)} currency/yr"
        average = f", as a mean of {int(usual.coasts_unprofitable):,} coasts" * bool(usual.coasts_unprofitable > 1)
        yield f"No coast makes a profit in units of {coarse} km; {earned}{average}.{held_text(cube, held)}"
    gains = summary.relative_profit_mean.isel({SCALE: 0}, drop=True) - 1
    if span := span_text(gains, percent):
        yield f"The gain in profit from {coarse} km to {fine} km runs {span}, over {scenarios_text(gains)}."


def _baseline_strategy(cube: xr.Dataset, usual: xr.Dataset) -> str:
    """Both strategies are compared with UE, which matters once the coarsest scale has several units."""
    borrowed = cube.sizes.get(STRATEGY, 1) > 1 and usual.management_units.isel({SCALE: -1}) > 1
    return " under UE" if borrowed else ""


def _gain(finest: xr.Dataset, coarse: int, strategy: str) -> str:
    ratio, low, high = (float(finest[f"relative_profit_{end}"]) for end in ("mean", "low", "high"))
    kept, dropped = int(finest.coasts_kept), int(finest.coasts_unprofitable + finest.coasts_failed)
    interval = f" (95% interval {percent(low - 1)} to {percent(high - 1)})" if high - low > 1e-9 else ""
    coasts = f" These are means of {kept:,} coasts." * (kept > 1 and not dropped)
    coasts += f" This is for the {kept:,} of {kept + dropped:,} coasts that are kept." * bool(dropped)
    return (
        f"Managing in units of {finest[SCALE].item()} km rather than {coarse} km{strategy} changes profit by "
        f"{percent(ratio - 1)}{interval}, to {number(finest.kept_profit_mean)} currency/yr, and biomass by "
        f"{percent(finest.relative_biomass_mean - 1)}.{coasts}"
    )


def _half_way(gains: xr.DataArray) -> Iterator[str]:
    whole = float(gains[0])
    if whole > _NO_GAIN and gains.size > 2:
        enough = gains[gains >= whole / 2][-1]
        if enough[SCALE] == gains[SCALE][0]:
            yield f"No coarser scale earns half of that gain: the best earns {share(gains[1:].max() / whole)}."
        else:
            yield (
                f"Units of {enough[SCALE].item()} km already earn {share(enough / whole)} of that gain, "
                "and are the coarsest of the grid to earn half."
            )
