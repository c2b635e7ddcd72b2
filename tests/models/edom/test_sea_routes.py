"""EDOM with routes by sea, beside the dense reference."""

import numpy as np
import pytest

from fishsweep import evaluate
from fishsweep.models.edom.solver import movement
from fishsweep.models.edom.solver.populations import EdomPopulations
from fishsweep.study.study import one_point
from tests.reference import edom as reference
from tests.reference import sea_routes

_RANDOM = np.random.default_rng(4)
HABITAT = np.where(_RANDOM.random((7, 9)) < 0.3, np.nan, _RANDOM.uniform(0.1, 1, (7, 9)))
SEA = ~np.isnan(HABITAT)
LINGCOD = reference.STOCKS["lingcod"] | {"emigration": 0.4, "home_range_km": 3}


def parameters(traits, habitat=HABITAT, **more):
    return {"habitat": habitat, "cell_km": 2, "routes": "sea", "stocks": {"lingcod": traits}, **more}


def model_of(given):
    scenario = one_point("edom", given, 0, 0).blocks[0].settings["scenario"]
    return EdomPopulations(scenario.seascape, scenario.biology)


@pytest.mark.parametrize(
    ("adult_km", "larval_km", "drift"), [(5, 10, 0), (0.3, 3, 4), (0.002, 80, 0), (80, 80, 20), (0, 0, 0)]
)
def test_the_equilibrium_matches_the_dense_reference(adult_km, larval_km, drift):
    traits = LINGCOD | {"adult_km": adult_km, "larval_km": larval_km}
    effort = np.random.default_rng(5).uniform(0, 4, SEA.shape) * SEA
    fleets = {"boats": {"catchability": {"lingcod": 0.2}, "cost": 1, "effort": effort}}
    point = evaluate("edom", **parameters(traits, fleets=fleets, effort_model="fixed", drift_km=drift))
    stock, catchability = sea_routes.stock(traits, SEA, 2.0, HABITAT[SEA], (drift, 0)), np.array([[0.2]])
    fish = reference.under_fixed([stock], catchability, effort[SEA][None])
    np.testing.assert_allclose(point.biomass_map.values[0][SEA], fish[0][1], rtol=1e-7, atol=1e-6)
    np.testing.assert_allclose(point.catch, reference.catches([stock], catchability, effort[SEA][None], fish), 1e-7)


@pytest.mark.parametrize(("larval_km", "drift"), [(6, 0), (6, 5), (80, 0), (80, 30)])
def test_the_adjoint_matches_finite_differences(larval_km, drift):
    model = model_of(parameters(LINGCOD | {"larval_km": larval_km}, drift_km=drift, drift_bearing=150))
    solver, (fishing, weights, direction) = model.adjoint_solver(), np.random.default_rng(6).random((3, 1, SEA.sum()))
    fishing *= 0.1

    def objective(step):
        state = solver.equilibrium(fishing + step * direction, model.unfished, 1e-12)
        return (weights * model.biomass(state)).sum()

    gradient = solver.gradient(fishing, solver.equilibrium(fishing, model.unfished, 1e-12), weights, 1e-12)
    assert (gradient * direction).sum() == pytest.approx((objective(1e-5) - objective(-1e-5)) / 2e-5, rel=1e-6)


@pytest.mark.parametrize("emigration", [0.3, 1])
def test_adults_are_neither_made_nor_lost_where_the_diagonal_is_estimated(emigration):
    habitat = np.where(np.random.default_rng(7).random((45, 50)) < 0.25, np.nan, 0.5)
    arrays = model_of(parameters(LINGCOD | {"adult_km": 12, "emigration": emigration}, habitat)).arrays
    cells, rows = arrays.by_cell.shape[2], arrays.by_cell[0]
    for cell in range(0, cells, 97):
        released, moved = np.eye(1, cells, cell), np.empty((1, cells))
        movement.move_each(arrays, movement.MIGRATION, released, moved, np.empty(movement.buffer_size(arrays)))
        after = (moved + (rows[movement.STAYING] - rows[movement.RETURNING]) * released)[0]
        assert after.sum() == pytest.approx(1, rel=1e-11)
        assert after.min() >= 0
        assert after[cell] == 1 or after[cell] == pytest.approx(1 - emigration, abs=0.002 if emigration < 1 else 0.5)


def test_time_in_the_home_cell_is_the_diagonal_of_the_home_range():
    expected = sea_routes.diffusion(SEA, 2, LINGCOD["home_range_km"]).diagonal()
    np.testing.assert_allclose(model_of(parameters(LINGCOD)).time_in_home_cell()[0], expected, rtol=1e-8)


def test_fishing_one_side_of_the_land_leaves_the_other_unfished():
    habitat, effort = [[0.5, 0.8, None, 0.3, 0.9]] * 2, [[3, 3, 0, 0, 0]] * 2
    fished, unfished = (
        evaluate("edom", **parameters(LINGCOD, habitat, fleets={"boats": boats}, effort_model="fixed")).biomass_map[0]
        for boats in ({"catchability": {"lingcod": q}, "cost": 1, "effort": effort} for q in (0.3, 1e-14))
    )
    np.testing.assert_allclose(fished[:, 3:], unfished[:, 3:], rtol=1e-9)
    assert (fished[:, :2] < 0.5 * unfished[:, :2]).all()
