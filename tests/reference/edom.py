"""EDOM as its equations read: dense matrices between all cells, and one year after another.

It shares no code with the product. The stocks are Table 1 of Walters, Hilborn and Costello.
"""

import numpy as np

TRAITS = (
    "survival growth_intercept growth_slope recruit_weight compensation larval_km emigration adult_km home_range_km"
)
STOCKS = {
    name: dict(zip([*TRAITS.split(), "unfished_biomass"], row, strict=True))
    for name, row in {
        "lingcod": (0.84, 1.17, 0.95, 2.23, 10, 10, 0.01, 5, 10, 30000),
        "cabezon": (0.78, 0.42, 0.93, 0.57, 5, 45, 0.01, 5, 0.5, 3500),
        "black_rockfish": (0.79, 0.19, 0.90, 0.74, 2, 45, 0.01, 5, 7, 24000),
        "canary_rockfish": (0.94, 0.25, 0.96, 0.28, 20, 45, 0.02, 10, 3, 80000),
    }.items()
}


def cells_of(rows, cell_km):
    """The centres, areas and values of a typed map's sea cells."""
    rows = np.array(rows, float)
    sea = ~np.isnan(rows)
    return np.argwhere(sea)[:, ::-1] * float(cell_km), np.full(sea.sum(), float(cell_km) ** 2), rows[sea]


def bell(centres, sd, drift=(0, 0)):
    if sd == 0:
        return np.eye(len(centres))
    return np.exp(-((centres[:, None] - centres - drift) ** 2).sum(axis=2) / (2 * sd**2))


class Stock:
    def __init__(
        self, traits, centres, area, habitat, concentration=1, drift=(0, 0), output=1, larvae=None, tolerance=1e-13
    ):
        vars(self).update(traits, area=area, tolerance=tolerance)
        self.home = bell(centres, self.home_range_km) * area
        self.home /= self.home.sum(axis=1, keepdims=True)
        away = bell(centres, self.adult_km) * (1 - np.eye(len(area)))
        moves = away.sum(axis=0) > 1e-12
        away = away * area[:, None] * moves
        self.move = np.diag(1 - self.emigration * moves) + self.emigration * away / np.where(moves, away.sum(axis=0), 1)
        finding = np.where(habitat > 0, np.where(habitat > 0, habitat, 1) ** (concentration - 1), 0)
        self.larvae = finding[:, None] * (bell(centres, self.larval_km, drift) if larvae is None else larvae) * output
        self.room = habitat * area
        per_recruit = self.survival * self.growth_intercept / (1 - self.survival) + self.recruit_weight
        guess = self.room * per_recruit / (1 - self.growth_slope * self.survival)
        self.larvae /= guess @ self.larvae @ guess / guess.sum()
        self.scale = guess.sum()
        numbers, biomass = self.equilibrium(0, (self.room / (1 - self.survival), guess))
        factor = self.unfished_biomass / biomass.sum()
        self.room, self.larvae, self.scale = self.room * factor, self.larvae / factor, self.unfished_biomass
        self.unfished = numbers * factor, biomass * factor

    def recruits(self, biomass):
        settlers = self.larvae @ biomass
        return self.room * self.compensation * settlers / (1 + (self.compensation - 1) * settlers)

    def year(self, fishing, fish, recruits):
        (numbers, biomass), survival = fish, self.survival * np.exp(-fishing)
        grown = survival * (self.growth_intercept * numbers + self.growth_slope * biomass)
        return self.move @ (survival * numbers) + recruits, self.move @ grown + self.recruit_weight * recruits

    def equilibrium(self, fishing, fish):
        for _ in range(200_000):
            fish, last = self.year(fishing, fish, self.recruits(fish[1])), fish
            if np.abs(fish[1] - last[1]).sum() <= self.tolerance * self.scale:
                return fish
        raise AssertionError("the reference did not settle")

    def mortality(self, catchability, effort):
        return self.home @ (catchability @ effort / self.area)

    def catch(self, catchability, effort, biomass):
        fishing = np.maximum(self.mortality(catchability, effort), 1e-300)
        return catchability * (effort / self.area @ (self.home.T @ (biomass * -np.expm1(-fishing) / fishing)))


def under_fixed(stocks, catchability, effort, start=None):
    """Each stock's (numbers, biomass). `catchability` is by (stock, fleet), and `effort` by (fleet, cell)."""
    start = start or [stock.unfished for stock in stocks]
    return [
        stock.equilibrium(stock.mortality(q, effort), fish)
        for stock, q, fish in zip(stocks, catchability, start, strict=True)
    ]


def gravity(stocks, prices, catchability, totals, is_open, fish):
    exposed = np.array([stock.home.T @ biomass for stock, (_, biomass) in zip(stocks, fish, strict=True)])
    weights = is_open * ((catchability.T * prices) @ exposed)
    return totals[:, None] * weights / weights.sum(axis=1, keepdims=True)


def under_gravity(stocks, prices, catchability, totals, is_open, tolerance=1e-11):
    """The fish, and the effort."""
    fish = [stock.unfished for stock in stocks]
    effort = gravity(stocks, prices, catchability, totals, is_open, fish)
    for _ in range(2000):
        fish = under_fixed(stocks, catchability, effort, fish)
        change = gravity(stocks, prices, catchability, totals, is_open, fish) - effort
        if np.abs(change).sum() <= tolerance * totals.sum():
            return fish, effort
        effort = effort + 0.2 * change
    raise AssertionError("the reference's effort did not settle")


