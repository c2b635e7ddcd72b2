"""A study's fleets, read as the traits from which today's fishery is calibrated."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Annotated

from pydantic import BeforeValidator, Field

from fishsweep.errors import ParameterError, show, suggest
from fishsweep.fields import NonNegative, Section, Text
from fishsweep.spatial.interface import FleetTraits
from fishsweep.spatial.management import ALL_FLEETS
from fishsweep.spatial.study.layers import AmountRows, Area, Values
from fishsweep.spatial.study.sections import by_name, optional
from fishsweep.spatial.study.study_map import StudyMap

_COST_RATIO = 0.5  # the EDOM paper's


class Fleet(Section):
    total_effort: NonNegative | None = optional("effort")
    effort: AmountRows | None = None
    catchability: dict[Text, NonNegative] | None = optional("km2/effort/yr")
    relative_catchability: dict[Text, NonNegative] | None = optional("1")
    cost: NonNegative | None = optional("currency/effort/yr")
    cost_ratio: NonNegative | None = optional("1")
    relative_cost: Values | None = None
    closed: Area | None = None


NamedFleets = Annotated[dict[Text, Fleet], Field(min_length=1), BeforeValidator(by_name)]


def read_fleets(
    fleets: Mapping[str, Fleet], stocks: Sequence[str], study_map: StudyMap, usual: Callable[[str, str], float]
) -> tuple[FleetTraits, ...]:
    """The fleets in order of name. `usual(fleet, stock)` is the relative catchability where the study gives none."""
    if ALL_FLEETS in fleets:
        raise ParameterError(f"fleets.{ALL_FLEETS}", "that name is reserved, for optimised_fleet.")
    traits = {name: _read_fleet(name, fleet, stocks, study_map, usual, len(fleets)) for name, fleet in fleets.items()}
    return tuple(traits[name] for name in sorted(traits))


def notes_on_today(fleets: Mapping[str, Fleet]) -> Iterator[str]:
    """Notes on settings that do not shape today's fishery, though a user may well think that they do."""
    advice = "To see what a proposal adds, read the changes against no closures, not those against today."
    has_rows = [fleet.effort is not None for fleet in fleets.values()]
    if any(has_rows) and not (all(has_rows) and all(fleet.catchability is not None for fleet in fleets.values())):
        yield f"today's fishery spreads effort by gravity, so fixed 'effort' rows are a change in themselves. {advice}"
    if any(fleet.closed is not None for fleet in fleets.values()):
        yield f"today's fishery has no closures, so a fleet's 'closed' cells count under every proposal. {advice}"


def _read_fleet(
    name: str, fleet: Fleet, stocks: Sequence[str], study_map: StudyMap, usual: Callable[[str, str], float], count: int
) -> FleetTraits:
    """`count` is the number of fleets."""
    place, is_calibrated = f"fleets.{name}", fleet.catchability is None
    for given, calibrated in (("catchability", "relative_catchability"), ("cost", "cost_ratio")):
        if getattr(fleet, given) is not None and getattr(fleet, calibrated) is not None:
            message = f"it serves to calibrate {given}, which is given. Remove one of the two."
            raise ParameterError(f"{place}.{calibrated}", message)
    key = "relative_catchability" if is_calibrated else "catchability"
    by_stock = getattr(fleet, key) or {}
    for stock in by_stock:
        if stock not in stocks:
            raise ParameterError(f"{place}.{key}.{stock}", f"{show(stock)} is not a stock. {suggest(stock, stocks)}")
    if not is_calibrated and (missing := [stock for stock in stocks if stock not in by_stock]):
        raise ParameterError(f"{place}.{key}", f"it lacks {', '.join(missing)}. Write 0 for a stock not caught.")
    catchability = tuple(by_stock.get(stock, usual(name, stock)) for stock in sorted(stocks))

    effort = relative_cost = None
    usual_total, cost_ratio = study_map.area_map.sum() / count, fleet.cost_ratio
    if fleet.effort is not None:
        effort = study_map.by_cell(f"{place}.effort", fleet.effort)
        usual_total = effort.sum()
    if fleet.cost is None and cost_ratio is None:
        cost_ratio = _COST_RATIO
    if fleet.relative_cost is not None:
        relative_cost = study_map.by_cell(f"{place}.relative_cost", fleet.relative_cost)
        if not relative_cost.all():
            raise ParameterError(f"{place}.relative_cost", "it is 0 in some sea cells. Allowed: above 0.")
    return FleetTraits(
        name,
        total_effort=float(usual_total) if fleet.total_effort is None else fleet.total_effort,
        catchability=None if is_calibrated else catchability,
        relative_catchability=catchability if is_calibrated else None,
        cost=fleet.cost,
        cost_ratio=cost_ratio,
        relative_cost=relative_cost,
        effort=effort,
    )
