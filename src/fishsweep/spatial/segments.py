"""Fleet segments: the boats of one fleet that sail from one port. A fleet without ports is a single segment.

Models and solvers treat each segment as a fleet of its own. This module gives the segments their weights under the
gravity model, and sums their results by fleet and by port. It loads no numba.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fishsweep.numerics import NotConvergedError
from fishsweep.numerics.ratios import ratio_or_zero
from fishsweep.spatial.interface import Allocation, FleetTraits, Ports
from fishsweep.spatial.management import Management
from fishsweep.spatial.seascape import Seascape

REACH = 10  # times `travel_km`: boats with no open water as near as that stay in port
_LEAST_AVAILABILITY = 1e-100  # per km2, so that effort spreads evenly once there are no fish
# Of the mean availability. Effort may be observed where the model has no fish, and no preference could draw it there.
_BACKGROUND = 1e-3
_SHARE_TOLERANCE = 1e-13
_MAX_STEPS = 500


class Preference(NamedTuple):
    """What draws a fleet to each cell besides the fish, fitted to its observed effort. All are by cell."""

    open_today: np.ndarray  # the share of the cell
    observed: np.ndarray  # the preference for that part
    of_neighbours: np.ndarray  # and that for a whole cell which has no observation
    background: np.ndarray  # added to availability

    def under(self, open_share: np.ndarray) -> np.ndarray:
        """The preference for the part of each cell that is open."""
        reopened = np.maximum(open_share - self.open_today, 0)
        return self.observed * share_kept(open_share, self.open_today) + self.of_neighbours * reopened


class ProfitSeeking(NamedTuple):
    """Fleets that place their effort where it earns most: the ideal free distribution."""

    totals: np.ndarray  # of effort, by segment
    allowed: np.ndarray  # (segment, cell): whether it may fish there


class Segments:
    """The segments of these fleets: by fleet, and then by port."""

    def __init__(self, fleets: Sequence[FleetTraits], seascape: Seascape) -> None:
        self._seascape, everywhere = seascape, np.zeros((1, seascape.area.size))
        ports = [fleet.ports or Ports(("",), np.ones(1), everywhere, 1.0, 0.0) for fleet in fleets]
        self.fleet = np.repeat(np.arange(len(fleets)), [len(each.names) for each in ports])  # by segment, its number
        self.share = np.concatenate([each.shares for each in ports])  # of its fleet's effort
        self.port_names = port_names(fleets)
        self._in_fleet = np.equal.outer(range(len(fleets)), self.fleet).astype(float)
        of_segment = [name for each in ports for name in each.names]
        self._in_port = np.array([[name == port for name in of_segment] for port in self.port_names], float)
        # The rest are by (segment, cell).
        trips = np.concatenate([each.distance_km / each.travel_km for each in ports])
        self.nearness, self.in_reach = np.exp(-trips), trips <= REACH
        self.distance_km = np.nan_to_num(np.concatenate([each.distance_km for each in ports]), posinf=0)
        self._observed = {
            number: observed_weights(fleet.observed_effort, ports[number])
            for number, fleet in enumerate(fleets)
            if fleet.observed_effort is not None
        }

    def by_fleet(self, by_segment: np.ndarray) -> np.ndarray:
        """(fleet, ...) from (segment, ...): the sum over each fleet's ports."""
        return np.tensordot(self._in_fleet, by_segment, 1) if self.port_names else by_segment

    def by_port(self, by_segment: np.ndarray) -> np.ndarray:
        """(port, ...) from (segment, ...): the sum over the fleets that use each port."""
        return np.tensordot(self._in_port, by_segment, 1)

    def by_fleet_and_port(self, by_segment: np.ndarray) -> np.ndarray:
        """(fleet, port) from (segment,), with 0 where the fleet does not use the port."""
        return self._in_fleet * by_segment @ self._in_port.T

    @property
    def first_of_fleet(self) -> np.ndarray:
        """By fleet, the number of its first segment. That stands for the rest in what they share."""
        return self._in_fleet.argmax(axis=1)

    def port_mix(self, effort: np.ndarray) -> np.ndarray:
        """(segment, cell): each port's part of its fleet's `effort` in the cell, or by nearness if there is none."""
        weights = np.where(self.by_fleet(effort)[self.fleet] > 0, effort, self.share[:, None] * self.nearness)
        total = self.by_fleet(weights)[self.fleet]
        return np.divide(weights, total, out=np.zeros_like(weights), where=total > 0)

    def allocation(
        self, totals: np.ndarray, management: Management, preferences: dict[int, Preference] | None = None
    ) -> Allocation:
        """The gravity model for `totals` by segment. `preferences` are by the number of the fleet.

        Without them, the fleets whose effort is observed keep to that map, as they do today.
        """
        open_share = management.open_share[self.fleet]
        goes_out = (open_share * self.in_reach).max(axis=1, keepdims=True) > 0
        attraction = self.nearness * open_share * goes_out
        background = attraction * (_LEAST_AVAILABILITY * self._seascape.area)
        for fleet, weights in self._observed.items():
            own = self.fleet == fleet
            if preferences is None:
                attraction[own], background[own] = 0, self.nearness[own] * weights * goes_out[own]
            else:
                preference = preferences[fleet].under(management.open_share[fleet])
                attraction[own] = self.nearness[own] * preference * goes_out[own]
                background[own] = attraction[own] * preferences[fleet].background
        return Allocation(totals, attraction, background)

    def allowed(self, management: Management) -> np.ndarray:
        """(segment, cell): where a segment that chooses its cells freely may fish.

        A cell's fish are mixed, so such a fleet could take them all from a sliver. Hence the half-cell rule.
        """
        return management.open_cells[self.fleet] & self.in_reach

    def perceived(self, availability: np.ndarray) -> np.ndarray:
        """By (fleet whose effort is observed, cell): its `availability`, given by segment, with the background."""
        own, area = availability[self.first_of_fleet[list(self._observed)]], self._seascape.area
        return own + (_BACKGROUND * own.sum(axis=1, keepdims=True) / area.sum() + _LEAST_AVAILABILITY) * area

    def preferences(self, perceived: np.ndarray, management: Management) -> dict[int, Preference]:
        """Those with which gravity gives the observed effort, if fleets `perceived` this under today's `management`."""
        area, found = self._seascape.area, {}
        for (fleet, weights), seen in zip(self._observed.items(), perceived, strict=True):
            # Scaled so that a fleet's weights are of the size of its availability, as those of any other are.
            open_today, weights = management.open_share[fleet].astype(float), weights * seen.sum() / weights.sum()
            background = _BACKGROUND / (1 + _BACKGROUND) * seen.sum() / area.sum() * area
            nearby = _neighbours_ratio(weights, open_today * seen, open_today < 1, self._seascape)
            found[fleet] = Preference(open_today, weights / seen, nearby, background)
        return found


