"""What local management is worth, the best global rate, and the price of the wrong one, in words."""

from collections.abc import Iterator

import xarray as xr

from fishsweep.analysis.intervals import mean, ratio_estimate
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.scenarios import held_text, scenarios_text, span_text, usual_scenario, within
from fishsweep.analysis.settings import setting, values_of, with_axis
from fishsweep.models.herring.scenarios import BEHAVIOUR, HOMOGENEOUS, MANAGED_AS, MANAGEMENT, RATE
from fishsweep.wording import amount, counted, joined, share, signed_percent

_MOST = 3


def findings(cube: xr.Dataset, summary: xr.Dataset) -> list[str]:
    found = list(_local_against_global(cube)) if cube.sizes.get(MANAGEMENT, 1) > 1 else []
    if "best_rate_mean" in summary:
        found += _best_rates(cube, summary)
    return found[:_MOST]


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
        interval = (
            f", 95% interval {signed_percent(gain.low - 1)} to {signed_percent(gain.high - 1)}"
            if gain.high - gain.low > 1e-9
            else ""
        )
        parts.append(
            f"Under {behaviour}, managing each site by itself catches {amount(mean(local))} biomass/yr per site, "
            f"against {amount(mean(shared))} with {'the best' if by_rate.sizes[RATE] > 1 else 'one'} harvest rate "
            f"for all{' on the grid' * (by_rate.sizes[RATE] > 1)}, {shared[RATE].item():g} a year"
            + (f" ({signed_percent(gain.mean - 1)}{interval})." if gain.mean.notnull() else ".")
        )
    if parts:
        yield " ".join(parts) + held_text(cube, held)


def _best_rates(cube: xr.Dataset, summary: xr.Dataset) -> Iterator[str]:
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
