"""The spatial Schaefer model of Takashina and Mougi: parameters in, labelled outputs out.

    dx_i/dt = r x_i (1 - x_i / (a_i K_i)) - e_i x_i + m (a_i X - x_i),    X = sum x_i

The yield is sum e_i x_i at the positive equilibrium, which is solved for and never integrated to.
docs/models/schaefer.md has the method.
"""

import numpy as np

from fishsweep.models.points import NOT_CONVERGED, OK, Points, Results
from fishsweep.models.schaefer.kernels import Yields, solve_points


def compute(points: Points) -> Results:
    area, capacity = _patches(points)
    patches = area.shape[1]
    order = np.argsort(capacity, axis=1, kind="stable")
    totals = np.empty((len(Yields._fields), points.count))
    by_patch = np.empty((2, points.count, patches))
    solve_points(
        np.take_along_axis(area, order, axis=1),
        np.take_along_axis(capacity, order, axis=1),
        np.array(points.columns["exchange_rate"], float),
        np.array(points.columns["growth_rate"], float),
        np.array(points.columns["max_harvest_rate"], float),
        totals,
        by_patch[0],
        by_patch[1],
    )
    rates, biomass = np.take_along_axis(by_patch, np.argsort(order, axis=1)[None], axis=2)
    outputs = dict(zip(Yields._fields, totals, strict=True)) | {"global_rate": rates, "global_biomass": biomass}
    status = np.where(np.isnan(outputs["global_msy"]), NOT_CONVERGED, OK).astype(np.int8)
    return Results(outputs, status, {"patch": list(range(1, patches + 1))})


def _patches(points: Points) -> tuple[np.ndarray, np.ndarray]:
    """Areas and capacities, with a row for each point or one for all."""
    if "capacities" in points.settings:
        return np.array([points.settings["areas"]]), np.array([points.settings["capacities"]])
    fraction, capacity, ratio = (points.columns[name] for name in ("area_fraction", "capacity", "k_ratio"))
    return np.column_stack([fraction, 1 - fraction]), np.column_stack([capacity / ratio, capacity])
