"""A fleet's effort as observed today, from logbook blocks, a raster or points, laid on the map's cells."""

import hashlib
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np

from fishsweep.errors import InputError, ParameterError, blaming
from fishsweep.fields import AnyCase, Count, Section, Text
from fishsweep.inputs.gis.request import Request
from fishsweep.spatial.study.layers import PointKeys, Where
from fishsweep.spatial.study.study_map import StudyMap
from fishsweep.wording import amount, joined, share

if TYPE_CHECKING:
    from fishsweep.inputs.gis.amounts import Amounts

_NEGLIGIBLE = 1e-3  # a loss below this share gets no note
_SLIVER = 1e-3  # of a feature's sea: less open water than this is taken for a mismatch of two outlines
_FEW_CELLS = 0.25  # of the open cells: points that reach fewer get a note
_MUCH_CUT_OFF = 0.05  # of the effort kept: a larger loss from features on the sea's edge gets a note
_DIGITS = 9  # results are hashed, so the last bits, which follow the order of a file's features, must go


class BlockLayer(Section):
    """The polygons to which a table's rows refer. `id_column` names them, in the table and in this file."""

    file: Text
    id_column: Text
    layer: Text | None = None
    where: Where | None = None
    crs: Text | None = None


class EffortLayer(PointKeys):
    """Amounts of effort: of polygons or points in `column`, of a raster's pixels, or of a table's `blocks`."""

    file: Text
    column: Text | None = None
    spread: Annotated[Literal["sea", "habitat"], AnyCase()] = "sea"
    blocks: BlockLayer | None = None
    layer: Text | None = None
    where: Where | None = None
    band: Count | None = None
    crs: Text | None = None


def read_observed_effort(
    place: str, given: EffortLayer, open_share: np.ndarray, habitat: np.ndarray, study_map: StudyMap
) -> np.ndarray:
    """Effort by cell, in the layer's unit. `place` is the layer's key. Scenarios share the array, so it is read-only.

    `open_share` and `habitat` are by cell: the shares of its sea that are open to the fleet today, and that are
    habitat. The part of a feature's amount that falls to the region's sea is spread over its open water.
    """
    if (gis := study_map.gis) is None:
        raise ParameterError(place, "a layer needs a 'region' to be laid on. On a typed map, give rows.")
    from fishsweep.inputs.gis.amounts import Blocks, read_amounts  # the GIS libraries are slow to import

    files, request = study_map.files, Request.of(dict(given))
    blocks = None if given.blocks is None else Blocks(Request.of(dict(given.blocks)), given.blocks.id_column)
    weights = np.array([open_share, habitat if given.spread == "habitat" else np.ones(study_map.cells)], float)
    layer = (read_amounts, gis, request, blocks)
    with blaming(place):
        amounts = files.once(layer, lambda: read_amounts(gis, request, blocks, files))
        effort, notes = files.once(
            (layer, hashlib.sha256(weights.tobytes()).digest()), lambda: _spread(amounts, given, weights[0], weights[1])
        )
    study_map.notes += [f"{place}: {note}" for note in notes]
    return effort


def _spread(
    amounts: "Amounts", given: EffortLayer, open_share: np.ndarray, habitat: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Effort by cell, and notes for the user."""
    feature, cell = amounts.feature, amounts.cell

    def by_feature(by_part: np.ndarray) -> np.ndarray:
        return np.bincount(feature, by_part, amounts.in_sea.size)

    open_m2 = amounts.area_m2 * open_share[cell]
    is_open = by_feature(open_m2) > _SLIVER * by_feature(amounts.area_m2)
    habitat_m2 = open_m2 * habitat[cell]
    weight = np.where((by_feature(habitat_m2) > 0)[feature], habitat_m2, open_m2)
    per_weight = np.divide(amounts.in_sea, by_feature(weight), out=np.zeros(is_open.size), where=is_open)
    effort = np.bincount(cell, weight * per_weight[feature], open_share.size)
    if not effort.any():
        raise InputError(f"all the effort that {given.file} has in the region lies in water that is closed today.")
    effort = np.array([float(f"{value:.{_DIGITS}g}") for value in effort.tolist()])
    effort.flags.writeable = False
    notes = [*amounts.notes, *_notes_on_losses(amounts, given, effort.sum(), amounts.in_sea[~is_open].sum())]
    if amounts.are_points and (fished := np.count_nonzero(effort)) < _FEW_CELLS * np.count_nonzero(open_share):
        notes.append(
            f"the points of {given.file} put all effort in {fished:,} of the {np.count_nonzero(open_share):,} open "
            "cells. If they are the centres of blocks, give the blocks' side as 'size_km' or 'size_deg'."
        )
    return effort, notes


def _notes_on_losses(amounts: "Amounts", given: EffortLayer, kept: float, closed: float) -> list[str]:
    """One note on all the effort that is left out, unless that is negligible."""
    losses = {
        "on land or outside the region": amounts.total - amounts.unplaced - amounts.in_sea.sum(),
        "wholly in water that is closed today": closed,
        "in rows with no known place": amounts.unplaced,
    }
    lost = [
        f"{share(loss / amounts.total)} {where}" for where, loss in losses.items() if loss > _NEGLIGIBLE * amounts.total
    ]
    if not lost:
        return []
    note = f"{amount(kept)} of the {amount(amounts.total)} in {given.file} are used. Left out: {joined(lost)}."
    if amounts.cut_off > _MUCH_CUT_OFF * kept and given.blocks is None:
        note += (
            " A block that crosses the sea's edge keeps the share of its area that is inside, so one that is partly "
            "land counts too little, unless it is cut to the shore. To avoid that, give the region its 'land'."
        )
    return [note]
