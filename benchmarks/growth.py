"""How a model's time and memory grow with the size of the job."""

from typing import Any

import numpy as np

from fishsweep.models.points import Points
from fishsweep.study.study import check_study, open_study


def points_of(model: str, **section: Any) -> Points:
    """All the points of a sweep that takes one call."""
    (sweep,) = check_study(open_study({"seed": 1, "sweeps": {"bench": {"model": model, **section}}})).sweeps
    return sweep.points(np.arange(sweep.size))
