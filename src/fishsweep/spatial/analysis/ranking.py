"""How often each proposal comes first, and what is lost by choosing it when it does not.

A scenario is one value of every axis but `proposal`. Every value of an axis weighs the same, and so does every
effort model, however many of its points are repeats or have failed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from fishsweep.analysis.sampling import REPLICATE, SAMPLE
from fishsweep.analysis.scenarios import held_text
from fishsweep.analysis.settings import sample_of, setting, swept_axes, values_of, with_axis
from fishsweep.analysis.summary import Summary, described
from fishsweep.spatial.analysis import BASELINE, EFFORT_MODEL, PROPOSAL
from fishsweep.spatial.analysis.changes import negligible_value
from fishsweep.spatial.analysis.comparison import carrying_on, design_axes, designed_proposals, has_age
from fishsweep.spatial.effort_rules import BREAKING_EVEN
from fishsweep.wording import amount, joined, share

CRITERION, UNDER, EVERY_MODEL = "criterion", "ranked_under", "all"
_VALUE, _BIOMASS, _PRESENT_VALUE = "total value", "total biomass", "net present value"
_TIE = 1e-6  # relative; a smaller difference is the solver's error
_OWN_UNITS = "see criterion_units"
_NO_SCENARIO = "no scenario has a result for every proposal"
_NO_BASE = f"{_NO_SCENARIO}, or the value of carrying on as today is not above 0 in one"
_STATISTICS = {
    "first_share": ("1", "share of the scenarios in which the proposal comes first; ties are shared", _NO_SCENARIO),
    "mean_regret": (_OWN_UNITS, "mean shortfall from the scenario's best proposal", _NO_SCENARIO),
    "worst_regret": (_OWN_UNITS, "largest shortfall from the scenario's best proposal", _NO_SCENARIO),
    "mean_relative_regret": ("1", "mean regret, as a share of the best (for values, of carrying on)", _NO_BASE),
    "worst_relative_regret": ("1", "largest regret, as a share of the best (for values, of carrying on)", _NO_BASE),
}
_MOST_NAMED = 4


class _RankedBy(NamedTuple):
    """A criterion: more is better.

    Value can be 0 or a loss, so its regret is relative not to the best but to `today`, the value of carrying on.
    """

    name: str
    units: str
    score: xr.DataArray
    today: xr.DataArray | None = None
    tolerance: xr.DataArray | float = 0.0  # the solver's error, where it does not shrink with the score


def summarise_ranking(cube: xr.Dataset) -> Summary:
    """The ranking as variables, as ranking.csv and in words. It is empty with fewer than two proposals."""
    if cube.sizes.get(PROPOSAL, 1) < 2:
        return Summary()
    ranking = rank(cube)
    table = ranking.to_dataframe([CRITERION, UNDER, PROPOSAL]).reset_index()
    table.insert(table.columns.get_loc("mean_regret"), "units", table.pop("criterion_units"))
    notes = [f"{text[0].lower()}{text[1:]}" for text in ranking_warnings(cube)]
    # A design's targets are choices, not scenarios that may come about: the frontier speaks for such a sweep.
    found = [] if design_axes(cube) else list(_findings(cube, ranking))
    return Summary(ranking, {"ranking": table}, notes, findings=found)


def rank(cube: xr.Dataset) -> xr.Dataset:
    """Each proposal's share of first places and its regrets, by (criterion, ranked_under, proposal).

    Regret is the shortfall from a scenario's best proposal. `ranked_under` is "all", and then each effort model
    if there are several.
    """
    cube = with_axis(independent_rows(cube.drop_dims(["y", "x", "year"], errors="ignore")), EFFORT_MODEL)
    cube = cube.compute().transpose(EFFORT_MODEL, ..., PROPOSAL)
    criteria, models = list(_criteria(cube)), cube[EFFORT_MODEL].values.tolist()

    def by_scenario(values: xr.DataArray | float) -> np.ndarray:
        full = xr.DataArray(values).broadcast_like(cube.status).transpose(*cube.status.dims)
        return full.values.reshape(len(models), -1, cube.sizes[PROPOSAL])

    long_run = np.concatenate([by_scenario(each.score) for each in criteria if each.name != _PRESENT_VALUE], axis=-1)
    statistics, counts = [], []
    for each in criteria:
        scores, tolerance = by_scenario(each.score), by_scenario(each.tolerance)
        today = [None] * len(models) if each.today is None else by_scenario(each.today)
        found = np.array([_statistics(*parts) for parts in zip(scores, today, tolerance, strict=True)])
        statistics.append([_over_models(found), *found])
        # A repeat, such as a multiplier that the effort model ignores, has the very same results.
        results = np.concatenate([long_run, scores], axis=-1)
        distinct = [len(np.unique(rows[np.isfinite(rows).all(axis=1)], axis=0)) for rows in results]
        counts.append([sum(distinct), *distinct])
    variables = {
        name: described(xr.DataArray(np.array(statistics)[:, :, index], dims=[CRITERION, UNDER, PROPOSAL]), *meaning)
        for index, (name, meaning) in enumerate(_STATISTICS.items())
    }
    scenarios = described(xr.DataArray(counts, dims=[CRITERION, UNDER]), "1", "scenarios ranked, without repeats")
    coords = {
        CRITERION: (CRITERION, [each.name for each in criteria], {"units": "1", "long_name": "what is ranked by"}),
        "criterion_units": (CRITERION, [each.units for each in criteria], {"units": "1", "long_name": "its units"}),
        UNDER: (UNDER, [EVERY_MODEL, *models], {"units": "1", "long_name": "the effort models ranked over"}),
        PROPOSAL: cube[PROPOSAL].variable,
    }
    ranking = xr.Dataset(variables | {"scenarios_ranked": scenarios}, coords)
    return ranking if len(models) > 1 else ranking.isel({UNDER: [0]})


def independent_rows(cube: xr.Dataset) -> xr.Dataset:
    """The cube with only the first and last row of each Sobol run, since the others mix those two."""
    if (sample := sample_of(cube)).get("method") != "sobol":
        return cube
    length = len(sample["ranges"]) + 2
    return cube.isel({SAMPLE: np.isin(cube[SAMPLE].values % length, (0, length - 1))})


def _criteria(cube: xr.Dataset) -> Iterator[_RankedBy]:
    tolerance = negligible_value(cube)
    yield _RankedBy(_VALUE, "currency/yr", cube.total_value, carrying_on(cube, "value").sum("fleet"), tolerance)
    yield _RankedBy(_BIOMASS, "t", cube.total_biomass)
    yield _RankedBy("worst-off stock", "share of unfished", cube.depletion.min("species", skipna=False))
    yield _RankedBy("total catch", "t/yr", cube.total_catch)
    if "net_present_value" in cube:
        present, gain = (cube[name].sum("fleet", skipna=False) for name in ("net_present_value", "net_present_gain"))
        yield _RankedBy(_PRESENT_VALUE, "currency", present, present - gain, tolerance)
    for fleet in cube.fleet.values.tolist() if cube.sizes["fleet"] > 1 else ():
        own = cube.sel(fleet=fleet, drop=True)
        yield _RankedBy(f"value to {fleet}", "currency/yr", own.value, carrying_on(own, "value"), tolerance)


def _statistics(scores: np.ndarray, today: np.ndarray | None, tolerance: np.ndarray) -> np.ndarray:
    """From (scenario, proposal) to (statistic, proposal). A scenario counts for every proposal, or for none."""
    kept = np.isfinite(scores).all(axis=1)
    if not kept.any():
        return np.full((len(_STATISTICS), scores.shape[1]), np.nan)
    best = scores[kept].max(axis=1, keepdims=True)
    tie = np.maximum(_TIE * abs(best), tolerance[kept].max(axis=1, keepdims=True))
    first = best - scores[kept] <= tie
    regret = np.where(first, 0, best - scores[kept])
    base = np.where(best > 0, best, 1) if today is None else np.where(today[kept] > tie, today[kept], np.nan)
    relative, wins = regret / base, first / first.sum(axis=1, keepdims=True)
    return np.array([wins.mean(0), regret.mean(0), regret.max(0), relative.mean(0), relative.max(0)])


def _over_models(found: np.ndarray) -> np.ndarray:
    """From (effort model, statistic, proposal) to (statistic, proposal): the worst of worsts, or else the mean."""
    ranked = found[np.isfinite(found[:, 0, 0])]
    if not ranked.size:
        return found[0]
    is_worst = np.array([[name.startswith("worst")] for name in _STATISTICS])
    return np.where(is_worst, ranked.max(axis=0), ranked.mean(axis=0))


def ranking_warnings(cube: xr.Dataset) -> Iterator[str]:
    """Sentences on what may make this cube's ranking misleading."""
    failed = independent_rows(cube).total_value.isnull().any(PROPOSAL).compute()
    if failed.any():
        yield (
            f"Failed points take {int(failed.sum()):,} of {failed.size:,} scenarios, repeats included, "
            "out of the ranking for every proposal."
        )
    if set(BREAKING_EVEN) & set(values_of(cube, EFFORT_MODEL)):
        yield "Open access leaves no long-run value, so there the ranking has all proposals tie on it."
    if absent := [name for name in values_of(cube, BASELINE) if name not in values_of(cube, PROPOSAL)]:
        yield (
            f"The ranking does not say whether any proposal beats the baseline. For that, add {_names(absent)} to "
            "'proposal' in the grid."
        )
    if (designed := designed_proposals(cube)) and cube.status.size > cube.sizes[PROPOSAL]:
        yield (
            f"The ranking lets a design ({_names(designed)}) suit each scenario, which a drawn proposal cannot. "
            "To rank one network, give its file as a proposal."
        )
    if (sample := sample_of(cube)).get("method") == "morris":
        yield (
            f"The ranking rests on only {sample['n']:,} independent Morris trajectories, whose levels favour the ends "
            "of each range; an lhs sample gives fairer shares."
        )


