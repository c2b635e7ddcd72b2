"""The frontier in words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from fishsweep.models.edom.analysis.comparison import (
    MODEL,
    MULTIPLIER,
    OPEN_ACCESS,
    PROPOSAL,
    Comparison,
    design_axes,
    design_options,
    designs,
)
from fishsweep.models.edom.analysis.frontier import HABITAT, SAME, VALUE, frontier
from fishsweep.wording import amount, joined, sentences, share, signed_percent

_MOST_PROPOSALS = 6
_FAR = 0.05  # of the habitat: a design that closes this much more is no fair match


def findings(cube: xr.Dataset) -> Iterator[str]:
    comparison = Comparison(cube, design_axes(cube))
    effort = next((each for each in comparison.like_today if each.model != OPEN_ACCESS), None)
    if effort is None or (table := frontier(comparison.at(effort))) is None or not table.designed.any():
        return
    is_baseline = table[PROPOSAL] == comparison.baseline
    own, designed = table[~table.designed & ~is_baseline], table[table.designed]
    shown, rest = own.head(_MOST_PROPOSALS), len(own) - _MOST_PROPOSALS
    text = sentences(
        *(_left(row) for _, row in shown.iterrows()),
        f"The other {rest:,} are in tables/frontier.csv." * (rest > 0),
        _unmatched(shown, designed),
        _at_same_biomass(own),
        _cost_of_protection(designed, table[VALUE][is_baseline].max()),
    )
    if text:
        yield sentences(text, f"Fishing: {effort}.", own_fishing_text(cube), comparison.held_sentence)


def own_fishing_text(cube: xr.Dataset) -> str:
    """A warning, if a design may have been made for other fishing than that which it is scored under."""
    names = [f"'{name}'" for name in designs(cube) if design_options(cube, name) & {MODEL, MULTIPLIER}]
    verb = "names" if len(names) == 1 else "name"
    return f"{joined(names)} {verb} the fishing to design for, which may differ from this." * bool(names)


def _left(row: pd.Series) -> str:
    name = f"'{row[PROPOSAL]}' ({share(row[HABITAT])} of the habitat closed)"
    if np.isnan(row.value_left):
        return f"No designed network closes as much as {name}."
    if row.value_left <= SAME * abs(row[VALUE]):
        return f"No designed network that closes as much as {name} has more value."
    relative = "" if np.isnan(row.value_left_share) else f" ({share(row.value_left_share)} of its value)"
    biomass = "" if np.isnan(row.biomass_change) else f" and changes biomass by {signed_percent(row.biomass_change)}"
    return (
        f"{name} leaves {amount(row.value_left)} currency/yr on the table{relative}, against a design that "
        f"closes {share(row.best_design_habitat)} ({share(row.best_design_sea)} of the sea){biomass}."
    )


def _unmatched(own: pd.DataFrame, designed: pd.DataFrame) -> str:
    """The proposals whose nearest larger design is so much larger that it flatters them."""
    far = []
    for name, habitat in zip(own[PROPOSAL], own[HABITAT], strict=True):
        nearest = designed[HABITAT][designed[HABITAT] >= habitat * (1 - SAME)].min()
        if habitat > 0 and nearest > habitat + _FAR:
            far.append(f"{share(nearest)} for '{name}'")
    advice = "so a target just above the proposal's own share may find more value"
    return f"The nearest design closes much more ({joined(far)}), {advice}." * bool(far)


def _at_same_biomass(own: pd.DataFrame) -> str:
    if not ((own.value_left > 0).any() and (own.biomass_change < 0).any()):
        return ""
    beaten = own[own.value_left_at_same_biomass > SAME * own[VALUE].abs()].head(_MOST_PROPOSALS)
    gains = [f"{amount(row.value_left_at_same_biomass)} for '{row[PROPOSAL]}'" for _, row in beaten.iterrows()]
    gain = f"adds {joined(gains)}{', and nothing for the others' * (len(gains) < len(own))}" if gains else ""
    return f"With no loss of total biomass, the best of these designs {gain or 'adds no value'}."


def _cost_of_protection(designed: pd.DataFrame, without: float) -> str:
    """`without` is the value with no closures, or NaN."""
    if not without > 0:
        return ""
    ends = designed.sort_values(HABITAT).iloc[[0, -1]].drop_duplicates([HABITAT, VALUE])
    first, *last = ((share(row[HABITAT]), signed_percent(row[VALUE] / without - 1)) for _, row in ends.iterrows())
    larger = "".join(f", and one that closes {closed} by {change}" for closed, change in last)
    return f"Against no closures, a design that closes {first[0]} of the habitat changes value by {first[1]}{larger}."
