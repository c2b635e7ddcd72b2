"""How the curves settle as coasts are added."""

import numpy as np
import xarray as xr

from fishsweep.analysis.intervals import mean
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.summary import described
from fishsweep.models.scale.coasts import Coasts

_PAPER_TRIALS = (25, 50, 75, 100, 150)
_TRIAL_SETS, _LARGEST_SET = 5, 100
FEWEST_FOR_CONVERGENCE = 10


def convergence(coasts: Coasts) -> xr.Dataset:
    replicates = coasts.kept.sizes[REPLICATE]
    if replicates < FEWEST_FOR_CONVERGENCE:
        return xr.Dataset()
    trials = [count for count in _PAPER_TRIALS if count < replicates] + [replicates]
    if len(trials) < 3:
        trials = [replicates * quarter // 4 for quarter in (1, 2, 3, 4)]
    profit, baseline = coasts.values.profit, coasts.baseline.profit
    first = [{REPLICATE: slice(count)} for count in trials]
    by_trials = xr.concat(
        [mean(profit[part].where(coasts.kept[part])) / mean(baseline[part]) for part in first], "trials"
    )
    size = min(_LARGEST_SET, replicates // _TRIAL_SETS)
    starts = np.arange(_TRIAL_SETS) * size
    by_set = xr.concat(
        [mean(coasts.values.reserve_fraction[{REPLICATE: slice(at, at + size)}]) for at in starts],
        "trial_set",
    )
    none_kept = "none of these coasts is kept"
    return xr.Dataset(
        {
            "relative_profit_by_trials": described(by_trials, "1", "relative profit of the first coasts", none_kept),
            "reserve_fraction_by_set": described(by_set, "1", "mean reserve fraction of one set of coasts", none_kept),
        },
        {
            "trials": ("trials", trials, {"units": "1", "long_name": "coasts drawn"}),
            "trial_set": (
                "trial_set",
                starts,
                {"units": "1", "long_name": "first replicate of the set", "set_size": size},
            ),
        },
    )
