"""The scale model as its equations read: every age in every patch, stepped year by year.

It shares no code and no shortcut with the product. The life histories are the tables of Takashina and Baskett.
"""

import itertools

import numpy as np

COMMON = {"capacity": 15000, "price": 1, "cost": 3000, "fishing_age": "balanced", "maturity_age": 3}
SPECIES = {
    "cabezon": {
        "asymptotic_length": 62.12,
        "growth_rate": 0.18,
        "zero_length_age": -1.06,
        "weight_coefficient": 9.2e-6,
        "weight_exponent": 3.187,
        "fecundity_intercept": 27300,
        "fecundity_per_kg": 15300,
        "fecundity_coefficient": 0,
        "fecundity_exponent": 0,
        "max_age": 15,
        "legal_age": 4,
        "natural_mortality": 0.25,
        "dispersal_km": 100,
        "settler_survival": 5e-4,
    },
    "red_abalone": {
        "asymptotic_length": 19.24,
        "growth_rate": 0.2174,
        "zero_length_age": 0,
        "weight_coefficient": 1.69e-4,
        "weight_exponent": 3.02,
        "fecundity_intercept": 0,
        "fecundity_per_kg": 0,
        "fecundity_coefficient": 15.32,
        "fecundity_exponent": 4.518,
        "max_age": 30,
        "legal_age": 8,
        "natural_mortality": 0.15,
        "dispersal_km": 5,
        "settler_survival": 1e-6,
    },
}


def random_coast(seed, replicate, phi, patches=128, clipping="after"):
    noise = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[replicate])).standard_normal(patches)
    series = [0.0]
    for shock in noise:
        series.append(phi * (max(series[-1], 0) if clipping == "inside" else series[-1]) + shock)
    return np.maximum(series[1:], 0)


def surveyed_coast(seed, replicate, habitat, error, error_km=0, kind="proportional"):
    shocks = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[replicate, 0])).standard_normal(len(habitat))
    patch = np.arange(len(habitat))
    correlation = np.exp(-np.abs(patch[:, None] - patch) / error_km) if error_km else np.eye(patch.size)
    errors = np.linalg.cholesky(correlation) @ shocks
    if kind == "additive":
        seen = np.clip(habitat + error * np.mean(habitat) * errors, 0, None)
        return seen / seen.sum() * np.sum(habitat)
    return habitat * (1 + error**2) ** -0.5 * np.exp(np.sqrt(np.log(1 + error**2)) * errors)


def _life(p, effort):
    """Weight and eggs by age, survival into each later age, and dispersal between patches."""
    age = np.arange(1, p["max_age"] + 1)
    length = p["asymptotic_length"] * (1 - np.exp(-p["growth_rate"] * (age - p["zero_length_age"])))
    weight = p["weight_coefficient"] * length ** p["weight_exponent"]
    eggs = p["fecundity_intercept"] + p["fecundity_per_kg"] * weight
    eggs = (eggs + p["fecundity_coefficient"] * length ** p["fecundity_exponent"]) * (age >= p["maturity_age"])
    first_killed = p["legal_age"] + 1 if p["fishing_age"] == "balanced" else p["legal_age"]
    survival = np.exp(-p["natural_mortality"] - effort[..., None] * (age[1:] >= first_killed))
    decay, patch = np.arcsinh(1 / p["dispersal_km"]), np.arange(effort.shape[-1])
    dispersal = np.tanh(decay / 2) * np.exp(-decay * np.abs(patch[:, None] - patch))
    return age, weight, eggs, survival, dispersal


