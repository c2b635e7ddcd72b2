"""Management on a typed map, as its equations read: baselines, shares, sea routes, ports, observed effort and quotas.

It shares no code with the product. `solve` takes the parameters of `fishsweep.evaluate("edom", ...)`, for gravity or
fixed effort. Cells are the sea's, row by row. A fleet without ports has one, at no distance from any cell.
"""

import itertools
from types import SimpleNamespace

import numpy as np
from scipy.linalg import expm
from scipy.optimize import brentq, root

from tests.reference import edom

REACH = 10  # times travel_km
FLOOR = 1e-3  # of today's mean availability, which observed effort's weights add to each cell's


def sea_kernel(centres, cell_km, sd):
    """Diffusion between cells with a common side, for as long as gives a variance of sd^2 in open water."""
    joined = np.isclose(np.abs(centres[:, None] - centres).sum(axis=2), cell_km) / cell_km**2
    return expm((joined - np.diag(joined.sum(axis=0))) * sd**2 / 2)


def distances_by_sea(is_sea, cell_km):
    """(cell, cell) km, by the moves of a king or a knight that stay in the water."""
    cells = [tuple(cell) for cell in np.argwhere(is_sea).tolist()]
    km = np.full((len(cells), len(cells)), np.inf)
    for (i, (row, column)), (j, end) in itertools.product(enumerate(cells), repeat=2):
        down, across = end[0] - row, end[1] - column
        match abs(down), abs(across):
            case (0, 0) | (0, 1) | (1, 0):
                is_clear = True
            case (1, 1):
                is_clear = is_sea[row, end[1]] or is_sea[end[0], column]
            case (1, 2):
                is_clear = is_sea[[row, end[0]], column + across // 2].all()
            case (2, 1):
                is_clear = is_sea[row + down // 2, [column, end[1]]].all()
            case _:
                is_clear = False
        if is_clear:
            km[i, j] = cell_km * np.hypot(down, across)
    for via in range(len(cells)):
        km = np.minimum(km, km[:, [via]] + km[via])
    return km


class Stock(edom.Stock):
    """A stock that may move by sea, and get some of its larvae from outside."""

    outside_share = outside_settlers = 0

    def __init__(self, traits, centres, area, habitat, by_sea):
        cell_km = area[0] ** 0.5
        larvae = sea_kernel(centres, cell_km, traits["larval_km"]) if by_sea else None
        super().__init__(traits, centres, area, habitat, larvae=larvae)
        if by_sea:
            self.home = sea_kernel(centres, cell_km, self.home_range_km)
            away = sea_kernel(centres, cell_km, self.adult_km) * (1 - np.eye(len(area)))
            moves = away.sum(axis=0) > 1e-12
            arriving = away * moves / np.where(moves, away.sum(axis=0), 1)
            self.move = np.diag(1 - self.emigration * moves) + self.emigration * arriving
            self.unfished = self.equilibrium(0, self.unfished)
            self.resize(self.unfished_biomass)

    def resize(self, unfished_biomass):
        factor = unfished_biomass / self.unfished[1].sum()
        self.room, self.larvae = self.room * factor, self.larvae / factor
        self.unfished = self.unfished[0] * factor, self.unfished[1] * factor
        self.scale = self.unfished_biomass = unfished_biomass

    def recruits(self, biomass):
        settlers = (1 - self.outside_share) * (self.larvae @ biomass) + self.outside_share * self.outside_settlers
        return self.room * self.compensation * settlers / (1 + (self.compensation - 1) * settlers)

    def supported(self, fishing, recruits):
        """The (numbers, biomass) that these yearly recruits would maintain."""
        surviving, identity = self.move * self.survival * np.exp(-fishing), np.eye(len(recruits))
        numbers = np.linalg.solve(identity - surviving, recruits)
        added = self.growth_intercept * surviving @ numbers + self.recruit_weight * recruits
        return numbers, np.linalg.solve(identity - self.growth_slope * surviving, added)


class Fishery:
    """A study, and its fishery today. Effort is by (port, cell), with the ports of all fleets in one list."""

    def __init__(self, parameters):
        self.parameters = parameters
        rows, cell_km = np.array(parameters["habitat"], float), parameters["cell_km"]
        self.is_sea = ~np.isnan(rows)
        centres, self.area, habitat = edom.cells_of(rows, cell_km)
        self.is_near = 1.0 * (np.abs(centres[:, None] - centres).sum(axis=2) < 1.5 * cell_km)
        self.traits = {
            name: edom.STOCKS[name] | {"price": 1, "recruit_age": 4, "outside_larvae": 0} | given
            for name, given in parameters["stocks"].items()
        }
        by_sea = parameters.get("routes") == "sea"
        self.stocks = [Stock(traits, centres, self.area, habitat, by_sea) for traits in self.traits.values()]
        self.prices = np.array([stock.price for stock in self.stocks])
        self.fleets = parameters["fleets"]
        self._read_ports(centres, distances_by_sea(self.is_sea, cell_km))
        self.baseline, self.age = parameters.get("baseline"), parameters.get("baseline_years")
        self.rules_today = self.rules(self.baseline)
        if self.baseline is None:
            self.rules_today.open[:] = 1
        self._read_effort()
        self._calibrate()
        self._fit_costs()
        for stock, (_, biomass) in zip(self.stocks, self.today.fish, strict=True):
            stock.outside_share, stock.outside_settlers = stock.outside_larvae, stock.larvae @ biomass

    def by_cell(self, rows):
        return np.array(rows, float)[self.is_sea]

    def _read_ports(self, centres, km):
        self.port_names, owners, shares, distances, trips = [], [], [], [], []
        for number, fleet in enumerate(self.fleets.values()):
            ports = fleet.get("ports", {None: {"share": 1}})
            for name, port in ports.items():
                distance, travel_km = np.zeros(len(centres)), fleet.get("travel_km", 1)
                if name is not None:
                    distance = km[np.hypot(*(centres - [port["x_km"], port["y_km"]]).T).argmin()]
                self.port_names.append(name)
                owners.append(number)
                shares.append(port["share"] / sum(each["share"] for each in ports.values()))
                distances.append(np.where(np.isfinite(distance), distance, 0))
                trips.append(distance / travel_km)
        self.owner, self.shares, self.distance, trips = map(np.array, (owners, shares, distances, trips))
        self.nearness, self.in_reach = np.exp(-trips), trips <= REACH
        self.owns = 1.0 * (np.arange(len(self.fleets))[:, None] == self.owner)

    def _read_effort(self):
        self.rows, self.observed, totals = {}, {}, []
        for number, fleet in enumerate(self.fleets.values()):
            total = self.area.sum() / len(self.fleets)
            if "effort" in fleet:
                self.rows[number] = self.by_cell(fleet["effort"])
                self.observed[number] = self.rows[number] * self.rules_today.open[number]
                total = self.observed[number].sum()
                assert self.baseline or "ports" in fleet, "rows are observed effort only beside a baseline or ports"
            totals.append(fleet.get("total_effort", total))
        self.totals, self.preference = np.array(totals), np.ones((len(totals), len(self.area)))
        self.preference_nearby, self.floor = self.preference.copy(), np.zeros((len(totals), 1))

    def rules(self, name):
        """The open share by (fleet, cell), and the quotas as {(stock, fleets): tonnes}."""
        closed, quotas = np.zeros((len(self.fleets), len(self.area))), {}
        for entry in self._entries(name):
            named = np.array([fleet in entry.get("fleets", self.fleets) for fleet in self.fleets])
            if "closed" in entry:
                closed[named] = np.maximum(closed[named], self._covered(entry["closed"]) * entry.get("compliance", 1))
            elif "open" in entry:
                closed[named] *= 1 - self._covered(entry["open"])
            for stock, tonnes in entry.get("quota", {}).items():
                quotas[list(self.traits).index(stock), tuple(named)] = tonnes
        for number, fleet in enumerate(self.fleets.values()):
            if "closed" in fleet:
                closed[number] = np.maximum(closed[number], self._covered(fleet["closed"]))
        return SimpleNamespace(open=1.0 - closed, quotas=quotas)

    def _covered(self, rows):
        return self.by_cell(rows) if self.parameters.get("partial_cells", True) else self.by_cell(rows) >= 0.5

    def _entries(self, name):
        given = self.parameters.get("proposals", {}).get(name) or []
        if isinstance(given, dict) or (given and isinstance(given[0], list)):
            given = [given]
        for entry in given:
            if entry == "baseline":
                yield from self._entries(self.baseline)
            else:
                yield entry if isinstance(entry, dict) else {"closed": entry}

    # Where effort goes, and what it takes.

    def availability(self, fish):
        """(fleet, cell): the value that is there to catch."""
        exposed = np.array([stock.home.T @ now[1] for stock, now in zip(self.stocks, fish, strict=True)])
        return (self.catchability.T * self.prices) @ exposed

    def gravity(self, rules, multiplier=1):
        """Effort, as a function of the fish."""

        def effort(fish):
            kept = np.minimum(rules.open, self.rules_today.open)
            preferred = kept * self.preference + (rules.open - kept) * self.preference_nearby
            weights = (preferred * (self.availability(fish) + self.floor))[self.owner]
            weights = weights * self.nearness * (self.in_reach * rules.open[self.owner]).any(axis=1, keepdims=True)
            shares = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
            return (multiplier * self.totals[self.owner] * self.shares)[:, None] * shares

        return effort

    def fixed(self, rules, multiplier=1):
        """Effort, as a function of the fish, which it ignores."""
        kept = np.minimum(1, rules.open / np.maximum(self.rules_today.open, 1e-300))
        for number in self.rows:
            kept[number] = rules.open[number] / np.maximum(self.rules_today.open[number], 1e-300)
        return lambda fish: multiplier * (kept[self.owner] / self.today.factors[:, None]) * self.today.effort

    def catch(self, effort, fish):
        """(stock, port)."""
        by_fleet, catch = self.owns @ effort, []
        for stock, q, (_, biomass) in zip(self.stocks, self.catchability, fish, strict=True):
            fishing = np.maximum(stock.mortality(q, by_fleet), 1e-300)
            catch.append(
                q[self.owner] * (effort / self.area @ (stock.home.T @ (biomass * -np.expm1(-fishing) / fishing)))
            )
        return np.array(catch)

    def settle(self, place):
        """The equilibrium when effort is `place(fish)`."""
        fish = [stock.unfished for stock in self.stocks]
        effort = place(fish)
        for step in range(20_000):
            last, by_fleet = fish, self.owns @ effort
            fish = [
                stock.supported(stock.mortality(q, by_fleet), stock.recruits(biomass))
                for stock, q, (_, biomass) in zip(self.stocks, self.catchability, fish, strict=True)
            ]
            change = place(fish) - effort
            moved = max(np.abs(a[1] - b[1]).sum() / s.scale for a, b, s in zip(fish, last, self.stocks, strict=True))
            if moved < 1e-12 and np.abs(change).sum() <= 1e-11 * effort.sum():
                unborn = [[s.recruits(f[1])] * (s.recruit_age - 1) for s, f in zip(self.stocks, fish, strict=True)]
                return SimpleNamespace(fish=fish, effort=effort, catch=self.catch(effort, fish), unborn=unborn)
            effort = effort + (0.6 if step < 100 else 0.2) * change
        raise AssertionError("the reference did not settle")

    def within_quotas(self, quotas, outcome, only_if_passed=(), steps=1):
        """`outcome(factors by port)` with each quota's fleets held to the least factor that takes it.

        That factor is looked for in so many `steps` from 0 to 1. A quota in `only_if_passed` binds only if full effort
        would pass it.
        """
        lands = {key: (np.array(key[1]) & (self.catchability[key[0]] > 0))[self.owner] for key in quotas}
        factors = dict.fromkeys(quotas, 1.0)

        def by_port(factors):
            return np.min([np.ones(len(self.owner)), *(np.where(lands[k], f, 1) for k, f in factors.items())], axis=0)

        def least(key):
            def excess(factor):
                return outcome(by_port(factors | {key: factor})).catch[key[0]] @ lands[key] - quotas[key]

            if key in only_if_passed and excess(1) <= 0:
                return 1.0
            for low, high in itertools.pairwise(np.linspace(0, 1, steps + 1)):
                if excess(high) > 0:
                    return brentq(excess, low, high, xtol=1e-11)
            return 1.0

        for _ in range(200):
            before = by_port(factors)
            for key in quotas:
                factors[key] = least(key)
            if len(quotas) < 2 or np.abs(by_port(factors) - before).max() < 1e-9:
                reached = outcome(by_port(factors))
                reached.factors = by_port(factors)
                return reached
        raise AssertionError("the reference's quotas did not settle")

    def equilibrium(self, place, quotas, only_if_passed=()):
        def outcome(factors):
            return self.settle(lambda fish: factors[:, None] * place(fish))

        return self.within_quotas(quotas, outcome, only_if_passed, steps=8)

    def course(self, start, place, quotas, years):
        """The fishery in years 0 to `years`."""
        fish, unborn, states = start.fish, start.unborn, []
        for _ in range(years + 1):

            def outcome(factors, fish=fish, unborn=unborn, full=place(fish)):  # noqa: B008
                effort = factors[:, None] * full
                return SimpleNamespace(fish=fish, effort=effort, catch=self.catch(effort, fish), unborn=unborn)

            states.append(self.within_quotas(quotas, outcome))
            each, by_fleet = list(zip(self.stocks, self.catchability, fish, strict=True)), self.owns @ states[-1].effort
            queues = [[*queue, stock.recruits(now[1])] for queue, (stock, _, now) in zip(unborn, each, strict=True)]
            fish = [s.year(s.mortality(q, by_fleet), now, r[0]) for (s, q, now), r in zip(each, queues, strict=True)]
            unborn = [queue[1:] for queue in queues]
        return states

    # Today.

    def _prefer_observed(self, fish):
        """Sets the preferences with which gravity, on these fish, gives the observed maps."""
        for number in self.observed:
            self.floor[number] = FLOOR * self.availability(fish)[number].mean()
        for _ in range(100_000):
            effort, worst = self.owns @ self.gravity(self.rules_today)(fish), 0
            for number, observed in self.observed.items():
                wanted = observed * effort[number].sum() / observed.sum()
                self.preference[number] *= wanted / np.maximum(effort[number], 1e-300)
                worst = max(worst, np.abs(wanted - effort[number]).sum() / wanted.sum())
            if worst < 1e-12:
                break
        else:
            raise AssertionError("the ports cannot make the observed map")
        # Water that is closed today takes the mean preference of its own cell and of those with a common side.
        seen = self.rules_today.open * (self.availability(fish) + self.floor)
        for number in self.observed:
            pooled = np.maximum(self.is_near @ seen[number], 1e-300)
            self.preference_nearby[number] = self.is_near @ (seen * self.preference)[number] / pooled

    def _today(self, quotas, only_if_passed=()):
        place = self.gravity(self.rules_today)
        self._prefer_observed([stock.unfished for stock in self.stocks])
        if self.age is None:
            observed = place([stock.unfished for stock in self.stocks])
            is_observed = np.isin(self.owner, list(self.observed))[:, None]
            today = self.equilibrium(lambda fish: np.where(is_observed, observed, place(fish)), quotas, only_if_passed)
            self._prefer_observed(today.fish)
            return today
        for _ in range(200):
            before = self.preference.copy()
            today = self.course(self.settle(self.gravity(self.rules(None))), place, quotas, self.age)[-1]
            self._prefer_observed(today.fish)
            if np.allclose(self.preference, before, rtol=1e-10, atol=0):
                return today
        raise AssertionError("the reference's preferences did not settle")

    def _calibrate(self):
        """Fits a factor on catchability to each depletion, and unfished biomass to landings."""
        given, relative = (
            np.array([[fleet.get(key, default).get(name, 1) for fleet in self.fleets.values()] for name in self.traits])
            for key, default in (("catchability", dict.fromkeys(self.traits, 0)), ("relative_catchability", {}))
        )
        relative = relative * ["catchability" not in fleet for fleet in self.fleets.values()]
        fitted = self.stocks if relative.any() else []
        landed = [number for number, traits in enumerate(self.traits.values()) if "landings" in traits]
        self.is_calibrated, quotas = bool(fitted or landed), self.rules_today.quotas

        def misses(logs):
            self.catchability = given + relative * (np.exp(logs[: len(fitted), None]) if fitted else 0)
            for number, log in zip(landed, logs[len(fitted) :], strict=True):
                self.stocks[number].resize(np.exp(log))
            self.today = self._today({} if self.is_calibrated and self.age is None else quotas)
            depletions = [f[1].sum() / s.scale / s.depletion for s, f in zip(fitted, self.today.fish, strict=False)]
            return np.log([*depletions, *(self.today.catch[n].sum() / self.stocks[n].landings for n in landed)])

        logs = np.log([0.05] * len(fitted) + [20 * self.stocks[number].landings for number in landed])
        if logs.size:
            logs = root(misses, logs, options={"xtol": 1e-10, "eps": 1e-12, "factor": 0.3}).x
        assert np.abs(misses(logs)).max(initial=0) < 1e-8, "the reference's calibration failed"
        if self.is_calibrated and quotas and self.age is None:
            self.today = self._today(quotas, only_if_passed=quotas)

    def _fit_costs(self):
        """Sets the cost of a unit of effort, by (port, cell)."""
        self.cost = np.zeros_like(self.distance)
        for number, fleet in enumerate(self.fleets.values()):
            own = self.owner == number
            effort, distance, travel = self.today.effort[own], self.distance[own], fleet.get("travel_share", 0)
            relative = self.by_cell(fleet.get("relative_cost", self.is_sea)) * np.ones_like(effort)
            if travel:
                relative = (1 - travel) * relative + travel * distance * np.vdot(effort, relative) / np.vdot(
                    effort, distance
                )
            costs = fleet.get("cost_ratio", 0.5) * (self.prices @ self.today.catch[:, own]).sum()
            self.cost[own] = relative * (fleet["cost"] if "cost" in fleet else costs / np.vdot(effort, relative))

    # Outputs, under the product's names.

    def outputs(self, state):
        value = self.prices @ state.catch - (self.cost * state.effort).sum(axis=1)
        biomass = np.array([now[1].sum() for now in state.fish])
        found = {
            "biomass": biomass,
            "depletion": biomass / [stock.scale for stock in self.stocks],
            "catch": state.catch @ self.owns.T,
            "value": self.owns @ value,
            "effort": self.owns @ state.effort,
        }
        if names := list(dict.fromkeys(filter(None, self.port_names))):
            is_at = 1.0 * np.array([[port == name for port in self.port_names] for name in names])
            found["catch_by_port"], found["value_by_port"] = is_at @ state.catch.sum(axis=0), is_at @ value
            found["catch_by_stock_and_port"] = state.catch @ is_at.T
            found["effort_by_port"] = self.owns * state.effort.sum(axis=1) @ is_at.T
        return found

    def under(self, name, effort_model="gravity", multiplier=1):
        """The long run under a proposal, and the years that lead there."""
        rules = self.rules(name)
        place = getattr(self, effort_model)(rules, multiplier)
        kept = [key for key, tonnes in rules.quotas.items() if self.rules_today.quotas.get(key) == tonnes]
        found = self.outputs(self.equilibrium(place, rules.quotas, kept if self.is_calibrated else ()))
        if years := self.parameters.get("years"):
            course = [self.outputs(state) for state in self.course(self.today, place, rules.quotas, years)]
            for key in {"biomass", "value", "catch_by_port", "value_by_port"} & found.keys():
                found[f"{key}_by_year"] = np.transpose([year[key] for year in course])
            found["catch_by_year"] = np.transpose([year["catch"].sum(axis=1) for year in course])
        return found


def solve(parameters):
    """The outputs by name. Maps are by sea cell."""
    fishery = Fishery(parameters)
    rule = parameters.get("effort_model", "gravity"), parameters.get("effort_multiplier", 1)
    found = fishery.under(parameters.get("proposal"), *rule)
    found |= {f"{key}_today": each for key, each in fishery.outputs(fishery.today).items() if key != "biomass"}
    return found | {"catchability": fishery.catchability, "unfished_biomass": [stock.scale for stock in fishery.stocks]}
