"""A study's fleets, read as the traits from which today's fishery is calibrated."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field, Tag

from fishsweep.errors import ParameterError, show, suggest
from fishsweep.fields import NonNegative, Positive, Section, Share, Text
from fishsweep.numerics import NotConvergedError
from fishsweep.spatial.interface import Baseline, FleetTraits, Ports
from fishsweep.spatial.management import ALL_FLEETS
from fishsweep.spatial.segments import REACH, observed_weights
from fishsweep.spatial.study.layers import ROWS_OR_LAYER, AmountRows, SharesOrLayer, Values
from fishsweep.spatial.study.observed_effort import EffortLayer, read_observed_effort
from fishsweep.spatial.study.ports import GivenPorts, read_ports
from fishsweep.spatial.study.sections import by_name, optional
from fishsweep.spatial.study.study_map import StudyMap
from fishsweep.wording import joined

_COST_RATIO = 0.5  # the EDOM paper's
_LONG_TRIP = 3  # times `travel_km`
_OFF_HABITAT, _MOST_CUT_OFF = 0.5, 0.01  # shares of the observed effort


class Fleet(Section):
    total_effort: NonNegative | None = optional("effort")
    effort: Annotated[AmountRows | Annotated[EffortLayer, Tag("<layer>")], ROWS_OR_LAYER] | None = None
    catchability: dict[Text, NonNegative] | None = optional("km2/effort/yr")
    relative_catchability: dict[Text, NonNegative] | None = optional("1")
    cost: NonNegative | None = optional("currency/effort/yr")
    cost_ratio: NonNegative | None = optional("1")
    relative_cost: Values | None = None
    closed: SharesOrLayer | None = None
    ports: GivenPorts | None = None
    travel_km: Positive | None = optional("km")
    travel_share: Share | None = optional("1")


NamedFleets = Annotated[dict[Text, Fleet], Field(min_length=1), BeforeValidator(by_name)]


class FleetReader:
    """Reads the fleets of one scenario, which has this `habitat` by cell.

    `stocks` are their names as typed. `usual(fleet, stock)` is the relative catchability where the study gives none.
    """

    def __init__(
        self,
        stocks: Sequence[str],
        habitat: np.ndarray,
        baseline: Baseline | None,
        study_map: StudyMap,
        usual: Callable[[str, str], float],
    ) -> None:
        self._stocks, self._habitat, self._baseline, self._map, self._usual = (
            stocks,
            habitat,
            baseline,
            study_map,
            usual,
        )

    def read(self, fleets: Mapping[str, Fleet]) -> tuple[FleetTraits, ...]:
        """The fleets in order of name."""
        if ALL_FLEETS in fleets:
            raise ParameterError(f"fleets.{ALL_FLEETS}", "that name is reserved, for optimised_fleet.")
        names, shape = sorted(fleets), (len(fleets), self._map.cells)
        open_today = self._baseline.management.open_share if self._baseline else np.broadcast_to(True, shape)
        read = {
            name: self._fleet(name, fleet, open_today[names.index(name)], len(names)) for name, fleet in fleets.items()
        }
        traits = tuple(read[name] for name in names)
        self._map.notes += _notes_on_units(fleets, traits)
        if self._baseline is None:
            self._map.notes += _notes_without_baseline(fleets, traits)
        return traits

    def _fleet(self, name: str, fleet: Fleet, open_today: np.ndarray, count: int) -> FleetTraits:
        """`count` is the number of fleets."""
        place, is_calibrated = f"fleets.{name}", fleet.catchability is None
        for given, calibrated in (("catchability", "relative_catchability"), ("cost", "cost_ratio")):
            if getattr(fleet, given) is not None and getattr(fleet, calibrated) is not None:
                message = f"it serves to calibrate {given}, which is given. Remove one of the two."
                raise ParameterError(f"{place}.{calibrated}", message)
        catchability, ports = self._catchability(name, fleet), self._ports(place, fleet, open_today)
        effort, observed = self._effort(place, fleet, open_today)
        if ports and observed is not None:
            observed = self._within_reach(place, observed, ports)
        total = fleet.total_effort
        if total is None:
            known = effort if observed is None else observed
            total = float(self._map.area_map.sum() / count if known is None else known.sum())
        elif observed is not None:
            scale = total / observed.sum()
            effort, observed = None if effort is None else scale * effort, scale * observed if total else None
        if ports and observed is not None:
            self._check_ports_reach(place, observed, ports)
        relative_cost = None
        if fleet.relative_cost is not None:
            relative_cost = self._map.by_cell(f"{place}.relative_cost", fleet.relative_cost)
            if not relative_cost.all():
                raise ParameterError(f"{place}.relative_cost", "it is 0 in some sea cells. Allowed: above 0.")
        return FleetTraits(
            name,
            total_effort=total,
            catchability=None if is_calibrated else catchability,
            relative_catchability=catchability if is_calibrated else None,
            cost=fleet.cost,
            cost_ratio=_COST_RATIO if fleet.cost is None and fleet.cost_ratio is None else fleet.cost_ratio,
            relative_cost=relative_cost,
            effort=effort,
            observed_effort=observed,
            ports=ports,
        )

    def _catchability(self, name: str, fleet: Fleet) -> tuple[float, ...]:
        """By stock in order of name: absolute if the fleet has that, and otherwise relative."""
        key = "relative_catchability" if fleet.catchability is None else "catchability"
        place, by_stock, stocks = f"fleets.{name}.{key}", getattr(fleet, key) or {}, self._stocks
        for stock in by_stock:
            if stock not in stocks:
                raise ParameterError(f"{place}.{stock}", f"{show(stock)} is not a stock. {suggest(stock, stocks)}")
        advice, missing = "Write 0 for a stock not caught.", [stock for stock in stocks if stock not in by_stock]
        if missing and fleet.catchability is not None:
            raise ParameterError(place, f"it lacks {', '.join(missing)}. {advice}")
        if missing and by_stock:
            rates = joined(f"{stock} (at {self._usual(name, stock):g})" for stock in missing)
            self._map.notes.append(f"{place} lists only some stocks, and the fleet also catches {rates}. {advice}")
        return tuple(by_stock.get(stock, self._usual(name, stock)) for stock in sorted(stocks))

    def _effort(self, place: str, fleet: Fleet, open_today: np.ndarray) -> tuple[np.ndarray | None, np.ndarray | None]:
        """By cell: the fleet's typed effort, were no water closed; and its observed effort today. Either may be None.

        Rows are today's effort only beside a baseline or ports. Otherwise they serve fixed effort alone.
        """
        place = f"{place}.effort"
        if fleet.effort is None:
            return None, None
        if not isinstance(fleet.effort, list):
            observed = read_observed_effort(place, fleet.effort, open_today, self._habitat, self._map)
            if (
                fleet.effort.spread == "sea"
                and (idle := observed @ (self._habitat == 0) / observed.sum()) > _OFF_HABITAT
            ):
                self._map.notes.append(
                    f"{place}: {idle:.0%} of it lies in cells with no habitat. Closing such water would push it onto "
                    "the fish, and could raise the catch. If boats seek out the habitat, write 'spread: habitat'."
                )
            return None, observed
        rows = self._map.by_cell(place, fleet.effort)
        if not (self._baseline or fleet.ports) or not rows.any():
            return rows, None
        if not (observed := rows * open_today).any():
            raise ParameterError(place, "all of it lies in water that the baseline closes to this fleet.")
        return rows, observed

    def _ports(self, place: str, fleet: Fleet, open_today: np.ndarray) -> Ports | None:
        if fleet.ports is None:
            for key in ("travel_km", "travel_share"):
                if getattr(fleet, key) is not None:
                    raise ParameterError(
                        f"{place}.{key}", "it is about the distance from port, but the fleet has no 'ports'."
                    )
            return None
        if fleet.travel_km is None:
            meaning = "the distance from port at which a cell draws 37% as much effort as one beside it"
            raise ParameterError(f"{place}.ports", f"the fleet also needs 'travel_km': {meaning}.")
        read = read_ports(f"{place}.ports", fleet.ports, fleet.travel_km, self._map)
        ports = Ports(*read, fleet.travel_km, fleet.travel_share or 0.0)
        goes_out = ports.distance_km.min(axis=1, where=open_today > 0, initial=np.inf) <= REACH * ports.travel_km
        if idle := [name for name, does in zip(ports.names, goes_out, strict=True) if not does]:
            self._map.notes.append(
                f"{place}.ports: the baseline leaves no open water within {REACH * ports.travel_km:g} km by sea of "
                f"{joined(map(show, idle))}, so those boats stay in today."
            )
        return ports

    def _within_reach(self, place: str, observed: np.ndarray, ports: Ports) -> np.ndarray:
        """The `observed` effort, less the little that a block or a pixel puts in water that no port leads to."""
        cut_off = np.isinf(ports.distance_km[ports.shares > 0]).all(axis=0)
        if (share := observed @ cut_off / observed.sum()) > _MOST_CUT_OFF:
            message = f"{share:.0%} of it lies in water that no boat can reach by sea from the fleet's 'ports'."
            raise ParameterError(f"{place}.effort", f"{message} Add a port there, or remove that effort.")
        return observed * ~cut_off if share else observed

    def _check_ports_reach(self, place: str, observed: np.ndarray, ports: Ports) -> None:
        """Both the ports' shares and the observed map must hold today."""
        try:
            weights = observed_weights(observed, ports)
        except NotConvergedError:
            message = (
                "with their shares, the fleet's 'ports' cannot make this map, since waters that land divides hold "
                "other shares of it. Check the ports' shares and places, and 'travel_km'."
            )
            raise ParameterError(f"{place}.effort", message) from None
        drawn = np.exp(-ports.distance_km / ports.travel_km) * weights
        for name, share, row, km in zip(ports.names, ports.shares, drawn, ports.distance_km, strict=True):
            if share and (mean_km := np.average(km[row > 0], weights=row[row > 0])) > _LONG_TRIP * ports.travel_km:
                self._map.notes.append(
                    f"{place}: to match the observed effort, boats from {show(name)} must sail {mean_km:.0f} km on "
                    f"average, far beyond 'travel_km'. Check the ports' shares, and whether a port is missing."
                )


