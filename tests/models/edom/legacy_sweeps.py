"""Small sweeps that between them use every input that release 0177118 keyed."""

MAP = {"habitat": [[0.2, 0.9, None], [0.5, 0.1, 0.7]], "cell_km": 6}
WEST, EAST, ROWS = [[1, 0, 0], [1, 0, 0]], [[0, 0, 0], [0, 0, 1]], [[1, 2, 0], [3, 4, 5]]
TWO_STOCKS = {"lingcod": {"max_harvest_rate": 0.05, "price": 3}, "cabezon": {"emigration": 0, "habitat": EAST}}
EFFORT_GRID = {
    "effort_model": ["fixed", "gravity", "open_access", "optimised"],
    "effort_multiplier": [0.5, 1],
    "optimised_fleet": ["all", "sport"],
}
DESIGNS = {
    "plain": WEST,
    "habitat": {"design": {"habitat_fraction": 0.3}},
    "biomass": {"design": {"biomass_fraction": {"lingcod": 0.1}, "locked_out": EAST, "compactness": 2, "trials": 60}},
    "blocks": [{"closed": EAST, "fleets": "sport"}, {"design": {"biomass_fraction": 0.4, "block_km": 12}}],
    "own_rule": {"design": {"habitat_fraction": 0.5, "locked_in": WEST, "effort_model": "optimised"}},
    "own_multiplier": {"design": {"habitat_fraction": 0.5, "effort_multiplier": 0.25}},
}
FLEETS = {
    "trawl": {"catchability": {"lingcod": 0.2, "cabezon": 0}, "cost": 2, "effort": ROWS, "relative_cost": ROWS},
    "line": {"catchability": {"lingcod": 0.1, "cabezon": 0.3}, "cost_ratio": 0.7, "total_effort": 9, "closed": WEST},
}
MATRIX = [[(1 + source * target) % 4 / 8 for target in range(5)] for source in range(5)]
SWEEPS = {
    "defaults": {"fixed": MAP},
    "effort": {"fixed": MAP | {"stocks": TWO_STOCKS}, "grid": EFFORT_GRID},
    "one_fleet": {"fixed": MAP | {"fleets": "sport", "maps": False}, "grid": EFFORT_GRID},
    "designs": {
        "fixed": MAP | {"stocks": TWO_STOCKS, "proposals": DESIGNS},
        "grid": EFFORT_GRID | {"effort_model": ["fixed", "gravity", "optimised"], "proposal": list(DESIGNS)},
    },
    "fleets": {"fixed": MAP | {"stocks": TWO_STOCKS, "fleets": FLEETS, "proposals": {"east": EAST}}},
    "larvae": {
        "fixed": MAP | {"larval_output": ROWS, "drift_km": 2, "stocks.cabezon.connectivity": MATRIX},
        "grid": {"drift_bearing": [0, 200], "larval_concentration": [0, 0.5]},
    },
    "transients": {
        "fixed": MAP | {"years": 5, "discount_rate": 0.1, "stocks.lingcod.recruit_age": 2},
        "grid": {"start": ["today", "unfished"], "recruitment_noise": [0, 0.3]},
        "replicates": 2,
    },
    "sample": {
        "fixed": MAP,
        "sample": {"method": "lhs", "n": 4, "ranges": {"effort_multiplier": [0, 2], "stocks.lingcod.price": [1, 2]}},
    },
}
