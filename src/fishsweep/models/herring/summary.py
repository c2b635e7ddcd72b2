"""Best harvest rates, the homogeneous stock to compare them with, and the paper's Table 2 and claims."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from fishsweep.analysis.intervals import mean_estimate
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import values_of, with_axis
from fishsweep.analysis.summary import Summary, as_table, described
from fishsweep.models.herring.best_rates import best_rates
from fishsweep.models.herring.claims import check_claims
from fishsweep.models.herring.findings import findings
from fishsweep.models.herring.homogeneous import homogeneous_stock, msy, msy_rate
from fishsweep.models.herring.parameters import HerringAnalysis
from fishsweep.models.herring.rate_curves import COARSE_STEP, FEWEST_RINGS
from fishsweep.models.herring.scenarios import (
    MANAGED_AS,
    RATE,
    has_own_ring,
    has_rate_curves,
    under_global_management,
)
from fishsweep.wording import counted

_TABLE_2_RATES = [0.08, 0.18, 0.23]
_DRIFT = 1e-3  # of the biomass, a year


def summarise(cube: xr.Dataset, options: HerringAnalysis) -> Summary:
    data = _homogeneous(cube)
    tables, notes = {}, list(_drift_notes(cube))
    if has_rate_curves(cube):
        best = best_rates(cube, data.homogeneous_rate)
        data = xr.merge([data, best], join="exact", compat="no_conflicts", combine_attrs="override")
        tables = {
            "best_rates": as_table(data.drop_dims(MANAGED_AS)),
            "mismanagement": as_table(best[[name for name in best.data_vars if MANAGED_AS in best[name].dims]]),
        }
        if set(_TABLE_2_RATES) <= set(values_of(cube, RATE)):
            tables["table_2"] = _table_2(cube)
        notes += _rate_notes(cube, best)
    return Summary.merged([Summary(data, tables, notes, findings=findings(cube, data)), check_claims(cube, data)])


def _homogeneous(cube: xr.Dataset) -> xr.Dataset:
    productivity, survival, beta = homogeneous_stock(cube)
    stock, unknown = "a homogeneous ring at equilibrium", "the point that gives the ring's productivity failed"
    return xr.Dataset(
        {
            "homogeneous_rate": described(msy_rate(productivity, survival), "1/yr", f"best rate of {stock}", unknown),
            "homogeneous_msy": described(
                msy(productivity, survival, beta), "biomass/yr", f"best catch per site of {stock}", unknown
            ),
        }
    )


def _table_2(cube: xr.Dataset) -> pd.DataFrame | None:
    rows = with_axis(under_global_management(cube[["catch", "lost_fraction"]]), REPLICATE).sel({RATE: _TABLE_2_RATES})
    columns = {
        f"{name}_{end}": value for name in rows.data_vars for end, value in mean_estimate(rows[name])._asdict().items()
    }
    return as_table(xr.Dataset(columns))


def _drift_notes(cube: xr.Dataset) -> Iterator[str]:
    if drifting := int(((cube.biomass_change > _DRIFT) & (cube.status == 0)).sum()):
        yield (
            f"{counted(drifting, 'point')} with status ok still moved by over {_DRIFT:.1%} in the last year "
            "(biomass_change). Results are those after 'years', not steady states."
        )


def _rate_notes(cube: xr.Dataset, best: xr.Dataset) -> Iterator[str]:
    scenarios = f"of {counted(best.best_rate_mean.size, 'scenario')}"
    rings = cube.sizes.get(REPLICATE, 1)
    if unfound := int((best.best_rate_mean.isnull() & (best.rings_kept > 0)).sum()):
        yield f"no best rate in {unfound:,} {scenarios}: the catch has no peak inside the grid of harvest_rate."
    if coarse := int((best.rate_step > COARSE_STEP + 1e-9).sum()):
        yield (
            f"the best rate is rough in {coarse:,} {scenarios}: harvest_rate has steps of over {COARSE_STEP} there, "
            "and intervals do not cover the error of interpolating."
        )
    if dropped := int((rings - best.rings_kept).sum()):
        failed = f"{counted(dropped, 'ring')} with a failed point"
        yield f"best rates leave out {failed} (rings_kept in tables/best_rates.csv)."
    if rings < FEWEST_RINGS and not has_own_ring(cube) and np.any(values_of(cube, "sigma")):
        yield f"best rates have no interval, which needs at least {FEWEST_RINGS} replicates."
