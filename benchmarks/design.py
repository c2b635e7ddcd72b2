"""What designing an MPA network costs, in equilibria of the same map under the same effort model.

Neither side pays for the set-up, which would flatter the design. A design is slow, so it runs once.
"""

import time
from collections.abc import Iterator
from typing import Any

from benchmarks.edom import coast
from benchmarks.growth import points_of
from benchmarks.timing import Comparison, side_by_side
from fishsweep.models.edom.solver.populations import EdomPopulations
from fishsweep.spatial.calibration import calibrate
from fishsweep.spatial.design.search import design_network

_EQUILIBRIA = 1000
_HABITAT, _BIOMASS = {"habitat_fraction": 0.3}, {"biomass_fraction": 0.4}
_CASES = (("gravity", _HABITAT), ("gravity", _BIOMASS), ("fixed", _HABITAT), ("optimised", _HABITAT))


def measure() -> Iterator[Comparison]:
    _seconds(coast(2, 6), "gravity", _HABITAT)  # compile
    _seconds(coast(2, 6), "optimised", _HABITAT | {"trials": 50})
    for effort_model, design in _CASES:
        designing, solving = _seconds(coast(20, 150), effort_model, design)
        ((target, level),) = design.items()
        work = f"edom: a 3,000-cell design for a {target} of {level}, {effort_model} effort"
        yield Comparison(work, f"{_EQUILIBRIA:,} equilibria", designing, _EQUILIBRIA * solving, goal=1, unit="s")


def _seconds(parameters: dict[str, Any], effort_model: str, design: dict[str, Any]) -> tuple[float, float]:
    """Of the design, and of the equilibrium under the network that it finds."""
    fixed = parameters | {"effort_model": effort_model, "proposals": {"best": {"design": design}}}
    points = points_of("edom", fixed=fixed)
    today, problem = calibrate(points.settings["scenario"], EdomPopulations), points.columns["design"][0]
    start = time.process_time()
    management = design_network(today, problem, points.columns["management"][0])
    designing = time.process_time() - start
    assert management is not None

    def solve() -> object:
        return problem.effort_rule.equilibrium(today, management)

    if effort_model != "optimised":
        return designing, min(side_by_side(solve, solve))
    start = time.process_time()
    solve()
    return designing, time.process_time() - start