def scenarios_sentence(cube: xr.Dataset) -> str:
    """What the scenarios differ in, how they are weighted, and how far a sample can be trusted."""
    axes = [name for name in swept_axes(cube) if name != PROPOSAL]
    parts = [f"{joined(axes)} (each value weighted equally)"] if axes else []
    if sample := sample_of(cube):
        count = len(sample["ranges"])
        kinds = {"sobol": f"{2 * sample['n']:,} Sobol draws", "lhs": f"{sample['n']:,} Latin hypercube draws"}
        rows = kinds.get(sample["method"], f"{sample['n']:,} Morris trajectories")
        parts.append(f"{rows} of {joined(sample['ranges']) if count <= _MOST_NAMED else f'{count} parameters'}")
    if cube.sizes.get(REPLICATE, 1) > 1 and "net_present_value" in cube:
        parts.append(f"{cube.sizes[REPLICATE]:,} replicates (for net present value alone)")
    text = f"The scenarios differ in {', and in '.join(parts)}."
    if sample:  # 1.96 standard errors of a share of one half
        draws = sample["n"] * (2 if sample["method"] == "sobol" else 1)
        text += f" By chance, a share may be off by up to {98 / draws**0.5:.2g} percentage points."
    return text


def _findings(cube: xr.Dataset, ranking: xr.Dataset) -> Iterator[str]:
    value, biomass = (ranking.sel({CRITERION: name, UNDER: EVERY_MODEL}) for name in (_VALUE, _BIOMASS))
    if not (count := int(value.scenarios_ranked)):
        return
    several, usual = count > 1, usual_value(cube)
    opening = f"Over {count:,} scenarios" if several else "In the long run"
    text = f"{opening}, {_leads(value, several)}, and {_leads(biomass, several)}."
    best_on_value, best_on_biomass = _leaders(value), _leaders(biomass)
    best_on_both = [name for name in best_on_value if name in best_on_biomass]
    if not best_on_both:
        lost_value, lost_biomass = value.sel({PROPOSAL: best_on_biomass[0]}), biomass.sel({PROPOSAL: best_on_value[0]})
        best = "the best of each scenario" if several else "the best"
        text += f" Against {best}, '{best_on_biomass[0]}' gives up {_regret(lost_value, several, usual)}; "
        text += f"'{best_on_value[0]}' gives up {_regret(lost_biomass, several, usual)}."
    elif (lost := value.sel({PROPOSAL: best_on_both[0]})).worst_regret > 0:
        text += (
            f" Against the best of each scenario, '{lost[PROPOSAL].item()}' gives up {_regret(lost, several, usual)}."
        )
    held = {EFFORT_MODEL: model} if (model := setting(cube, EFFORT_MODEL)) else {}
    if several:
        text += f" {scenarios_sentence(cube)}"
    yield text + held_text(cube, held)
    by_model = {
        name: part
        for name in ranking[UNDER].values[1:].tolist()
        if (part := ranking.sel({CRITERION: _VALUE, UNDER: name})).scenarios_ranked and name not in BREAKING_EVEN
    }
    if len({tuple(_leaders(part)) for part in by_model.values()}) > 1:
        each = "; ".join(
            f"under {model} effort, {_names(_leaders(part))} ({share(part.first_share.max())})"
            for model, part in by_model.items()
        )
        yield f"The proposal that is most often first on total value differs with the effort model: {each}."


