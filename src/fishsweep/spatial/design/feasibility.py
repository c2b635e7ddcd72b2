"""Whether biomass targets can be met with some of the sea locked out. It solves the model while planning."""

import numpy as np
from threadpoolctl import threadpool_limits

from fishsweep.errors import ParameterError
from fishsweep.numerics.convergence import NotConvergedError
from fishsweep.spatial.calibration import calibrate
from fishsweep.spatial.design.problem import DesignProblem
from fishsweep.spatial.design.search import design_network
from fishsweep.spatial.design.trials import Trials
from fishsweep.spatial.interface import BuildModel, MapScenario
from fishsweep.spatial.management import Management


def check_biomass_targets(
    place: str, scenario: MapScenario, build: BuildModel, problem: DesignProblem, management: Management
) -> None:
    """Raise a ParameterError at `place` for just those problems for which the point's search would find no network."""
    rule = problem.effort_rule
    effort_moves = rule.follows_fish or rule.optimises
    with threadpool_limits(1):
        try:
            today = calibrate(scenario, build)
        except (NotConvergedError, ValueError):
            return  # the points will fail whatever the design, and say why
        trials = Trials(today, problem, management)
        largest = trials.confirmed(np.ones(trials.blocks.count, bool))
        if not largest.shortfall or np.isinf(largest.shortfall):
            return
        # Effort that moves crowds into the water left open, so a smaller network may serve a stock better.
        if effort_moves and design_network(today, problem, management) is not None:
            return
    missed = "; ".join(
        f"{scenario.stock_names[stock]} at {problem.biomass_fraction[stock] + slack:.4g} of unfished, "
        f"short of {problem.biomass_fraction[stock]:g}"
        for stock, slack in zip(trials.targeted, largest.slack[1:], strict=True)
        if slack < 0
    )
    others = "The search found no smaller network that meets it" if effort_moves else "No smaller network can do better"
    raise ParameterError(
        place,
        f"it cannot be met under {rule.describe()}: closing all that is not 'locked_out' leaves {missed}. {others}. "
        "Lower the target, or lock out less.",
    )