def _notes_on_units(fleets: Mapping[str, Fleet], traits: Sequence[FleetTraits]) -> Iterator[str]:
    """A layer's effort comes in a unit of its own, such as hours, which would decide who catches the fish."""
    calibrated = [fleet for fleet in traits if fleet.catchability is None]
    from_layer = [
        fleet.name
        for fleet in calibrated
        if isinstance(fleets[fleet.name].effort, EffortLayer) and fleets[fleet.name].total_effort is None
    ]
    if from_layer and len(calibrated) > 1:
        totals = joined(f"{fleet.total_effort:,.6g} for {fleet.name}" for fleet in calibrated)
        yield (
            f"fleets split a stock's catch roughly as their total effort ({totals}) times their relative_catchability. "
            f"That of {joined(from_layer)} is in the unit of its 'effort' layer. If the others' is not, give each "
            "fleet a 'total_effort' in proportion to its catch."
        )


def _notes_without_baseline(fleets: Mapping[str, Fleet], traits: Sequence[FleetTraits]) -> Iterator[str]:
    """Notes on settings that do not shape today's fishery, though a user may well think that they do."""
    advice = "To make them part of today, name a 'baseline'; or read the changes against no closures."
    has_rows = [fleet.effort is not None and fleet.observed_effort is None for fleet in traits]
    if any(has_rows) and not (all(has_rows) and all(fleet.catchability is not None for fleet in traits)):
        yield f"today's fishery spreads effort by gravity, so fixed 'effort' rows are a change in themselves. {advice}"
    if any(fleet.closed is not None for fleet in fleets.values()):
        yield f"today's fishery has no closures, so a fleet's 'closed' cells count under every proposal. {advice}"
