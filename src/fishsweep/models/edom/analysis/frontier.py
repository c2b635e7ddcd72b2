"""Designed networks beside the user's own proposals: how much value each of those leaves on the table."""

import numpy as np
import pandas as pd
import xarray as xr

from fishsweep.analysis.sampling import SAMPLE
from fishsweep.analysis.settings import first_replicate, grid_axes, setting
from fishsweep.analysis.summary import as_table
from fishsweep.models.edom.analysis.comparison import (
    MODEL,
    OPEN_ACCESS,
    PROPOSAL,
    design_axes,
    designs,
    with_proposals,
)
from fishsweep.models.edom.analysis.tables import tidied
from fishsweep.wording import named_values

HABITAT, VALUE, BIOMASS = "closed_habitat_fraction", "total_value", "total_biomass"
SEA = "closed_sea_fraction"
_GAPS = (
    "best_design_habitat",
    "best_design_sea",
    "value_left",
    "value_left_share",
    "biomass_change",
    "habitat_at_no_loss",
    "value_left_at_same_biomass",
)
SAME = 1e-9  # relative


def frontier(cube: xr.Dataset) -> pd.DataFrame | None:
    """A row for each distinct solved point, indexed by its place among all points; None if there are too many.

    A proposal is compared with designs that were solved, in its own scenario, and never with a line between them.
    """
    cube, axes = with_proposals(first_replicate(cube)), design_axes(cube)
    measures = cube[[HABITAT, SEA, "boundary_km", VALUE, BIOMASS]]
    measures = measures.assign(lowest_depletion=cube.depletion.min("species"))
    if (table := as_table(measures.compute())) is None:
        return None
    for axis, owner in axes.items():
        table[axis] = table[axis].where(table[PROPOSAL] == owner)
    table = tidied(table.dropna(subset=VALUE), cube)
    table.insert(table.columns.get_loc(HABITAT), "designed", is_design := table[PROPOSAL].isin(designs(cube)))
    scenario = [name for name in (*grid_axes(cube), SAMPLE) if name in table and name not in (PROPOSAL, *axes)]
    groups = table.groupby(scenario, dropna=False).indices.values() if scenario else [np.arange(len(table))]
    has_value = np.broadcast_to(table.get(MODEL, setting(cube, MODEL)) != OPEN_ACCESS, len(table))
    numbers, designed = table[[HABITAT, SEA, VALUE, BIOMASS]].to_numpy(), is_design.to_numpy()
    best, gaps = np.full(len(table), -1), np.full((len(table), len(_GAPS)), np.nan)
    for rows in groups:
        rivals = rows[designed[rows] & has_value[rows]]
        for row in rows[~designed[rows]]:
            best[row], gaps[row] = _gaps(numbers[row], rivals, numbers[rivals])
    names = {row: network_name(table.iloc[row], axes) for row in set(best.tolist()) - {-1}}
    return table.assign(best_design=[names.get(row) for row in best.tolist()], **dict(zip(_GAPS, gaps.T, strict=True)))


def _gaps(own: np.ndarray, rivals: np.ndarray, theirs: np.ndarray) -> tuple[int, list[float]]:
    """The most valuable of the `rivals` that close as much habitat, or -1; and the _GAPS."""
    (habitat, _, value, biomass), (habitats, seas, values, biomasses) = own, theirs.T
    as_rich, as_large = values >= value - SAME * abs(value), habitats >= habitat * (1 - SAME)
    as_full = biomasses >= biomass * (1 - SAME)
    others = [np.fmax.reduce(each, initial=np.nan) for each in (habitats[as_rich], values[as_full] - value)]
    if not as_large.any():
        return -1, [np.nan] * (len(_GAPS) - len(others)) + others
    best = int(np.where(as_large, values, -np.inf).argmax())
    left, change = values[best] - value, biomasses[best] / biomass - 1 if biomass > 0 else np.nan
    return rivals[best], [habitats[best], seas[best], left, left / value if value > 0 else np.nan, change, *others]


def design_settings(row: pd.Series, axes: dict[str, str]) -> dict[str, object]:
    """The swept options of this row's design, by their short names."""
    own = (axis for axis, owner in axes.items() if owner == row[PROPOSAL])
    return {axis.removeprefix(f"proposals.{row[PROPOSAL]}.design."): row[axis] for axis in own}


def network_name(row: pd.Series, axes: dict[str, str]) -> str:
    settings = design_settings(row, axes)
    return f"{row[PROPOSAL]}, {named_values(settings)}" if settings else row[PROPOSAL]
