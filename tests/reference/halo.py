"""The halo model in plain Python, one point and one year at a time. `p` maps the public names to values."""

import math
import random

from scipy.optimize import brentq

_SHARED = {
    "growth_rate": 0.57,
    "capacity": 6876526,
    "reserve_share": 0.5,
    "retention_fished": 0.7,
    "retention_reserve": 0.7,
    "price": 1100,
    "catchability": 2e-5,
    "cost_exponent": 1.3,
    "budget": 0,
}
ARTICLE_ECONOMY = {"cost": 3000, "fine": 1095000, "access_fee": 1500, "enforcement_cost": 5000, "detection_rate": 5e-4}
PROOF_ECONOMY = {"cost": 1800, "fine": 9000, "access_fee": 500, "enforcement_cost": 9000, "detection_rate": 1e-3}
DEFAULTS = {
    "published": _SHARED | ARTICLE_ECONOMY | {"lease_fraction": 0.1, "years": 49, "initial_biomass": 5501220.8},
    "proof": _SHARED | PROOF_ECONOMY | {"lease_fraction": 0.7, "years": 29, "initial_biomass": 3507028.26},
}
FORMS = [
    {"variant": variant, "pooled": pooled, "fixed_detection": fixed}
    for variant in DEFAULTS
    for pooled, fixed in ((False, False), (True, False), (False, True))
]


def random_points(count, seed, variant, pooled, fixed_detection):
    """Far beyond the authors' ranges, so that many cycle or collapse; and now and then on the edge of a range."""
    draw = random.Random(seed)

    def spread(low, high):
        return low * (high / low) ** draw.random()

    def share():
        return draw.choice([0.0, 1.0]) if draw.random() < 0.1 else draw.random()

    def point():
        beta = draw.choice([1.3, draw.uniform(1.15, 2.5)])
        p = DEFAULTS[variant] | {
            "variant": variant,
            "lease_fraction": share(),
            "access_fee": spread(10, 3e4),
            "fine": spread(1e3, 1e7),
            "enforcement_cost": spread(500, 5e4),
            "detection_rate": spread(1e-4, 1e-2),
            "budget": draw.choice([0.0, spread(10, 1e6)]),
            "cost_exponent": beta,
            "cost": 75_000 / beta / spread(2e3, 2e5) ** (beta - 1),  # by the effort that a full patch attracts
            "growth_rate": spread(0.2, 2),
            "reserve_share": draw.uniform(0.1, 0.9),
            "retention_fished": share(),
            "retention_reserve": share(),
            "initial_biomass": draw.uniform(0.05, 1.2) * _SHARED["capacity"],
            "years": draw.randrange(60),
        }
        return (
            p
            | ({"pooled_share": share()} if pooled else {})
            | ({"fixed_detection": share()} if fixed_detection else {})
        )

    return [point() for _ in range(count)]


def start(p):
    share = p.get("pooled_share", p.get("reserve_share"))
    return (1 - share) * p["initial_biomass"], share * p["initial_biomass"], 0.0


def yearly_map(p):
    """A function from the state (fished, reserve, fines) to the next one, and to what happened in the year."""
    q, beta, r, capacity = p["catchability"], p["cost_exponent"], p["growth_rate"], p["capacity"]
    pq, beta_c, power = p["price"] * q, beta * p["cost"], 1 / (beta - 1)
    lease, fee, fine, budget = p["lease_fraction"], p["access_fee"], p["fine"], p["budget"]
    alpha, mu, fixed = p["enforcement_cost"], p.get("detection_rate"), p.get("fixed_detection")
    pooled, share = p.get("pooled_share"), p.get("reserve_share")
    stay_fished, stay_reserve = p.get("retention_fished"), p.get("retention_reserve")
    proof = p["variant"] == "proof"

    def effort(margin):
        return (margin / beta_c) ** power if margin > 0 else 0.0

    def year(fished, reserve, fines):
        open_effort, lease_effort = effort(pq * fished), effort(pq * reserve * lease - fee)
        enforcement = (budget + fee * lease_effort + fines) / alpha
        detection = -math.expm1(-mu * enforcement) if fixed is None else fixed
        left = reserve * (1 - q * lease_effort)
        stocks = (reserve * (1 - lease), left * lease) if proof else (left, 0.0)
        poaching = effort(pq * stocks[0] - detection * fine), effort(pq * stocks[1] - detection * fine)
        open_catch, lease_catch = q * open_effort * fished, q * lease_effort * reserve * lease
        illegal_catch = q * (poaching[0] * stocks[0] + poaching[1] * stocks[1])
        fines = detection * fine * (poaching[0] + poaching[1]) if proof else 0.0
        events = (open_effort, lease_effort, poaching, enforcement, detection, open_catch, lease_catch, illegal_catch)
        if pooled is not None:
            total = fished + reserve
            total = max(0.0, total + r * total * (1 - total / capacity) - open_catch - lease_catch - illegal_catch)
            return ((1 - pooled) * total, pooled * total, fines), events
        outside = max(0.0, fished + r * fished * (1 - fished / ((1 - share) * capacity)) - open_catch)
        inside = max(0.0, reserve + r * reserve * (1 - reserve / (share * capacity)) - lease_catch - illegal_catch)
        fished = stay_fished * outside + (1 - stay_reserve) * inside
        return (fished, stay_reserve * inside + (1 - stay_fished) * outside, fines), events

    return year