def equilibrium(habitat, effort, species="cabezon", tolerance=1e-12, **changes):
    """`effort` is by patch, with any leading dimensions for several plans at once."""
    p = COMMON | SPECIES[species] | changes
    habitat, effort = np.asarray(habitat, float), np.asarray(effort, float)
    age, weight, eggs, survival, dispersal = _life(p, effort)
    room = p["capacity"] * habitat

    fish = np.broadcast_to(room[:, None] * np.exp(-p["natural_mortality"] * (age - 1)), (*effort.shape, age.size))
    for _ in range(100_000):
        settlers = p["settler_survival"] * (fish @ eggs) @ dispersal
        recruits = settlers * room / np.maximum(room + settlers, 1e-300)
        fish, last_year = np.concatenate([recruits[..., None], fish[..., :-1] * survival], axis=-1), fish
        if np.abs(fish - last_year).max() <= tolerance * room.max():
            break
    else:
        raise AssertionError("the reference did not settle")

    mortality = effort + p["natural_mortality"]
    catch = effort / mortality * (1 - np.exp(-mortality)) * (fish @ (weight * (age >= p["legal_age"])))
    profit = p["price"] * catch - p["cost"] * effort
    return {
        "profit": profit.sum(-1),
        "biomass": (fish @ weight).sum(-1),
        "catch": catch.sum(-1),
        "reserve_fraction": (effort[..., habitat > 0] == 0).mean(-1),
        "mean_effort": effort.sum(-1) / np.maximum((effort > 0).sum(-1), 1),
        "unprofitable_patches": (profit < 0).sum(-1),
    }


def best_profit(habitat, strategy, scale_km, efforts, **parameters):
    """By trying every plan."""
    units = -(-len(habitat) // scale_km)
    if strategy == "FE":
        plans = list(itertools.product([0, *efforts], repeat=units))
    else:
        plans = [plan for effort in efforts for plan in itertools.product([0, effort], repeat=units)]
    by_patch = np.repeat(plans, scale_km, axis=1)[:, : len(habitat)]
    return equilibrium(habitat, by_patch, tolerance=1e-10, **parameters)["profit"].max()


def best_unequal_profits(habitat, most_units, efforts, species="cabezon", **changes):
    """By strategy, a list for 1 to `most_units` units, by trying every set of boundaries with every plan.

    There are too many to step year by year, so these are stepped a generation at a time.
    """
    p, efforts = COMMON | SPECIES[species] | changes, np.array([0, *efforts])
    plans, units = [], []
    for count in range(1, most_units + 1):
        levels = [each for each in itertools.product(range(efforts.size), repeat=count) if np.diff(each).all()]
        for cuts in itertools.combinations(range(1, len(habitat)), count - 1):
            plans.append(np.repeat(levels, np.diff([0, *cuts, len(habitat)]), axis=1))
            units += [count] * len(levels)
    plans, units = np.concatenate(plans), np.array(units)

    age, weight, eggs, survival, _ = _life(p, efforts)
    alive, mortality = np.cumprod(np.insert(survival, 0, 1, axis=1), axis=1), efforts + p["natural_mortality"]
    catch = efforts / mortality * (1 - np.exp(-mortality)) * (alive @ (weight * (age >= p["legal_age"])))
    spawn, dispersal = p["settler_survival"] * (alive @ eggs)[plans], _life(p, np.zeros(len(habitat)))[-1]
    room = p["capacity"] * np.asarray(habitat, float)
    recruits, moving, profit = np.tile(room, (len(plans), 1)), np.arange(len(plans)), np.empty(len(plans))
    revenue, cost = p["price"] * catch[plans], p["cost"] * efforts[plans].sum(axis=1)
    floor = 0.0  # the profit of a closed coast
    while moving.size:
        parents = recruits[moving]
        settlers = (spawn[moving] * parents) @ dispersal
        recruits[moving] = young = settlers * room / np.maximum(room + settlers, 1e-300)
        profit[moving] = (revenue[moving] * young).sum(axis=1) - cost[moving]
        # From a full coast the stock only falls, so a plan that is behind a settled single unit stays behind.
        settled = (parents - young).max(axis=1) <= 1e-11 * room.max()
        floor = profit[moving[settled & (units[moving] == 1)]].max(initial=floor)
        moving = moving[~settled & (profit[moving] > floor)]
    uniform = ((plans == 0) | (plans == plans.max(axis=1, keepdims=True))).all(axis=1)
    return {
        strategy: [profit[allowed & (units <= count)].max() for count in range(1, most_units + 1)]
        for strategy, allowed in (("UE", uniform), ("FE", True))
    }