def _leaders(ranking: xr.Dataset) -> list[str]:
    """The proposals that come first most often."""
    shares = ranking.first_share
    return shares[PROPOSAL].values[shares >= shares.max() - 1e-9].tolist()


def _names(names: list[str]) -> str:
    return joined(f"'{name}'" for name in names) if len(names) <= _MOST_NAMED else f"{len(names):,} proposals"


def _leads(ranking: xr.Dataset, several: bool) -> str:
    names, often = _leaders(ranking), share(ranking.first_share.max())
    on = f"on {ranking[CRITERION].item()}"
    if not several:
        return f"{_names(names)} {'tie for' if len(names) > 1 else 'comes'} first {on}"
    if len(names) > 1:
        return f"{_names(names)} come first {on} equally often ({often} each)"
    return f"{_names(names)} comes first {on} most often ({often})"


def usual_value(cube: xr.Dataset) -> str:
    """The value of which a relative regret is a share, to follow "of"."""
    return "the value of carrying on" if has_age(cube) else "today's"


def _regret(ranking: xr.Dataset, several: bool, usual: str) -> str:
    is_value = ranking[CRITERION].item() == _VALUE
    lost = f"{amount(ranking.mean_regret)} {ranking.criterion_units.item()} of {'value' if is_value else 'biomass'}"
    if ranking.mean_relative_regret.isnull():
        return f"{lost} on average, and {amount(ranking.worst_regret)} at worst" if several else lost
    relative = share(ranking.mean_relative_regret) + (f" of {usual}" if is_value else " of the best")
    if not several:
        return f"{lost} ({relative})"
    return f"{lost} on average ({relative}; {share(ranking.worst_relative_regret)} at worst)"