def run(p, years, state=None):
    """The state after `years` updates."""
    year, state = yearly_map(p), state or start(p)
    for _ in range(years):
        state = year(*state)[0]
    return state


def rest(p, most_years, state=None):
    """The state at which the run stops changing, or None if it does not."""
    year, state = yearly_map(p), state or start(p)
    for number in range(1, most_years + 1):
        allowed = 1e-13 if number < most_years else 1e-11  # weak damping leaves a flicker of rounding error
        last, state = state, year(*state)[0]
        fish_moved = abs(state[0] - last[0]) + abs(state[1] - last[1])
        if fish_moved <= allowed * (state[0] + state[1]) and abs(state[2] - last[2]) <= 1e-9 * state[2] + 1e-200:
            return state
    return None


def empties_a_patch(p):
    """Whether, in the final year, the fleets seek more than a patch holds."""
    fished, reserve, fines = run(p, p["years"])
    apart = p | {"retention_fished": 1, "retention_reserve": 1}
    following = yearly_map(apart)(fished, reserve, fines)[0][:2]
    return sum(following) == 0 if "pooled_share" in p else 0 in following


def final_year(p):
    """The outputs after `years`. Catches are what the fleets seek, whether or not the patch holds that much."""
    state = run(p, p["years"])
    following, (open_effort, lease_effort, poaching, enforcement, detection, *catches) = yearly_map(p)(*state)
    fees, fines = p["access_fee"] * lease_effort, detection * p["fine"] * sum(poaching)
    outputs = {
        "biomass": state[0] + state[1],
        "biomass_fished": state[0],
        "biomass_reserve": state[1],
        "effort_open": open_effort,
        "effort_lease": lease_effort,
        "effort_illegal": sum(poaching),
        "effort_enforcement": enforcement,
        "detection": detection,
        "fee_income": fees,
        "fine_income": fines,
        "biomass_change": sum(following[:2]) / sum(state[:2]) - 1 if sum(state[:2]) else 0.0,
    }
    fleets = {"open": ([open_effort], 0), "lease": ([lease_effort], fees), "illegal": (poaching, fines)}
    for (fleet, (efforts, paid)), catch in zip(fleets.items(), catches, strict=True):
        costs = sum(p["cost"] * each ** p["cost_exponent"] for each in efforts)
        outputs |= {f"catch_{fleet}": catch, f"profit_{fleet}": p["price"] * catch - costs - paid}
    return outputs


def pooled_equilibrium(p):
    """X and dX/dL for the proof's pooled stock under constant detection, from the scalar equation G(X, L) = 0."""
    q, beta, r, capacity = p["catchability"], p["cost_exponent"], p["growth_rate"], p["capacity"]
    pq, f, lease, fine = p["price"] * q, p["pooled_share"], p["lease_fraction"], p["fixed_detection"] * p["fine"]

    def fleet(x, share, charge):
        margin = pq * x * share - charge
        effort = (margin / (beta * p["cost"])) ** (1 / (beta - 1)) if margin > 0 else 0.0
        d = effort / ((beta - 1) * margin) if margin > 0 else 0.0
        return {"u": share, "e": effort, "d": d, "a": effort + pq * x * share * d}

    def fleets(x):
        leased = fleet(x, f * lease, p["access_fee"])
        after = fleet(x, f * lease * (1 - q * leased["e"]), fine)
        return fleet(x, 1 - f, 0), leased, fleet(x, f * (1 - lease), fine), after

    x = brentq(lambda x: q * sum(k["u"] * k["e"] for k in fleets(x)) - r * (1 - x / capacity), 0, capacity, rtol=1e-15)
    _, leased, no_take, after = fleets(x)
    thinning = 1 - q * leased["e"] - pq * q * x * f * lease * leased["d"]
    by_lease = q * f * (leased["a"] - no_take["a"] + after["a"] * thinning)
    crowded_out = q * (f * lease) ** 2 * leased["d"] * after["a"]
    by_biomass = r / capacity + pq * q * (sum(k["u"] ** 2 * k["d"] for k in fleets(x)) - crowded_out)
    return x, -by_lease / by_biomass
