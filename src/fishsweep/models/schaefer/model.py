"""The spatial Schaefer model of Takashina and Mougi: parameters in, labelled outputs out.

Patch i has a share a_i of the area, a capacity K_i per unit area, biomass x_i and harvest rate e_i. With growth
rate r and exchange rate m,

    dx_i/dt = r x_i (1 - x_i / (a_i K_i)) - e_i x_i + m (a_i X - x_i),    X = sum x_i

The yield is sum e_i x_i at the positive equilibrium, which is solved for: nothing is integrated over time.
docs/models/schaefer.md has the method.
"""

import numpy as np

from fishsweep.models.points import NOT_CONVERGED, OK, Points, Results
from fishsweep.models.schaefer.solver.msy import BY_PATCH, GIVEN_RATES, TOTALS, find_msy


def compute(points: Points) -> Results:
    """The outputs that definition.py lists, with the point as their first dimension."""
    area, capacity = _patches(points)
    patches, poorest_first = area.shape[1], np.argsort(capacity, axis=1, kind="stable")
    area, capacity = (np.take_along_axis(each, poorest_first, axis=1) for each in (area, capacity))
    totals, by_patch = np.empty((len(TOTALS), points.count)), np.empty((len(BY_PATCH), points.count, patches))
    find_msy(area, capacity, np.array([points.columns[name] for name in GIVEN_RATES], float), totals, by_patch)
    as_given = np.take_along_axis(by_patch, np.argsort(poorest_first, axis=1)[None], axis=2)
    outputs = dict(zip(TOTALS + BY_PATCH, [*totals, *as_given], strict=True))
    status = np.where(np.isnan(outputs["global_msy"]), NOT_CONVERGED, OK).astype(np.int8)
    return Results(outputs, status, coords={"patch": list(range(1, patches + 1))})


def _patches(points: Points) -> tuple[np.ndarray, np.ndarray]:
    """Areas and capacities by (point, patch). Patches that the user listed are one row, which serves all points."""
    if "capacities" in points.settings:
        return np.array([points.settings["areas"]]), np.array([points.settings["capacities"]])
    fraction, capacity, ratio = (points.columns[name] for name in ("area_fraction", "capacity", "k_ratio"))
    return np.column_stack([fraction, 1 - fraction]), np.column_stack([capacity / ratio, capacity])
