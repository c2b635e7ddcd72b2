"""The effort rules, which a study chooses with `effort_model`. To add one, subclass EffortRule and list it at the end.

Points are keyed on a rule's fields, so it keeps only the options that it uses. Planning a study makes rules, and must
load no numba, so a rule imports its solver, from effort_solvers.py, only when it is solved.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from fishsweep.spatial.interface import TOLERANCE, Equilibrium, Fleets, FleetTraits
from fishsweep.spatial.management import ALL_FLEETS, Management

if TYPE_CHECKING:
    from fishsweep.spatial.calibration import Today

_ROUGH_TOLERANCE = 1e-8
_SMALLEST_GAIN, _ROUGH_GAIN = 1e-9, 1e-6  # relative, in one step of the optimiser


@dataclass(frozen=True)
class EffortOptions:
    """All that a study says about effort at one point, whether or not its rule uses it."""

    multiplier: float
    optimised_fleet: str  # or ALL_FLEETS
    harvest_limits: tuple[float, ...]  # by stock: the highest catch over biomass, or inf


@dataclass(frozen=True)
class EffortRule(ABC):
    """How much fleets fish, and where, under some management."""

    name: str = field(init=False)  # set by each subclass. It is a field since a key holds fields, and not the class.
    multiplier: float = 1.0  # of today's effort; 1 if the rule finds its own level

    label: ClassVar[str]  # in findings and figures
    seconds_per_cell: ClassVar[float]  # and per stock: the rough cost of an equilibrium
    follows_fish: ClassVar[bool] = False  # whether effort is shared out by gravity, also in each year of a transient
    optimises: ClassVar[bool] = False  # whether it uses `optimised_fleet` and the harvest limits
    breaks_even: ClassVar[bool] = False  # whether it leaves no long-run value by which to compare networks

    @classmethod
    def of(cls, options: EffortOptions) -> Self:
        """The rule with those of the `options` that it uses."""
        return cls(options.multiplier)

    @abstractmethod
    def equilibrium(self, today: "Today", management: Management, near: Equilibrium | None = None) -> Equilibrium:
        """The equilibrium under `management`.

        With `near`, it may start there, and be solved only as closely as comparing one network with another needs.
        """

    @property
    def takes_multiplier(self) -> bool:
        """Whether any effort is left for the multiplier to scale."""
        return True

    def optimised_fleets(self, fleets: Fleets) -> np.ndarray:
        """By fleet, whether its effort is optimised."""
        return np.zeros(len(fleets.names), bool)

    def objection_to(self, fleet: FleetTraits) -> str:
        """Why this fleet cannot fish by the rule, for the user; empty if it can."""
        return ""

    def describe(self) -> str:
        """A phrase for the user."""
        if not self.takes_multiplier:
            return f"{self.name} effort"
        return f"{self.name} effort at a multiplier of {self.multiplier:g}"

    def fixed_effort(self, today: "Today", management: Management) -> np.ndarray:
        """(fleet, cell): the effort of fleets that stay where they are. What lay in closed water is lost."""
        return self.multiplier * today.fixed_effort * management.open_share


class FixedEffort(EffortRule):
    """Each fleet keeps its typed map of effort, or else today's."""

    name, label = "fixed", "fixed map"
    seconds_per_cell = 2e-6

    def equilibrium(self, today: "Today", management: Management, near: Equilibrium | None = None) -> Equilibrium:
        return today.model.under_fixed(today.fleets, self.fixed_effort(today, management), *_start(today, near))


class GravityEffort(EffortRule):
    """Each fleet keeps its total, and shares it over its open water in proportion to the value available there."""

    name, label = "gravity", "gravity"
    seconds_per_cell = 4e-6
    follows_fish = True

    def equilibrium(self, today: "Today", management: Management, near: Equilibrium | None = None) -> Equilibrium:
        total_effort = self.multiplier * today.total_effort
        return today.model.under_gravity(today.fleets, total_effort, management, *_start(today, near))


class OpenAccess(EffortRule):
    """Each fleet grows, spread by gravity, until it makes no profit; or it leaves."""

    name, label = "open_access", "open access"
    seconds_per_cell = 1e-4
    follows_fish = True
    breaks_even = True

    @classmethod
    def of(cls, options: EffortOptions) -> Self:
        return cls()

    def equilibrium(self, today: "Today", management: Management, near: Equilibrium | None = None) -> Equilibrium:
        from fishsweep.spatial.effort_solvers import under_open_access

        return under_open_access(today, management)

    @property
    def takes_multiplier(self) -> bool:
        return False

    def objection_to(self, fleet: FleetTraits) -> str:
        if fleet.cost == 0 or fleet.cost_ratio == 0:
            return "open access needs a cost above 0, or effort grows without end."
        return ""


@dataclass(frozen=True, kw_only=True)
class OptimisedEffort(EffortRule):
    """The map of effort with the most value for `fleet`, or for all, within the limits. Other fleets stay fixed."""

    name, label = "optimised", "optimised effort"
    seconds_per_cell = 5e-5
    optimises = True

    fleet: str
    harvest_limits: tuple[float, ...]

    @classmethod
    def of(cls, options: EffortOptions) -> Self:
        multiplier = 1.0 if options.optimised_fleet == ALL_FLEETS else options.multiplier
        return cls(multiplier, fleet=options.optimised_fleet, harvest_limits=options.harvest_limits)

    def equilibrium(self, today: "Today", management: Management, near: Equilibrium | None = None) -> Equilibrium:
        from fishsweep.spatial.effort_solvers import optimise_effort

        is_free, held = self.optimised_fleets(today.fleets), self.fixed_effort(today, management)
        smallest_gain = _ROUGH_GAIN if near else _SMALLEST_GAIN
        return optimise_effort(today, management, is_free, held, np.array(self.harvest_limits), smallest_gain, near)

    @property
    def takes_multiplier(self) -> bool:
        return self.fleet != ALL_FLEETS

    def optimised_fleets(self, fleets: Fleets) -> np.ndarray:
        return np.array([self.fleet in (ALL_FLEETS, name) for name in fleets.names])


def _start(today: "Today", near: Equilibrium | None) -> tuple[np.ndarray, float]:
    """The state from which to seek an equilibrium, and the tolerance."""
    return (near.state, _ROUGH_TOLERANCE) if near else (today.equilibrium.state, TOLERANCE)


_RULES: tuple[type[EffortRule], ...] = (FixedEffort, GravityEffort, OpenAccess, OptimisedEffort)
EFFORT_RULES = {rule.name: rule for rule in _RULES}  # type: ignore[misc]

# The rules' names by kind, for reading a cube. Some figures and claims are about the first three in particular.
_ALL_FLEETS_TODAY = EffortOptions(1.0, ALL_FLEETS, ())
FIXED, GRAVITY, OPTIMISED = FixedEffort.name, GravityEffort.name, OptimisedEffort.name
TAKING_MULTIPLIER = [name for name, rule in EFFORT_RULES.items() if rule.of(_ALL_FLEETS_TODAY).takes_multiplier]
OPTIMISING = [name for name, rule in EFFORT_RULES.items() if rule.optimises]
BREAKING_EVEN = [name for name, rule in EFFORT_RULES.items() if rule.breaks_even]