def catches(stocks, catchability, effort, fish):
    return np.array(
        [stock.catch(q, effort, biomass) for stock, q, (_, biomass) in zip(stocks, catchability, fish, strict=True)]
    )


def course_under_gravity(stocks, prices, catchability, totals, is_open, years, recruit_age=4):
    """Biomass and catch by (stock, year), from the unfished state."""
    fish = [stock.unfished for stock in stocks]
    unborn = [[stock.recruits(stock.unfished[1])] * (recruit_age - 1) for stock in stocks]
    biomass, catch = np.empty((2, len(stocks), years + 1))
    for year in range(years + 1):
        effort = gravity(stocks, prices, catchability, totals, is_open, fish)
        for s, (stock, q) in enumerate(zip(stocks, catchability, strict=True)):
            fishing = stock.mortality(q, effort)
            biomass[s, year], catch[s, year] = fish[s][1].sum(), fish[s][1] @ -np.expm1(-fishing)
            unborn[s].append(stock.recruits(fish[s][1]))
            fish[s] = stock.year(fishing, fish[s], unborn[s].pop(0))
    return biomass, catch


def exposure_slopes(stock, fishing, fish):
    """The slope of exposed biomass in each cell (rows) in catchability times effort in each cell (columns)."""
    (numbers, biomass), survival, identity = fish, stock.survival * np.exp(-fishing), np.eye(len(fishing))
    alpha, rho, moved = stock.growth_intercept, stock.growth_slope, stock.move * survival
    crowding = 1 + (stock.compensation - 1) * (stock.larvae @ biomass)
    recruits = (stock.room * stock.compensation / crowding**2)[:, None] * stock.larvae
    year = np.block([[moved, recruits], [alpha * moved, rho * moved + stock.recruit_weight * recruits]])
    losses = np.vstack([moved * numbers, moved * (alpha * numbers + rho * biomass)])
    in_mortality = np.linalg.solve(np.eye(len(year)) - year, -losses)[len(identity) :]
    return stock.home.T @ in_mortality @ stock.home / stock.area


def equation_8(stocks, prices, catchability, cost, is_open, effort, weight=0.1):
    """The paper's iteration for the best effort, with exact derivatives. Yields each effort and its total value."""
    fish, appeal = None, catchability.T * prices
    while True:
        fish = under_fixed(stocks, catchability, effort, fish)
        yield effort, prices @ catches(stocks, catchability, effort, fish).sum(axis=1) - (cost * effort).sum()
        each = list(zip(stocks, catchability, fish, strict=True))
        exposed = np.array([stock.home.T @ now[1] / stock.area for stock, _, now in each])
        slopes = np.array(
            [exposure_slopes(stock, stock.mortality(q, effort), now) / stock.area[:, None] for stock, q, now in each]
        )
        best = np.empty_like(effort)
        for fleet, own in enumerate(effort):
            in_effort = np.tensordot(appeal[fleet] * catchability[:, fleet], slopes, 1)
            local = in_effort.diagonal()
            best[fleet] = -(appeal[fleet] @ exposed - cost[fleet] + own @ in_effort - own * local) / local
        effort = is_open * np.maximum(weight * best + (1 - weight) * effort, 0)


def many_equilibria(stocks, prices, catchability, cost, effort, by_gravity=False, tolerance=1e-11):
    """Total value, and each stock's biomass over unfished, for many maps of `effort` by (map, fleet, cell) at once.

    By gravity, each fleet keeps its total, and may fish wherever it has effort at first.
    """
    totals, is_open = effort.sum(axis=2, keepdims=True), effort > 0
    fish = [[np.tile(each, (len(effort), 1)) for each in stock.unfished] for stock in stocks]
    for _ in range(50_000):
        change, revenue, drawn = 0, 0, 0
        for s, (stock, price, q) in enumerate(zip(stocks, prices, catchability, strict=True)):
            (numbers, biomass), escaping = (
                fish[s],
                np.exp(-(np.tensordot(q, effort, (0, 1)) / stock.area) @ stock.home.T),
            )
            settlers, survival = biomass @ stock.larvae.T, stock.survival * escaping
            recruits = stock.room * stock.compensation * settlers / (1 + (stock.compensation - 1) * settlers)
            grown = survival * (stock.growth_intercept * numbers + stock.growth_slope * biomass)
            fish[s] = (
                (survival * numbers) @ stock.move.T + recruits,
                grown @ stock.move.T + stock.recruit_weight * recruits,
            )
            change = max(change, np.abs(fish[s][1] - biomass).max() / stock.scale)
            revenue += price * biomass * (1 - escaping)
            drawn += price * q[:, None] * (biomass @ stock.home)[:, None] if by_gravity else 0
        if change <= tolerance:
            depletions = [biomass.sum(axis=1) / stock.scale for stock, (_, biomass) in zip(stocks, fish, strict=True)]
            return revenue.sum(axis=1) - (cost * effort).sum(axis=(1, 2)), np.transpose(depletions)
        if by_gravity:
            weights = is_open * drawn
            effort = 0.8 * effort + 0.2 * totals * weights / np.maximum(weights.sum(axis=2, keepdims=True), 1e-300)
    raise AssertionError("the reference did not settle")
