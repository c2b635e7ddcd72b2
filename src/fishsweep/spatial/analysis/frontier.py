"""Designed networks beside the user's own proposals, and how much value each of those gives up.

The frontier is given as a table and in words, and each designed network as a file that can serve as a proposal.
"""

import json
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from fishsweep.analysis.sampling import SAMPLE
from fishsweep.analysis.scenarios import position_in
from fishsweep.analysis.settings import first_replicate, grid_axes, setting, swept_axes
from fishsweep.analysis.summary import MAX_ROWS, Summary, as_table, file_stem
from fishsweep.spatial.analysis import EFFORT_MODEL, MULTIPLIER, PROPOSAL
from fishsweep.spatial.analysis.changes import tidy_table
from fishsweep.spatial.analysis.comparison import (
    NO_MAPS,
    Comparison,
    design_axes,
    design_options,
    designed_proposals,
    has_projected_squares,
    partly_loaded,
    with_proposal_axis,
    without_padding,
)
from fishsweep.spatial.effort_rules import BREAKING_EVEN
from fishsweep.wording import amount, joined, named_values, sentences, share, signed_percent

HABITAT, VALUE, BIOMASS = "closed_habitat_fraction", "total_value", "total_biomass"
_SEA = "closed_sea_fraction"
_GAP_COLUMNS = (
    "best_design_habitat",
    "best_design_sea",
    "value_left",
    "value_left_share",
    "biomass_change",
    "habitat_at_no_loss",
    "value_left_at_same_biomass",
)
_SAME = 1e-9  # a smaller relative difference is rounding
_MOST_PROPOSALS = 6
_FAR = 0.05  # of the habitat: a design that closes this much more is no fair match
_MOST_EXPORTED = 300  # points


def summarise_designs(cube: xr.Dataset) -> Summary:
    """What a sweep with designs adds to its summary: frontier.csv, a finding, and each network as a file."""
    if not designed_proposals(cube):
        return Summary()
    if (table := frontier(cube)) is None:
        return Summary(notes=[f"left out frontier.csv and the networks' files: there are over {MAX_ROWS:,} points."])
    if SAMPLE in cube.dims:
        return Summary(tables={"frontier": table}, notes=["left out the networks' files: a sample has too many."])
    found = list(_findings(cube))
    if "closed_map" not in cube:
        return Summary(tables={"frontier": table}, notes=[f"left out the networks' files: {NO_MAPS}."], findings=found)
    files: dict[str, bytes] = {}
    stems: set[str] = set()
    leaves_out_parts = False
    table, wanted = table.assign(file=None), table[table.designed & (table[HABITAT] > 0)]
    for name, rows, point in _networks(with_proposal_axis(first_replicate(cube)), wanted.head(_MOST_EXPORTED)):
        stems.add(stem := file_stem(f"network-{name}", taken=stems))
        suffix, content = _as_file(point, _network_name(table.loc[rows[0]], design_axes(cube)))
        files[stem + suffix], table.loc[rows, "file"] = content, stem + suffix
        leaves_out_parts |= bool((point.closed_map.min("fleet") % 1 > 0).any()) and suffix == ".geojson"
    notes = list(_notes(files, len(wanted) - _MOST_EXPORTED))
    if leaves_out_parts:
        notes.append(
            "a network's file holds only whole cells. To reuse one that extends other reserves, list it together with "
            "them, as in [baseline, {file: NAME}]."
        )
    return Summary(tables={"frontier": table}, notes=notes, findings=found, files=files)


def frontier(cube: xr.Dataset) -> pd.DataFrame | None:
    """A row for each distinct solved point, indexed by its place among all points; None if there are too many.

    A proposal is compared with designs that were solved, in its own scenario, and never with a line between them.
    """
    cube, axes = with_proposal_axis(first_replicate(cube)), design_axes(cube)
    measures = cube[[HABITAT, _SEA, "boundary_km", VALUE, BIOMASS]]
    measures = measures.assign(lowest_depletion=cube.depletion.min("species"))
    if (table := as_table(measures.compute())) is None:
        return None
    for axis, owner in axes.items():
        table[axis] = table[axis].where(table[PROPOSAL] == owner)
    table = tidy_table(table.dropna(subset=VALUE), cube)
    table.insert(table.columns.get_loc(HABITAT), "designed", table[PROPOSAL].isin(designed_proposals(cube)))
    scenario = [name for name in (*grid_axes(cube), SAMPLE) if name in table and name not in (PROPOSAL, *axes)]
    groups = table.groupby(scenario, dropna=False).indices.values() if scenario else [np.arange(len(table))]
    has_value = ~np.isin(table.get(EFFORT_MODEL, [setting(cube, EFFORT_MODEL)] * len(table)), BREAKING_EVEN)
    numbers, designed = table[[HABITAT, _SEA, VALUE, BIOMASS]].to_numpy(), table.designed.to_numpy()
    best, gaps = np.full(len(table), -1), np.full((len(table), len(_GAP_COLUMNS)), np.nan)
    for rows in groups:
        candidates = rows[designed[rows] & has_value[rows]]
        for row in rows[~designed[rows]]:
            best[row], gaps[row] = _gaps_to_designs(numbers[row], candidates, numbers[candidates])
    names = {row: _network_name(table.iloc[row], axes) for row in set(best.tolist()) - {-1}}
    table = table.assign(best_design=[names.get(row) for row in best.tolist()])
    return table.assign(**dict(zip(_GAP_COLUMNS, gaps.T, strict=True)))


