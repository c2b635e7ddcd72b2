"""What a map model takes and provides. Calibration, effort rules, outputs and network design know it by this alone.

A map model is only biology. It is built from a seascape and its own traits, and then, given fleets and where they
may fish, returns equilibria and transients. If it also has gradients, it is a `DifferentiableMapModel`, and its
effort can be optimised and its reserves designed.

Arrays run by stock, then fleet, then cell, with stocks and fleets in order of name. To a model, the boats of each
port are a fleet of their own (segments.py). Biomass is in tonnes, and fishing mortality F is per year. A stock's
`state` is the model's own affair: others only hand it back. Threads share a model, so nothing in it may change once it
is built. A solver that fails raises NotConvergedError.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self, runtime_checkable

import numpy as np

from fishsweep.spatial.management import Management, Quota
from fishsweep.spatial.seascape import Seascape

TOLERANCE = 1e-12  # on the mean residual of an equilibrium, relative to the unfished state


@dataclass(frozen=True, eq=False)
class Ports:
    """The ports of one fleet, in order of name."""

    names: tuple[str, ...]
    shares: np.ndarray  # by port, of the fleet's effort
    distance_km: np.ndarray  # (port, cell), by sea; inf where there is no way
    travel_km: float  # the distance over which a cell's attraction falls by a factor of e
    travel_share: float  # of today's costs, that follows the distance


@dataclass(frozen=True, eq=False)
class FleetTraits:
    """One fleet, before calibration. It has one of the two catchabilities, and one of `cost` and `cost_ratio`."""

    name: str
    total_effort: float  # under gravity
    catchability: tuple[float, ...] | None = None  # by stock, km2/effort/yr
    relative_catchability: tuple[float, ...] | None = None  # by stock
    cost: float | None = None  # currency/effort/yr
    cost_ratio: float | None = None  # today's costs over today's revenue
    relative_cost: np.ndarray | None = None  # by cell
    effort: np.ndarray | None = None  # by cell, for fixed effort, were no water closed
    observed_effort: np.ndarray | None = None  # by cell, today; it sums to `total_effort`
    ports: Ports | None = None


@dataclass(frozen=True, eq=False)
class Fleets:
    """All the fleets, as a map model takes them."""

    names: tuple[str, ...]  # that of a fleet with ports is repeated for each
    catchability: np.ndarray  # (stock, fleet): the fishing mortality of an effort of 1 per km2
    cost: np.ndarray  # (fleet, cell), currency/effort/yr

    def total_cost(self, effort: np.ndarray) -> np.ndarray:
        """By fleet, in currency/yr, for `effort` by (fleet, cell)."""
        return (self.cost * effort).sum(axis=1)


class Allocation(NamedTuple):
    """The gravity model: each fleet shares its total over the cells in proportion to a weight.

    The weight is `attraction` times the model's `availability`, plus `background`. A fleet with no weight stays in.
    """

    totals: np.ndarray  # of effort, by fleet
    attraction: np.ndarray  # (fleet, cell)
    background: np.ndarray  # (fleet, cell)

    @classmethod
    def fixed(cls, effort: np.ndarray) -> "Allocation":
        """That of fleets that apply `effort`, by (fleet, cell), wherever the fish are."""
        return cls(effort.sum(axis=1), np.zeros(effort.shape), effort)


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """The fish and the effort, once neither changes from year to year."""

    state: np.ndarray
    effort: np.ndarray  # (fleet, cell)
    meets_limits: bool = True  # on harvest rates, under an effort rule that has any
    binding: tuple[Quota, ...] = ()  # the quotas that hold effort back
    quota_factors: np.ndarray | None = None  # by fleet: the share of its effort that they leave it; None for 1
    needs_rebuilding: bool = False  # whether fishing from today would leave a stock too small to fill its quota
    is_reached: bool = True  # whether fishing within the quotas leads from today to this optimum


class YearStart(NamedTuple):
    """The fish at the start of a year."""

    state: np.ndarray
    unborn: Any = None  # the model's own record of the recruits on their way; None if the state has long been steady
    effort_before: np.ndarray | None = None  # (fleet, cell): last year's, for fleets that are slow to move


class Transient(NamedTuple):
    """The years from a change of management, which takes force in year 0."""

    biomass: np.ndarray  # (stock, year), at the year's start
    catch: np.ndarray  # (stock, fleet, year), t/yr
    cost: np.ndarray  # (fleet, year), currency/yr
    last_start: YearStart  # that of the last year
    last_effort: np.ndarray  # (fleet, cell)


class MapModel(Protocol):
    """Stocks on a seascape."""

    seascape: Seascape
    prices: np.ndarray  # by stock, currency/t
    unfished_biomass: np.ndarray  # by stock
    unfished: np.ndarray  # the state with no fishing

    def under_fixed(
        self, fleets: Fleets, effort: np.ndarray, start: np.ndarray, tolerance: float = TOLERANCE
    ) -> Equilibrium:
        """The equilibrium under `effort` by (fleet, cell), sought from the state `start`."""

    def under_gravity(
        self, fleets: Fleets, allocation: Allocation, start: np.ndarray, tolerance: float = TOLERANCE
    ) -> Equilibrium:
        """The equilibrium at which the fleets share out their effort by `allocation`."""

    def project(
        self, fleets: Fleets, allocation: Allocation, start: YearStart, recruitment_deviates: np.ndarray
    ) -> Transient:
        """Years 0 to len(recruitment_deviates), in each of which the fleets share out their effort by `allocation`.

        The deviates, by (year, stock), multiply recruitment.
        """

    def with_unfished_biomass(self, unfished_biomass: np.ndarray) -> Self:
        """The same stocks on another scale, in t by stock. A state stands for the same depletion in both."""

    def with_outside_larvae(self, shares: np.ndarray, state: np.ndarray) -> Self:
        """The same stocks, of whose settlement these `shares`, by stock, stay as they are in `state`."""

    def living(self, state: np.ndarray) -> np.ndarray:
        """`state`, with no fish in the stocks that have collapsed.

        A solver may leave those a tiny biomass, so that they can recover and so that shares of effort stay defined.
        """

    def biomass(self, state: np.ndarray) -> np.ndarray:
        """(stock, cell): the biomass whose home is the cell."""

    def availability(self, fleets: Fleets, state: np.ndarray) -> np.ndarray:
        """(fleet, cell): the biomass present in the cell, weighted by price and catchability and summed over stocks."""

    def catch(self, fleets: Fleets, state: np.ndarray, effort: np.ndarray, counted: np.ndarray) -> np.ndarray:
        """(stock, fleet): the t/yr that the effort `counted` takes, at the catch per effort that `effort` leaves.

        The two differ only to find what a fleet would earn where it does not fish.
        """

    def one_cell_mortality(self, depletion: np.ndarray) -> np.ndarray:
        """By stock, the F that leaves it so depleted on a map of one cell; inf if none does. It guides calibration."""

    def maps(self, state: np.ndarray) -> dict[str, np.ndarray]:
        """The model's own outputs by (..., cell), by name."""


