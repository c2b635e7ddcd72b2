"""Small typed studies that combine baselines, shares, ports, observed effort, quotas and the rest at random."""

import copy

import numpy as np
from numpy.testing import assert_allclose

from fishsweep import evaluate
from tests.reference import spatial as reference

FEATURES = (
    "baseline", "baseline_years", "calibrated", "shares", "repeal", "fixed", "ports", "observed", "outside_larvae",
    "quota", "quotas", "baseline_quota", "landings", "sea",
)  # fmt: skip
FLEETS = ("trawl", "line")  # not in order of name, like the stocks and the ports
STOCKS = ("lingcod", "cabezon")
_USUAL_CATCH = {"lingcod": 1200, "cabezon": 110}  # tonnes


def some_features(seed, share=0.35):
    """About that share of the features."""
    rng = np.random.default_rng([seed, 1])
    return {feature for feature in FEATURES if rng.random() < share}


def random_study(seed, features):
    """Parameters for `evaluate`, with the proposals `now` (the baseline, if there is one) and `new` (in force)."""
    rng, features = np.random.default_rng(seed), set(features)
    if features & {"baseline_years", "repeal", "observed", "baseline_quota"}:
        features.add("baseline")
    shape, cell_km = (3, int(rng.integers(4, 6))), float(rng.uniform(3, 6))
    habitat = rng.uniform(0.1, 1, shape)
    habitat[: rng.integers(1, 3), 2] = np.nan  # a headland
    sea = ~np.isnan(habitat)

    def closure(most=1.0):
        shares = rng.choice([0.25, 0.6, 1], shape) if "shares" in features else 1.0
        closed = most * shares * (rng.random(shape) < 0.3)
        closed[0, 0] = closed[0, -1] = 0
        closed[2, rng.integers(shape[1])] = most
        return closed.tolist()

    stocks = {name: {"price": rng.uniform(1, 3), "recruit_age": int(rng.integers(1, 6))} for name in STOCKS}
    fleets = {name: {"relative_cost": rng.uniform(0.5, 1.5, shape).tolist()} for name in FLEETS}
    for fleet in fleets.values():
        fleet["total_effort"] = rng.uniform(0.3, 0.6) * sea.sum() * cell_km**2
        rates = {name: rng.uniform(0.04, 0.11) for name in STOCKS}
        if "calibrated" in features:
            fleet |= {"relative_catchability": {name: 10 * q for name, q in rates.items()}, "cost_ratio": 0.4}
        else:
            fleet |= {"catchability": rates, "cost": rng.uniform(0.5, 2)}
    if "calibrated" in features:
        for stock in stocks.values():
            stock["depletion"] = rng.uniform(0.45, 0.75)
    if "outside_larvae" in features:
        stocks[rng.choice(STOCKS)]["outside_larvae"] = rng.uniform(0.1, 1)
    if "landings" in features:
        stocks["cabezon"]["landings"] = rng.uniform(80, 140)
    if "ports" in features:
        places = {"west": (0, 0), "east": (shape[1] - 1, 0), "south": (1, 2)}
        for name, ports in zip(FLEETS[: rng.integers(1, 3)], (["west", "east"], ["west", "south"]), strict=False):
            fleets[name] |= {"travel_km": rng.uniform(2, 4) * cell_km, "travel_share": rng.choice([0, 0.3, 0.7])}
            fleets[name]["ports"] = {
                port: {"x_km": places[port][0] * cell_km, "y_km": places[port][1] * cell_km, "share": share}
                for port, share in zip(ports, rng.dirichlet([5, 5]), strict=True)
            }
    if "observed" in features:
        fleet = fleets[rng.choice(FLEETS)]
        fleet["effort"] = (rng.uniform(0.3, 1.7, shape) * fleet.pop("total_effort") / sea.sum()).tolist()

    # The reference takes a preference from the next cells only, so it needs an observation near each reopened cell.
    reopens = features & {"repeal", "baseline_years"}
    now = [{"closed": closure(0.8 if "observed" in features and reopens else 1)}]
    if "baseline_quota" in features:
        now.append({"quota": {"lingcod": rng.uniform(0.5, 1.3) * _USUAL_CATCH["lingcod"]}})
    new = ["baseline"] if "baseline" in features else []
    if "repeal" in features:
        new.append({"open": (1 * (rng.random(shape) < 0.5)).tolist(), "fleets": list(FLEETS[: rng.integers(1, 3)])})
    new.append({"closed": closure()})
    if "shares" in features:
        new.append({"closed": closure(), "fleets": ["line"], "compliance": 0.8})
    if "quota" in features:
        stock = str(rng.choice(STOCKS))
        new.append({"quota": {stock: rng.uniform(0.3, 0.9) * _USUAL_CATCH[stock]}})
    if "quotas" in features:
        for stock, fleet in zip(STOCKS, rng.permutation(FLEETS).tolist(), strict=True):
            new.append({"quota": {stock: rng.uniform(0.1, 0.5) * _USUAL_CATCH[stock]}, "fleets": [fleet]})

    study = {
        "habitat": habitat.tolist(),
        "cell_km": cell_km,
        "stocks": stocks,
        "fleets": fleets,
        "proposals": {"now": now, "new": new},
        "proposal": "new",
        "effort_model": "fixed" if "fixed" in features else "gravity",
        "effort_multiplier": float(rng.choice([1, 1, 0.7, 1.3])),
        "routes": "sea" if "sea" in features else "straight",
        "years": 8,
    }
    if "baseline" in features:
        study["baseline"] = "now"
    if "baseline_years" in features:
        study["baseline_years"] = int(rng.integers(0, 12))
    return study


def under(effort_model, study):
    """The study with another effort model, less what that model refuses."""
    study = copy.deepcopy(study) | {"effort_model": effort_model}
    if effort_model == "open_access":
        study["proposals"] = {
            name: [entry for entry in entries if "quota" not in entry] for name, entries in study["proposals"].items()
        }
    for fleet in study["fleets"].values() if effort_model == "profit" else ():
        if "effort" in fleet:
            fleet["total_effort"] = np.sum(fleet.pop("effort"))
        if "ports" in fleet:
            fleet["travel_share"] = fleet["travel_share"] or 0.2
    return study


def sea_of(study):
    return ~np.isnan(np.array(study["habitat"], float))


def assert_matches_the_reference(study):
    """Compares every output that the reference gives, and returns the product's point."""
    point, expected = evaluate("edom", **study), reference.solve(study)
    if "baseline" not in study:
        del expected["effort_today"]
    if not any("landings" in stock for stock in study["stocks"].values()):
        del expected["unfished_biomass"]
    for name, values in expected.items():
        ours = point[name].values[..., sea_of(study)] if "x" in point[name].dims else point[name].values
        assert_allclose(ours, values, rtol=2e-6, atol=1e-6 * np.abs(values).max(), err_msg=name)
    return point
