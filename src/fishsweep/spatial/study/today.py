"""What a study says of today: the baseline and its age, and whether the landings can hold under it."""

from fishsweep.errors import ParameterError
from fishsweep.spatial.interface import Baseline, MapScenario
from fishsweep.spatial.study.proposals import ProposalReader

_NEARLY_FILLED = 0.95


def read_baseline(years: int | None, proposals: ProposalReader) -> Baseline | None:
    """The study's baseline, which has been in force for so many `years`; None if it names none."""
    if (management := proposals.baseline()) is None:
        return None
    return Baseline(management, years, None if years is None else proposals.without_proposals())


def check_landings(scenario: MapScenario, notes: list[str]) -> None:
    """Raise ParameterError for landings that no size of their stock could give. May add to `notes`."""
    baseline = scenario.baseline
    for stock, (name, tonnes) in enumerate(zip(scenario.stock_names, scenario.landings or (), strict=False)):
        if tonnes is None:
            continue
        place = f"stocks.{name}.landings"
        lands = [
            fleet.total_effort > 0
            and (fleet.catchability or fleet.relative_catchability or ())[stock] > 0
            and (baseline is None or baseline.management.open_share[number].any())
            for number, fleet in enumerate(scenario.fleets)
        ]
        if not any(lands):
            raise ParameterError(place, "no fleet catches this stock today. Give its 'unfished_biomass' instead.")
        for quota in (baseline.management.quotas or ()) if baseline else ():
            if quota.stock != stock or any(
                does and not counts for does, counts in zip(lands, quota.fleets, strict=True)
            ):
                continue
            if tonnes > quota.tonnes:
                raise ParameterError(place, f"{tonnes:g} t is more than the baseline's quota of {quota.tonnes:g} t.")
            if tonnes == quota.tonnes and baseline and baseline.years is not None:
                raise ParameterError(
                    place,
                    "they equal the baseline's quota, which any large enough stock would have filled over the "
                    "'baseline_years', so they cannot set its size. Give its 'unfished_biomass' instead.",
                )
            if tonnes >= _NEARLY_FILLED * quota.tonnes:
                notes.append(
                    f"today's landings of {name} fill or nearly fill its quota, but fleets never spend more than "
                    "today's effort times 'effort_multiplier'. Raise that to let them take a larger quota, or make up "
                    "for a closure."
                )