def port_names(fleets: Sequence[FleetTraits]) -> list[str]:
    """Those of all the fleets, in order. Fleets may share a port."""
    return sorted({name for fleet in fleets if fleet.ports for name in fleet.ports.names})


def share_kept(open_share: np.ndarray, open_today: np.ndarray) -> np.ndarray:
    """The share of today's open water in each cell that stays open."""
    return np.minimum(ratio_or_zero(open_share, open_today), 1)


def observed_weights(effort: np.ndarray, ports: Ports) -> np.ndarray:
    """By cell, the weights that give a fleet's `effort` when each port shares out its part by weight times nearness.

    They are the balancing factors of a doubly constrained gravity model, found by Newton's method on its convex dual.
    Raises NotConvergedError if there are none, as when separate waters hold other shares of the effort than of the
    boats.
    """
    fished, sailing = effort > 0, ports.shares > 0
    nearness = np.exp(-ports.distance_km[sailing][:, fished] / ports.travel_km)
    if not (nearness.any(axis=0).all() and nearness.any(axis=1).all()):
        raise NotConvergedError
    by_cell, by_port, factors = effort[fished] / effort.sum(), ports.shares[sailing], ports.shares[sailing]
    for _ in range(_MAX_STEPS):
        mix = factors[:, None] * nearness / (factors @ nearness)
        sent = mix @ by_cell
        if np.abs(sent - by_port).max() < _SHARE_TOLERANCE:
            weights = np.zeros(effort.size)
            weights[fished] = by_cell / (factors @ nearness)
            return weights / weights.max()
        # The ridge keeps steps short, however little the ports' grounds overlap.
        curvature = np.diag(sent + np.abs(by_port - sent).max()) - mix * by_cell @ mix.T
        factors = factors * np.exp(np.linalg.solve(curvature, by_port - sent))
        factors = np.maximum(factors / factors.max(), 1e-200)
    raise NotConvergedError


def _neighbours_ratio(above: np.ndarray, below: np.ndarray, wanted: np.ndarray, seascape: Seascape) -> np.ndarray:
    """For the cells `wanted`: `above` over `below`, each summed around the cell as far as the nearest open water."""
    ratio, sums, left = np.full(above.size, above.sum() / below.sum()), np.array([above, below]), wanted.copy()
    cells = seascape.sides().cells
    source, target, reached = cells.ravel(), cells[::-1].ravel(), below > 0
    while left.any():
        grown = np.array([row + np.bincount(target, row[source], row.size) for row in sums])
        found = left & (grown[1] > 0)
        if not found.any():
            break  # the rest are cut off from all open water
        ratio[found], left[found] = grown[0, found] / grown[1, found], False
        sums = np.where(reached, sums, grown / 4)
        reached |= found
    return ratio
