"""The ranking of proposals as a table, and in words."""

from collections.abc import Iterator

import xarray as xr

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.scenarios import held_text
from fishsweep.analysis.settings import grid_axes, setting, values_of
from fishsweep.analysis.summary import Summary
from fishsweep.models.edom.analysis.comparison import MODEL, OPEN_ACCESS, PROPOSAL, design_axes, designs
from fishsweep.models.edom.analysis.ranking import (
    BIOMASS,
    CRITERION,
    EVERY_MODEL,
    UNDER,
    VALUE,
    rank,
    ranked_rows,
    sample_of,
)
from fishsweep.models.points import FIRST_FAILURE
from fishsweep.wording import amount, joined, share

_MOST_NAMED = 4


def summarise_ranking(cube: xr.Dataset) -> Summary:
    if cube.sizes.get(PROPOSAL, 1) < 2:
        return Summary()
    ranking = rank(cube)
    table = ranking.to_dataframe([CRITERION, UNDER, PROPOSAL]).reset_index()
    table.insert(table.columns.get_loc("mean_regret"), "units", table.pop("criterion_units"))
    notes = [f"{text[0].lower()}{text[1:]}" for text in doubts(cube)]
    # A design's targets are choices, not scenarios that may come about: the frontier speaks for such a sweep.
    found = [] if design_axes(cube) else list(_findings(cube, ranking))
    return Summary(ranking, {"ranking": table}, notes, findings=found)


def doubts(cube: xr.Dataset) -> Iterator[str]:
    failed = (ranked_rows(cube).status >= FIRST_FAILURE).any(PROPOSAL).compute()
    if failed.any():
        yield (
            f"Failed points take {int(failed.sum()):,} of {failed.size:,} scenarios, repeats included, "
            "out of the ranking for every proposal."
        )
    if OPEN_ACCESS in values_of(cube, MODEL):
        yield "Open access leaves no long-run value, so there the ranking has all proposals tie on it."
    if (designed := designs(cube)) and cube.status.size > cube.sizes[PROPOSAL]:
        yield (
            f"The ranking lets a design ({_names(designed)}) suit each scenario, which a drawn proposal cannot. "
            "To rank one network, give its file as a proposal."
        )
    if (sample := sample_of(cube)).get("method") == "morris":
        yield (
            f"The ranking rests on only {sample['n']:,} independent Morris trajectories, whose levels favour the ends "
            "of each range; an lhs sample gives fairer shares."
        )


def scope(cube: xr.Dataset) -> str:
    """What the scenarios differ in, how they are weighted, and how far a sample can be trusted."""
    axes = [name for name in grid_axes(cube) if name != PROPOSAL and cube.sizes[name] > 1]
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
    value, biomass = (ranking.sel({CRITERION: name, UNDER: EVERY_MODEL}) for name in (VALUE, BIOMASS))
    if not (count := int(value.scenarios_ranked)):
        return
    several = count > 1
    opening = f"Over {count:,} scenarios" if several else "In the long run"
    text = f"{opening}, {_leads(value, several)}, and {_leads(biomass, several)}."
    if not set(richest := _leaders(value)) & set(fullest := _leaders(biomass)):
        lost_value, lost_fish = value.sel({PROPOSAL: fullest[0]}), biomass.sel({PROPOSAL: richest[0]})
        text += (
            f" Against the best{' of each scenario' * several}, "
            f"'{fullest[0]}' gives up {_regret(lost_value, several)}; "
            f"'{richest[0]}' gives up {_regret(lost_fish, several)}."
        )
    elif (lost := value.sel({PROPOSAL: next(name for name in richest if name in fullest)})).worst_regret > 0:
        text += f" Against the best of each scenario, '{lost[PROPOSAL].item()}' gives up {_regret(lost, several)}."
    held = {MODEL: model} if (model := setting(cube, MODEL)) else {}
    yield text + f" {scope(cube)}" * several + held_text(cube, held)
    by_model = {
        name: part
        for name in ranking[UNDER].values[1:].tolist()
        if (part := ranking.sel({CRITERION: VALUE, UNDER: name})).scenarios_ranked and name != OPEN_ACCESS
    }
    if len({tuple(_leaders(part)) for part in by_model.values()}) > 1:
        each = "; ".join(
            f"under {model} effort, {_names(_leaders(part))} ({share(part.first_share.max())})"
            for model, part in by_model.items()
        )
        yield f"The proposal that is most often first on total value differs with the effort model: {each}."


def _leaders(ranking: xr.Dataset) -> list[str]:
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


def _regret(ranking: xr.Dataset, several: bool) -> str:
    is_value = ranking[CRITERION].item() == VALUE
    lost = f"{amount(ranking.mean_regret)} {ranking.criterion_units.item()} of {'value' if is_value else 'biomass'}"
    if ranking.mean_relative_regret.isnull():
        return lost + f" on average, and {amount(ranking.worst_regret)} at worst" * several
    relative = share(ranking.mean_relative_regret) + (" of today's" if is_value else " of the best")
    worst = f"; {share(ranking.worst_relative_regret)} at worst" * several
    return f"{lost}{' on average' * several} ({relative}{worst})"
