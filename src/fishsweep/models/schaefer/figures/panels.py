"""What the figures share: the part of the cube that they show, their notes, and their logarithmic axes."""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator

from fishsweep.analysis.scenarios import usual_scenario, within
from fishsweep.analysis.settings import axis_or_setting, setting
from fishsweep.models.schaefer.analysis.ratios import AREA, CAP, EXCHANGE, GROWTH, RATIO, Regime, listed_capacities
from fishsweep.plots.axes import make_logarithmic, settings_text
from fishsweep.plots.drawing import thinned
from fishsweep.wording import counted

TITLES: dict[Regime, str] = {"uniform": "one rate for all patches (uMSY)", "global": "a rate for each patch (gMSY)"}
SHARE = "share of the conventional MSY"
NOT_TWO_PATCHES = f"'capacities' gives the patches, in place of {AREA} and {RATIO}"
_MOST_MARKERS = 25
_MOST_ALONG_AXIS = 1000
# The levels within each decade, for a range of less than this ratio.
_STEPS_BY_RANGE = ((12, [1, 1.5, 2, 3, 5]), (200, [1, 2, 5]), (1e4, [1, 3]))


def shown_part(cube: xr.Dataset, show: Iterable[str]) -> xr.Dataset:
    """The cube along `show` alone, with its other axes nearest to their defaults, and thinned to what can be seen."""
    part = within(cube, usual_scenario(cube, show))
    return thinned(part, part.status.dims, _MOST_ALONG_AXIS)


def settings_note(part: xr.Dataset) -> str:
    """Sentences that give the parameters that bear on a ratio of yields and have one value in this figure."""
    names = [EXCHANGE, GROWTH, CAP] if listed_capacities(part) else [AREA, RATIO, EXCHANGE, GROWTH, CAP]
    failed = int(np.count_nonzero(part.status))
    gaps = f" Gaps: {counted(failed, 'failed point')}." if failed else ""
    low_cap = np.any(axis_or_setting(part, CAP) < axis_or_setting(part, GROWTH) / 2)
    capped = " Where the cap is below r/2, it lowers the yield even without exchange." if low_cap else ""
    fixed = settings_text({name: setting(part, name) for name in names if name not in part.dims})
    return f"With {fixed}.{capped}{gaps}"


def marker_for(x: np.ndarray) -> str | None:
    """A marker if there are few points, so that the straight lines between them are not taken for results."""
    return "o" if x.size <= _MOST_MARKERS else None


def log_axis(axis: Axis, low: float, high: float) -> None:
    """Make `axis` logarithmic, with ticks that suit values from `low` to `high`."""
    make_logarithmic(axis)
    if high < 200 * low:
        axis.set_major_locator(FixedLocator(round_levels(low, high)))
    elif high > 2e5 * low:  # a label at every decade would crowd
        axis.set_major_locator(LogLocator(100, numticks=5))
        axis.set_minor_locator(LogLocator(10, numticks=40))


def round_levels(low: float, high: float) -> list[float]:
    """A few round numbers from `low` to `high`, fit for a logarithmic scale."""
    if high < 3 * low:
        levels = np.array(MaxNLocator(5).tick_values(low, high))
    else:
        decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
        steps = next((steps for ratio, steps in _STEPS_BY_RANGE if high < ratio * low), [1])
        levels = np.outer(decades, steps).ravel()
    return [level for level in levels.tolist() if low * (1 - 1e-12) <= level <= high * (1 + 1e-12)]