def _gaps_to_designs(own: np.ndarray, candidates: np.ndarray, theirs: np.ndarray) -> tuple[int, list[float]]:
    """The row of the most valuable candidate that closes as much habitat, or -1; and the _GAP_COLUMNS.

    `own`, and each row of `theirs`, holds the shares of habitat and of sea closed, the value and the biomass.
    """
    (habitat, _, value, biomass), (habitats, seas, values, biomasses) = own, theirs.T
    as_valuable, as_large = values >= value - _SAME * abs(value), habitats >= habitat * (1 - _SAME)
    as_much_biomass = biomasses >= biomass * (1 - _SAME)
    others = [np.fmax.reduce(each, initial=np.nan) for each in (habitats[as_valuable], values[as_much_biomass] - value)]
    if not as_large.any():
        return -1, [np.nan] * (len(_GAP_COLUMNS) - len(others)) + others
    best = int(np.where(as_large, values, -np.inf).argmax())
    left, change = values[best] - value, biomasses[best] / biomass - 1 if biomass > 0 else np.nan
    return candidates[best], [habitats[best], seas[best], left, left / value if value > 0 else np.nan, change, *others]


def design_settings(row: pd.Series, axes: dict[str, str]) -> dict[str, object]:
    """The swept options of this row's design, by their short names."""
    own = (axis for axis, owner in axes.items() if owner == row[PROPOSAL])
    return {axis.removeprefix(f"proposals.{row[PROPOSAL]}.design."): row[axis] for axis in own}


def _network_name(row: pd.Series, axes: dict[str, str]) -> str:
    settings = design_settings(row, axes)
    return f"{row[PROPOSAL]}, {named_values(settings)}" if settings else row[PROPOSAL]


def _findings(cube: xr.Dataset) -> Iterator[str]:
    """The frontier in words, under the fishing nearest to today's that leaves any value."""
    comparison = Comparison(cube, design_axes(cube))
    effort = next((each for each in comparison.nearest_today if each.has_value), None)
    if effort is None or (table := frontier(comparison.at(effort))) is None or not table.designed.any():
        return
    own, designed = table[~table.designed & (table[PROPOSAL] != comparison.no_closures)], table[table.designed]
    compared = comparison.status_quo or comparison.no_closures
    against = "no closures" if compared == comparison.no_closures else f"'{compared}' under the same fishing"
    shown, rest = own.head(_MOST_PROPOSALS), len(own) - _MOST_PROPOSALS
    text = sentences(
        *(_value_given_up(row) for _, row in shown.iterrows()),
        f"The other {rest:,} are in tables/frontier.csv." if rest > 0 else "",
        _unmatched(shown, designed),
        _at_same_biomass(own),
        _cost_of_protection(designed, table[VALUE][table[PROPOSAL] == compared].max(), against),
    )
    if text:
        yield sentences(text, f"Fishing: {effort}.", design_fishing_warning(cube), comparison.held_sentence)


def design_fishing_warning(cube: xr.Dataset) -> str:
    """A sentence, if a design may have been made for other fishing than it is scored under; or else empty."""
    fishing = {EFFORT_MODEL, MULTIPLIER}
    names = [f"'{name}'" for name in designed_proposals(cube) if design_options(cube, name) & fishing]
    verb = "names" if len(names) == 1 else "name"
    return f"{joined(names)} {verb} the fishing to design for, which may differ from this." if names else ""


def _value_given_up(row: pd.Series) -> str:
    name = f"'{row[PROPOSAL]}' ({share(row[HABITAT])} of the habitat closed)"
    if np.isnan(row.value_left):
        return f"No designed network closes as much as {name}."
    if row.value_left <= _SAME * abs(row[VALUE]):
        return f"No designed network that closes as much as {name} has more value."
    relative = "" if np.isnan(row.value_left_share) else f" ({share(row.value_left_share)} of its value)"
    biomass = "" if np.isnan(row.biomass_change) else f" and changes biomass by {signed_percent(row.biomass_change)}"
    return (
        f"{name} leaves {amount(row.value_left)} currency/yr on the table{relative}, against a design that "
        f"closes {share(row.best_design_habitat)} ({share(row.best_design_sea)} of the sea){biomass}."
    )


