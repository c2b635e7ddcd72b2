import numpy as np
import pytest

from fishsweep.models.halo.model import compute
from fishsweep.models.points import Points


@pytest.fixture(scope="session")
def compute_all():
    """Compute in one call points that are given as full sets of parameters, with the same variant and names."""

    def compute_all(points, trajectories=False):
        columns = {name: np.array([each[name] for each in points]) for name in points[0] if name != "variant"}
        settings = {"variant": points[0]["variant"], "trajectories": trajectories}
        results = compute(Points(len(points), settings, columns, np.arange(len(points)), None, None))
        return {**results.values, "status": results.status}

    return compute_all
