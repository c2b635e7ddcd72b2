"""Whether biomass targets can be met with some of the sea locked out. It solves the model while planning."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from fishsweep.errors import ParameterError
from fishsweep.models.edom.calibration import set_up
from fishsweep.models.edom.design.brief import Brief, fishing_text
from fishsweep.models.edom.design.search import search
from fishsweep.models.edom.design.trials import Trials
from fishsweep.models.edom.fixed_point import NotConvergedError


def check_biomass_targets(place: str, keyed: Mapping[str, Any], brief: Brief, is_open: np.ndarray) -> None:
    """Refuses just those briefs for which the point's own search would find no network."""
    settings = {name: value for name, value in keyed.items() if value is not None}
    settings |= {name: dict(sorted(keyed[name].items())) for name in ("stocks", "fleets")}  # as `compute` has them
    is_fixed = brief.policy["effort_model"] == "fixed"
    with threadpool_limits(1):
        try:
            today = set_up(settings)
        except (NotConvergedError, ValueError):
            return  # the points will fail whatever the design, and say why
        trials = Trials(today, settings, brief, is_open)
        fullest = trials.confirmed(np.ones(trials.blocks.count, bool))
        # Effort that moves crowds into the water left open, so a smaller network may serve a stock better.
        if not fullest.shortfall or np.isinf(fullest.shortfall):
            return
        if not is_fixed and search(Trials(today, settings, brief, is_open)) is not None:
            return
    names = list(settings["stocks"])
    missed = "; ".join(
        f"{names[stock]} at {brief.biomass_fraction[stock] + spare:.4g} of unfished, "
        f"short of {brief.biomass_fraction[stock]:g}"
        for stock, spare in zip(trials.targeted, fullest.slack[1:], strict=True)
        if spare < 0
    )
    fishing = fishing_text(brief.policy)
    others = "No smaller network can do better" if is_fixed else "The search found no smaller network that meets it"
    raise ParameterError(
        place,
        f"it cannot be met under {fishing}: closing all that is not 'locked_out' leaves {missed}. {others}. "
        "Lower the target, or lock out less.",
    )