def _unmatched(own: pd.DataFrame, designed: pd.DataFrame) -> str:
    """A sentence on the proposals whose nearest larger design closes so much more that it flatters them."""
    far = []
    for name, habitat in zip(own[PROPOSAL], own[HABITAT], strict=True):
        nearest = designed[HABITAT][designed[HABITAT] >= habitat * (1 - _SAME)].min()
        if habitat > 0 and nearest > habitat + _FAR:
            far.append(f"{share(nearest)} for '{name}'")
    advice = "so a target just above the proposal's own share may find more value"
    return f"The nearest design closes much more ({joined(far)}), {advice}." if far else ""


def _at_same_biomass(own: pd.DataFrame) -> str:
    if not ((own.value_left > 0).any() and (own.biomass_change < 0).any()):
        return ""
    beaten = own[own.value_left_at_same_biomass > _SAME * own[VALUE].abs()].head(_MOST_PROPOSALS)
    gains = [f"{amount(row.value_left_at_same_biomass)} for '{row[PROPOSAL]}'" for _, row in beaten.iterrows()]
    gain = f"adds {joined(gains)}" if gains else "adds no value"
    if 0 < len(gains) < len(own):
        gain += ", and nothing for the others"
    return f"With no loss of total biomass, the best of these designs {gain}."


def _cost_of_protection(designed: pd.DataFrame, without: float, against: str) -> str:
    """What the smallest and the largest design cost. `without` is the value of what `against` names, or NaN."""
    if not without > 0:
        return ""
    ends = designed.sort_values(HABITAT).iloc[[0, -1]].drop_duplicates([HABITAT, VALUE])
    first, *last = ((share(row[HABITAT]), signed_percent(row[VALUE] / without - 1)) for _, row in ends.iterrows())
    larger = "".join(f", and one that closes {closed} by {change}" for closed, change in last)
    return f"Against {against}, a design that closes {first[0]} of the habitat changes value by {first[1]}{larger}."


def _networks(cube: xr.Dataset, rows: pd.DataFrame) -> Iterator[tuple[str, list[int], xr.Dataset]]:
    """Each distinct network of each design: a name, the rows that have it, and the first of those points."""
    axes, maps = design_axes(cube), partly_loaded(cube[["closed_map"]])
    scenario = [name for name in swept_axes(cube) if name not in (PROPOSAL, *axes)]
    for _, group in rows.groupby([PROPOSAL, *axes], dropna=False, sort=False):
        distinct: dict[bytes, tuple[list[int], xr.Dataset]] = {}
        for index in group.index:
            point = maps.isel(position_in(cube[VALUE], index)).compute()
            if point.closed_map.notnull().any():  # 'maps' may be an axis
                shape = json.dumps([setting(point, "cell_km"), setting(point, "cell_shape")]).encode()
                distinct.setdefault(shape + point.closed_map.values.tobytes(), ([], point))[0].append(index)
        for indices, point in distinct.values():
            row = group.loc[indices[0]]
            words = [row[PROPOSAL], *design_settings(row, axes).values()]
            if len(distinct) > 1:
                words.extend(row[scenario].dropna())
            yield "-".join(f"{word:g}" if isinstance(word, float) else str(word) for word in words), indices, point


def _as_file(point: xr.Dataset, name: str) -> tuple[str, bytes]:
    """The suffix and the content, for what is closed to every fleet. Rows hold shares, and GeoJSON whole cells."""
    closed = without_padding(point.closed_map)
    reserve = closed.fillna(0).min("fleet").values
    if not has_projected_squares(point):
        rows = (", ".join(f"{part:.9g}" for part in row) for row in reserve.tolist())
        return ".yaml", ("closed:\n" + "".join(f"  - [{row}]\n" for row in rows)).encode()
    from fishsweep.inputs.gis.export import geojson_bytes  # slow to import, and typed maps do not need it

    cell_m = 1000 * setting(point, "cell_km")
    return ".geojson", geojson_bytes(reserve == 1, closed.x.values, closed.y.values, cell_m, point.crs_wkt, name)


def _notes(files: dict[str, bytes], left_out: int) -> Iterator[str]:
    forms = {
        ".geojson": "as GeoJSON. To use one as a proposal, copy it beside the study and give it as {file: NAME}",
        ".yaml": "as rows to paste into 'proposals', since a typed map or one of strips has no squares on the globe",
    }
    for suffix, form in forms.items():
        if any(name.endswith(suffix) for name in files):
            yield f"maps/network-*{suffix} has the designed networks (tables/frontier.csv lists them), {form}."
    if left_out > 0:
        yield f"left out the networks of {left_out:,} more points: give those a sweep of their own."
