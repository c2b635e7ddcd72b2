"""EDOM, of Walters, Hilborn and Costello: parameters in, labelled outputs out.

Each stock is a delay-difference population on the sea's cells. A year runs: count and spawn, fish, die naturally,
grow, move, add recruits. That biology is in solver/; fleets, calibration and network design are those of any map
model. docs/models/edom.md has the equations.
"""

from fishsweep.models.edom.solver.populations import EdomPopulations
from fishsweep.models.maps.computation import compute_map_points
from fishsweep.models.points import Points, Results


def compute(points: Points) -> Results:
    """The equilibrium of each point, and its transient if the study asks for years."""
    return compute_map_points(points, EdomPopulations)
