"""A herring cube's summary: best harvest rates, the paper's Table 2 and claims, and the findings in words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from fishsweep.analysis.intervals import FEWEST_RESAMPLED, mean, mean_estimate, ratio_estimate
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.scenarios import held_text, scenarios_text, span_text, usual_scenario, within
from fishsweep.analysis.settings import setting, swept_axes, values_of, with_axis
from fishsweep.analysis.summary import Summary, as_table, described
from fishsweep.models.herring.analysis.best_rates import (
    COARSE_STEP,
    best_rates,
    has_own_ring,
    has_rate_curves,
    homogeneous_stock,
    is_coarse,
    msy,
    msy_rate,
    under_global_management,
)
from fishsweep.models.herring.analysis.claims import check_claims
from fishsweep.models.herring.parameters import BEHAVIOUR, HOMOGENEOUS, MANAGED_AS, MANAGEMENT, RATE, HerringAnalysis
from fishsweep.models.points import OK
from fishsweep.wording import amount, counted, joined, share, signed_percent

_TABLE_2_RATES = [0.08, 0.18, 0.23]
_DRIFT = 1e-3  # of the biomass, a year
_MOST_FINDINGS = 3


def summarise(cube: xr.Dataset, options: HerringAnalysis) -> Summary:
    """The homogeneous optimum and the claims for any grid; and best rates, if it has three or more harvest rates."""
    data = _homogeneous(cube)
    tables, notes = {}, list(_drift_notes(cube))
    findings = list(_local_against_global(cube)) if MANAGEMENT in swept_axes(cube) else []
    if has_rate_curves(cube):
        best = best_rates(cube, data.homogeneous_rate)
        data = xr.merge([data, best], join="exact", compat="no_conflicts", combine_attrs="override")
        tables["best_rates"] = as_table(data.drop_dims(MANAGED_AS))
        tables["mismanagement"] = as_table(best[[name for name in best.data_vars if MANAGED_AS in best[name].dims]])
        if set(_TABLE_2_RATES) <= set(values_of(cube, RATE)):
            tables["table_2"] = _table_2(cube)
        notes += _rate_notes(cube, best)
        findings += _best_rate_findings(cube, data)
    return Summary.merged([Summary(data, tables, notes, findings=findings[:_MOST_FINDINGS]), check_claims(cube, data)])


def _homogeneous(cube: xr.Dataset) -> xr.Dataset:
    productivity, survival, beta = homogeneous_stock(cube)
    stock, unknown = "a homogeneous ring at equilibrium", "the point that gives the ring's productivity failed"
    rate = described(msy_rate(productivity, survival), "1/yr", f"best rate of {stock}", unknown)
    catch = described(msy(productivity, survival, beta), "biomass/yr", f"best catch per site of {stock}", unknown)
    return xr.Dataset({"homogeneous_rate": rate, "homogeneous_msy": catch})


def _table_2(cube: xr.Dataset) -> pd.DataFrame | None:
    rows = with_axis(under_global_management(cube[["catch", "lost_fraction"]]), REPLICATE).sel({RATE: _TABLE_2_RATES})
    columns = {
        f"{name}_{end}": value for name in rows.data_vars for end, value in mean_estimate(rows[name])._asdict().items()
    }
    return as_table(xr.Dataset(columns))


def _drift_notes(cube: xr.Dataset) -> Iterator[str]:
    if drifting := int(((cube.biomass_change > _DRIFT) & (cube.status == OK)).sum()):
        yield (
            f"{counted(drifting, 'point')} with status ok still moved by over {_DRIFT:.1%} in the last year "
            "(biomass_change). Results are those after 'years', not steady states."
        )


def _rate_notes(cube: xr.Dataset, best: xr.Dataset) -> Iterator[str]:
    scenarios = f"of {counted(best.best_rate_mean.size, 'scenario')}"
    rings = cube.sizes.get(REPLICATE, 1)
    if unfound := int((best.best_rate_mean.isnull() & (best.rings_kept > 0)).sum()):
        yield f"no best rate in {unfound:,} {scenarios}: the catch has no peak inside the grid of harvest_rate."
    if coarse := int(is_coarse(best.rate_step).sum()):
        yield (
            f"the best rate is rough in {coarse:,} {scenarios}: harvest_rate has steps of over {COARSE_STEP} there, "
            "and intervals do not cover the error of interpolating."
        )
    if dropped := int((rings - best.rings_kept).sum()):
        failed = f"{counted(dropped, 'ring')} with a failed point"
        yield f"best rates leave out {failed} (rings_kept in tables/best_rates.csv)."
    if rings < FEWEST_RESAMPLED and not has_own_ring(cube) and np.any(values_of(cube, "sigma")):
        yield f"best rates have no interval, which needs at least {FEWEST_RESAMPLED} replicates."


def _local_against_global(cube: xr.Dataset) -> Iterator[str]:
    held = usual_scenario(cube, [BEHAVIOUR, MANAGEMENT, RATE])
    catches = with_axis(with_axis(within(cube[["catch"]], held), REPLICATE), RATE).load()
    parts = []
    for behaviour in values_of(cube, BEHAVIOUR):
        catch = within(catches, {BEHAVIOUR: behaviour}).catch
        catch = catch.where(catch.notnull().all([MANAGEMENT, RATE]))  # the same rings for both
        if not catch.count():
            continue
        local, by_rate = catch.sel({MANAGEMENT: "local"}).isel({RATE: 0}, drop=True), catch.sel({MANAGEMENT: "global"})
        shared = by_rate.isel({RATE: mean(by_rate).values.argmax()})
        gain = ratio_estimate(local, shared)
        interval = ""
        if gain.high - gain.low > 1e-9:
            interval = f", 95% interval {signed_percent(gain.low - 1)} to {signed_percent(gain.high - 1)}"
        change = f" ({signed_percent(gain.mean - 1)}{interval})" if gain.mean.notnull() else ""
        rule = "the best harvest rate for all on the grid" if by_rate.sizes[RATE] > 1 else "one harvest rate for all"
        parts.append(
            f"Under {behaviour}, managing each site by itself catches {amount(mean(local))} biomass/yr per site, "
            f"against {amount(mean(shared))} with {rule}, {shared[RATE].item():g} a year{change}."
        )
    if parts:
        yield " ".join(parts) + held_text(cube, held)


def _best_rate_findings(cube: xr.Dataset, summary: xr.Dataset) -> Iterator[str]:
    held = usual_scenario(cube, [BEHAVIOUR, MANAGEMENT, RATE, "discount_factor"])
    stocks = {name: within(summary, held | {BEHAVIOUR: name}) for name in values_of(cube, BEHAVIOUR)}
    stocks = {name: stock for name, stock in stocks.items() if stock.best_rate_mean.notnull()}
    if stocks:
        peaks = (
            f"{amount(stock.best_rate_mean)} a year under {name} (a catch of {amount(stock.best_catch_mean)} "
            "biomass/yr per site)"
            for name, stock in stocks.items()
        )
        years = counted(held.get("years", setting(cube, "years")), "year")
        yield f"The best harvest rate for all sites, after {years}, is {joined(peaks)}.{held_text(cube, held)}"
    yield from _as_if_homogeneous({name: stock.sel({MANAGED_AS: HOMOGENEOUS}) for name, stock in stocks.items()})
    rates = summary.best_rate_mean
    if rates.size > summary.sizes.get(BEHAVIOUR, 1) and (span := span_text(rates, amount)):
        yield f"The best yearly rate runs {span}, over {scenarios_text(rates)}."


def _as_if_homogeneous(stocks: dict[str, xr.Dataset]) -> Iterator[str]:
    if known := {name: stock for name, stock in stocks.items() if stock.managed_catch_loss_mean.notnull()}:
        losses = "; ".join(
            f"a {name} stock gives up {share(stock.managed_catch_loss_mean.clip(0))} of its best catch, "
            f"with {share(stock.managed_lost_fraction_mean)} of its sites lost"
            for name, stock in known.items()
        )
        rate = amount(next(iter(known.values())).managed_rate_mean)
        yield f"At the rate of a model that takes all sites to be alike, {rate} a year, {losses}."
