from types import SimpleNamespace

import numpy as np
import pytest

from tests.reference import edom as reference


@pytest.fixture
def random_case():
    return _random_case


def _random_case(seed, columns=12, mortality=0.12):
    """A typed map with stocks and two fleets: as parameters, and as the dense reference takes them."""
    rng = np.random.default_rng(seed)
    shape, cell_km = (rng.integers(1, 4), rng.integers(3, columns)), 10 ** rng.uniform(-0.2, 1.5)
    rows = np.where(rng.random(shape) < 0.25, np.nan, rng.random(shape) * (rng.random(shape) < 0.8))
    rows[0, :2] = 0.6
    sea = ~np.isnan(rows)
    centres, area, habitat = reference.cells_of(rows, cell_km)
    names = rng.permutation(list(reference.STOCKS))[: rng.integers(1, 4)].tolist()
    traits = {
        name: reference.STOCKS[name] | {"emigration": rng.choice([0.01, 0.4]), "larval_km": cell_km * rng.uniform(1, 9)}
        for name in names
    }
    concentration, drift, output = rng.choice([0, 0.5, 1]), rng.choice([0, 0.5 * cell_km]), rng.uniform(0.2, 1, shape)
    prices, catchability = rng.uniform(0.5, 3, len(names)), rng.uniform(0.3, 1.7, (len(names), 2)) * mortality
    closed, effort = rng.random((2, *shape)) < 0.3, rng.random((2, *shape)) * cell_km**2
    closed[:, 0, 0] = False
    relative_cost = rng.uniform(0.5, 1.5, (2, *shape))
    cost = 0.2 * prices * [traits[name]["unfished_biomass"] for name in names] @ catchability / area.sum()
    fleets = {
        name: {
            "catchability": dict(zip(names, catchability[:, g], strict=True)),
            "cost": cost[g],
            "relative_cost": relative_cost[g],
            "effort": effort[g],
            "closed": closed[g],
        }
        for g, name in enumerate(["trawl", "line"])
    }
    return SimpleNamespace(
        parameters={
            "habitat": rows,
            "cell_km": cell_km,
            "stocks": {name: traits[name] | {"price": price} for name, price in zip(names, prices, strict=True)},
            "fleets": fleets,
            "larval_concentration": concentration,
            "drift_km": drift,
            "drift_bearing": 150,
            "larval_output": output,
        },
        stocks=[
            reference.Stock(
                each, centres, area, habitat, concentration, drift * np.array([0.5, 0.75**0.5]), output[sea]
            )
            for each in traits.values()
        ],
        sea=sea,
        prices=prices,
        catchability=catchability,
        effort=effort[:, sea],
        is_open=~closed[:, sea],
        cost=cost[:, None] * relative_cost[:, sea],
    )