class AdjointSolver(Protocol):
    """Solves a series of similar problems on one thread, so it may keep workspace and start from its last adjoint."""

    def equilibrium(self, fishing: np.ndarray, start: np.ndarray, tolerance: float) -> np.ndarray:
        """The state at equilibrium under F by (stock, cell). A `tolerance` of inf asks for one step towards it."""

    def gradient(self, fishing: np.ndarray, state: np.ndarray, weights: np.ndarray, tolerance: float) -> np.ndarray:
        """d(weights . biomass)/dF at the equilibrium `state`, all by (stock, cell); 0 for a collapsed stock."""


@runtime_checkable
class DifferentiableMapModel(MapModel, Protocol):
    """A model with gradients, in which the fish homed in a cell share one F and yield biomass * (1 - exp(-F))."""

    home_range_km: np.ndarray  # by stock: the standard deviation of a Gaussian home range
    biomass_unit: np.ndarray  # by stock: the tonnes for which `scaled_biomass` is 1

    def adjoint_solver(self) -> AdjointSolver:
        """A new solver."""

    def fishing_mortality(self, fleets: Fleets, effort: np.ndarray) -> np.ndarray:
        """(stock, cell): the F of the fish homed in the cell. It is linear in `effort`, by (fleet, cell)."""

    def exposed(self, homed: np.ndarray) -> np.ndarray:
        """(stock, cell): an amount that belongs to the fish homed in each cell, placed where they spend their time.

        It is the transpose of the map from catchability times effort per km2 to F.
        """

    def time_in_home_cell(self) -> np.ndarray:
        """(stock, cell): the share of their time that the fish homed in the cell spend there."""

    def scaled_biomass(self, state: np.ndarray) -> np.ndarray:
        """(stock, cell): `biomass` over `biomass_unit`, as a contiguous array."""

    def biomass_per_recruit(self, fishing: np.ndarray) -> np.ndarray:
        """(stock, place), in any unit, for fish that stay put under F by (stock, place)."""


@dataclass(frozen=True)
class TransientSettings:
    """The study's parameters of these names."""

    years: int
    start: str  # "today" or "unfished"
    discount_rate: float
    recruitment_noise: float


@dataclass(frozen=True, eq=False)
class Baseline:
    """The management in force today."""

    management: Management
    years: int | None = None  # since it took force; None if the fish have settled under it
    before: Management | None = None  # under which they had settled until then


@dataclass(frozen=True, eq=False)
class MapScenario:
    """All that a point depends on, apart from its management and its effort rule. What is not used is None."""

    seascape: Seascape
    stock_names: tuple[str, ...]  # sorted
    biology: Any  # the model's own record
    fleets: tuple[FleetTraits, ...]  # in order of name
    depletion: tuple[float, ...] | None = None  # today's, by stock, if any catchability is to be calibrated
    transient: TransientSettings | None = None
    map_axes: dict[str, np.ndarray] | None = None  # x and y in metres, if the outputs by cell are wanted
    baseline: Baseline | None = None  # without one, nothing is closed today
    landings: tuple[float | None, ...] | None = None  # today's, t/yr by stock, for those whose scale they set
    outside_larvae: tuple[float, ...] | None = None  # by stock: the share of today's settlement from beyond the map


BuildModel = Callable[[Seascape, Any], MapModel]  # from a scenario's seascape and biology


def with_gradients(model: MapModel) -> DifferentiableMapModel:
    """`model` itself. Raises TypeError unless it has gradients."""
    if not isinstance(model, DifferentiableMapModel):
        raise TypeError(f"{type(model).__name__} has no gradients, which optimised effort and designs need.")
    return model


def depletion(model: MapModel, state: np.ndarray) -> np.ndarray:
    """By stock, biomass over unfished biomass; 0 if it has collapsed."""
    return model.biomass(model.living(state)).sum(axis=1) / model.unfished_biomass


def revenue_per_effort(model: MapModel, fleets: Fleets, equilibrium: Equilibrium, shares: np.ndarray) -> np.ndarray:
    """By fleet, for effort spread by `shares`, by (fleet, cell). It is defined for a fleet that does not fish, too."""
    return model.prices @ model.catch(fleets, equilibrium.state, equilibrium.effort, shares)
