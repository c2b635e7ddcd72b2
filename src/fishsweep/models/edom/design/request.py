"""From a proposal's `design` to a brief for each of its points. What cannot be done is refused here."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from fishsweep.errors import ParameterError, show, suggest
from fishsweep.models.edom.chart import Chart
from fishsweep.models.edom.design.brief import NO_DESIGN, ROUNDING, Brief, fishing_text, optimises_every_fleet
from fishsweep.models.edom.sections import Design, DesignedClosure
from fishsweep.spatial.management import ALL_FLEETS, pack, unpack

MAX_BLOCKS = 30_000
_TRIALS, _OPTIMISED_TRIALS, _FEW_BLOCKS = 500, 100, 20
_POLICY = ("effort_model", "effort_multiplier", "optimised_fleet", "harvest_limits")


def resolve_designs(
    values: Mapping[str, Any], chosen: np.ndarray, keyed: Mapping[str, Any], limits: np.ndarray, chart: Chart
) -> np.ndarray:
    """The column `design`. `chosen` has the names of the proposals whose closed cells are in `keyed`."""
    designs, proposals = {}, values["proposals"] or {}
    for name, packed in zip(chosen.flat, keyed["proposal"].flat, strict=True):
        if parts := [part.design for part in proposals.get(name, []) if isinstance(part, DesignedClosure)]:
            if len(parts) > 1:
                raise ParameterError(f"proposals.{name}", f"it has {len(parts)} designs. A proposal may have one.")
            is_open = ~unpack(packed, bool).reshape(-1, chart.cells)
            designs[name] = parts[0], _brief(f"proposals.{name}.design", parts[0], is_open, keyed, chart), is_open
    if not designs:
        return np.array(NO_DESIGN, object)

    @cache
    def text(name: str, *columns: Any) -> str:
        if name not in designs:
            return NO_DESIGN
        (design, brief, is_open), place = designs[name], f"proposals.{name}.design"
        own = dict(zip(_POLICY, columns, strict=True))
        if (policy := _policy(place, design, own, limits)) != own:
            chart.notes.append(
                f"{show(name)} is designed for {fishing_text(policy)}, but scored under the sweep's own fishing. "
                "Where they differ it need not be the best network, or meet a biomass target."
            )
        is_slow = policy["effort_model"] == "optimised" and _block_count(brief, is_open, chart) > _FEW_BLOCKS
        brief = replace(brief, policy=policy, trials=design.trials or (_OPTIMISED_TRIALS if is_slow else _TRIALS))
        # With nothing locked out, closing everything leaves the stocks unfished, which meets any target.
        if any(brief.biomass_fraction) and (is_open.any(axis=0) & ~brief.undecided(is_open)).any():
            from fishsweep.models.edom.design.feasibility import check_biomass_targets  # loads the kernels

            check_biomass_targets(f"{place}.biomass_fraction", keyed, brief, is_open)
        return brief.as_text()

    return np.asarray(np.frompyfunc(text, 1 + len(_POLICY), 1)(chosen, *(keyed[name] for name in _POLICY)), object)


def _brief(place: str, design: Design, is_open: np.ndarray, keyed: Mapping[str, Any], chart: Chart) -> Brief:
    """Without its policy and its trials, which may differ from point to point."""
    if design.habitat_fraction is None and design.biomass_fraction is None:
        raise ParameterError(place, "it needs a target: 'habitat_fraction', 'biomass_fraction', or both.")
    side = (design.block_km or chart.cell_km) / chart.cell_km
    if side < 0.5 or (side < max(chart.area.shape) and abs(side - round(side)) > 1e-9 * side):
        message = f"{design.block_km:g} is not a whole number of cells. Allowed: a multiple of {chart.cell_km:g}."
        raise ParameterError(f"{place}.block_km", message)
    brief = Brief(
        design.habitat_fraction or 0.0,
        _biomass_targets(f"{place}.biomass_fraction", design.biomass_fraction, sorted(keyed["stocks"])),
        design.compactness,
        round(min(side, max(chart.area.shape))),
        0,
        pack(_locked_out(place, design, chart) & is_open.any(axis=0)),
        {},
    )
    if (count := _block_count(brief, is_open, chart)) > MAX_BLOCKS:
        message = f"the map has {count:,} planning blocks, and the limit is {MAX_BLOCKS:,}. Give a larger 'block_km'."
        raise ParameterError(place, message)
    habitat = keyed["habitat"] * chart.area[chart.is_sea]
    most = 1 - habitat @ unpack(brief.locked_out, bool) / habitat.sum()
    if most < brief.habitat_fraction - ROUNDING:
        raise ParameterError(
            f"{place}.habitat_fraction",
            f"{brief.habitat_fraction:g} cannot be met: 'locked_out' holds {100 * (1 - most):.4g}% of the habitat, "
            f"so at most {np.floor(1e4 * (most + ROUNDING)) / 1e4:g} can be closed. "
            "Lower the target, or lock out less.",
        )
    return brief


def _biomass_targets(place: str, given: float | Mapping[str, float] | None, stocks: list[str]) -> list[float]:
    if not isinstance(given, Mapping):
        return [given or 0.0] * len(stocks)
    for stock in (stock for stock in given if stock not in stocks):
        raise ParameterError(f"{place}.{stock}", f"{show(stock)} is not a stock. {suggest(stock, stocks)}")
    return [given.get(stock, 0.0) for stock in stocks]


def _locked_out(place: str, design: Design, chart: Chart) -> np.ndarray:
    if design.locked_out is None:
        return np.zeros(chart.cells, bool)
    locked_out = chart.marked(f"{place}.locked_out", design.locked_out)
    if design.locked_in is not None:
        both = locked_out & chart.marked(f"{place}.locked_in", design.locked_in)
        for row, column in np.argwhere(chart.is_sea)[both][:1] + 1:
            message = f"it shares {both.sum():,} of its cells with 'locked_in', first at row {row}, cell {column}."
            raise ParameterError(f"{place}.locked_out", f"{message} A cell cannot be both closed and open.")
    return locked_out


def _block_count(brief: Brief, is_open: np.ndarray, chart: Chart) -> int:
    row, column = (np.argwhere(chart.is_sea)[brief.undecided(is_open)] // brief.block_cells).T
    return np.unique(row * chart.area.shape[1] + column).size


def _policy(place: str, design: Design, own: dict[str, Any], limits: np.ndarray) -> dict[str, Any]:
    """The point's `own` way of fishing, unless the design names another."""
    if design.effort_model is not None:
        packed = pack(limits) if design.effort_model == "optimised" else ""
        own = dict(zip(_POLICY, (design.effort_model, 1.0, ALL_FLEETS, packed), strict=True))
    if own["effort_model"] == "open_access":
        raise ParameterError(
            place,
            "under open access every network has a long-run value of 0, so none is best. To design for other fishing "
            "and score that network under open access, give the design an 'effort_model': fixed, gravity or optimised.",
        )
    if design.effort_multiplier is None or optimises_every_fleet(own):
        return own
    return own | {"effort_multiplier": design.effort_multiplier}
