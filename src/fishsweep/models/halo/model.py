"""The Ocean Halos model, in the proof's form and in that of Millage et al.: parameters in, labelled outputs out.

A logistic stock lives in a fished patch and a reserve, part of which is leased for a fee. In each year the open
and lease fleets choose their most profitable efforts; fees, a budget and (in the proof) last year's fines buy
enforcement; poachers choose their effort, given the expected fine; the stock grows, is harvested, and disperses.
docs/models/halo.md has the equations.
"""

import numpy as np

from fishsweep.models.halo.solver.dynamics import find_long_run, run_to_final_year
from fishsweep.models.halo.solver.packing import (
    FISHED,
    LEASE,
    OPEN,
    POACHING_LEASE,
    POACHING_NO_TAKE,
    RESERVE,
    HaloColumns,
    ModelForm,
    pack,
    unpack,
)
from fishsweep.models.points import Points, Results


def compute(points: Points) -> Results:
    """Each point's final year and long run, and its trajectories by (point, year). definition.py has the units."""
    columns = HaloColumns(**points.columns)
    form = ModelForm(proof=points.settings["variant"] == "proof", pooled=columns.pooled_share is not None)
    with np.errstate(all="ignore"):  # an overflow fails its own point, by leaving an output that is not finite
        blocks = pack(columns)
        run_to_final_year(blocks, form)
        outputs = _stock_and_efforts(blocks, columns) | _accounts(blocks, columns, form)
        long_run = find_long_run(blocks, form, points.count)
        outputs["equilibrium_biomass"] = long_run.biomass
        outputs["biomass_slope"] = np.where(_starts_at_a_kink(columns, form), np.nan, long_run.slope)
        if not points.settings["trajectories"]:
            return Results(outputs, long_run.status)
        years = list(range(columns.years[0] + 1))  # `resolve` allows one value
        return Results(outputs | _trajectories(columns, form, years), long_run.status, {"year": years})


def _stock_and_efforts(blocks: np.ndarray, columns: HaloColumns) -> dict[str, np.ndarray]:
    state, effort, funds, detection = (
        unpack(blocks, name, columns.years.size) for name in ("state", "effort", "funds", "detection")
    )
    return {
        "biomass": state[FISHED] + state[RESERVE],
        "biomass_fished": state[FISHED],
        "biomass_reserve": state[RESERVE],
        "effort_open": effort[OPEN],
        "effort_lease": effort[LEASE],
        "effort_illegal": effort[POACHING_LEASE] + effort[POACHING_NO_TAKE],
        "effort_enforcement": funds / columns.enforcement_cost,
        "detection": detection,
    }


def _accounts(blocks: np.ndarray, columns: HaloColumns, form: ModelForm) -> dict[str, np.ndarray]:
    """The catches, profits and incomes of the final year."""
    state, next_state, stock, margin, effort, grown, harvest, detection = (
        unpack(blocks, name, columns.years.size)
        for name in ("state", "next_state", "stock", "margin", "effort", "grown", "harvest", "detection")
    )
    # Fleets that would take more than a patch holds share what there is.
    available = np.maximum(grown, 0)
    landed = np.where(harvest > available, available / harvest, 1)
    catch = columns.catchability * effort * np.maximum(stock, 0)
    catch[OPEN] *= landed[RESERVE if form.pooled else FISHED]
    catch[LEASE:] *= landed[RESERVE]
    # At the chosen effort, c E^beta is E times the margin, over beta.
    gross = columns.price * catch - effort * margin / columns.cost_exponent
    fees = columns.access_fee * effort[LEASE]
    fines = detection * columns.fine * (effort[POACHING_LEASE] + effort[POACHING_NO_TAKE])
    biomass = state[FISHED] + state[RESERVE]
    return {
        "catch_open": catch[OPEN],
        "catch_lease": catch[LEASE],
        "catch_illegal": catch[POACHING_LEASE] + catch[POACHING_NO_TAKE],
        "profit_open": gross[OPEN],
        "profit_lease": gross[LEASE] - fees,
        "profit_illegal": gross[POACHING_LEASE] + gross[POACHING_NO_TAKE] - fines,
        "fee_income": fees,
        "fine_income": fines,
        "biomass_change": np.where(biomass == 0, 0, (next_state[FISHED] + next_state[RESERVE]) / biomass - 1),
    }


def _starts_at_a_kink(columns: HaloColumns, form: ModelForm) -> np.ndarray:
    """Whether each point has no slope in L.

    With no fee, lease effort starts at L = 0 like L^(1/(beta - 1)), and in the article it depletes the whole reserve.
    """
    free_from_zero = (columns.lease_fraction == 0) & (columns.access_fee == 0)
    return free_from_zero & (columns.cost_exponent >= 2) & (not form.proof)


def _trajectories(columns: HaloColumns, form: ModelForm, years: list[int]) -> dict[str, np.ndarray]:
    blocks = pack(columns)
    by_year = []
    for year in years:
        blocks["years"] = min(year, 1)
        run_to_final_year(blocks, form)
        by_year.append(_stock_and_efforts(blocks, columns))
    return {f"{name}_by_year": np.stack([outputs[name] for outputs in by_year], axis=1) for name in by_year[0]}
