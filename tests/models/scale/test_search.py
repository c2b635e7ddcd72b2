import numpy as np
import pytest

from fishsweep import evaluate
from tests.reference import scale as reference
from tests.support import cube_in, run_sweep

COAST = [0, 0.5, 1.8, 2.4, 1.1, 0, 0, 0, 0.2, 0.9, 0, 1.6, 3.0, 2.2, 0.3, 0]


@pytest.mark.parametrize(
    ("strategy", "by_unit", "profit"),
    [
        ("UE", [0.2], 17669.108),
        ("UE", [0.2, 0, 0.2, 0.2], 18261.694),
        ("UE", [0.2 * int(digit) for digit in "01101110"], 19796.465),
        ("UE", [0.2 * int(digit) for digit in "0111100001011100"], 21535.777),
        ("FE", [0.2, 0.1, 0.1, 0.2], 18556.603),
    ],
)
def test_known_exhaustive_optima(strategy, by_unit, profit):
    scale = 16 // len(by_unit)
    point = evaluate("scale", species="red_abalone", habitat=COAST, strategy=strategy, scale_km=scale)
    np.testing.assert_array_equal(point.effort, np.repeat(by_unit, scale))
    np.testing.assert_allclose(point.profit, profit, rtol=1e-7)


@pytest.mark.parametrize("replicate", range(6))
@pytest.mark.parametrize("species", ["cabezon", "red_abalone"])
@pytest.mark.parametrize(("strategy", "scale"), [("UE", 2), ("UE", 3), ("FE", 5), ("FE", 4)])
def test_the_search_matches_trying_every_plan(strategy, scale, species, replicate):
    habitat = reference.random_coast(0, replicate, phi=0.5, patches=13) + (np.arange(13) == 6)
    stock = {"species": species, "dispersal_km": 3, "cost": [3000, 800][replicate % 2]}
    point = evaluate("scale", habitat=habitat, strategy=strategy, scale_km=scale, max_effort=0.5, **stock)
    best = reference.best_profit(habitat, strategy, scale, [0.1, 0.2, 0.3, 0.4, 0.5], **stock)
    np.testing.assert_allclose(point.profit, best, rtol=1e-7)


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    grid = {
        "species": ["cabezon", "red_abalone"],
        "cost": [0, 3000],
        "patches": [37, 128],
        "strategy": ["UE", "FE"],
        "scale_km": [1, 2, 3, 4, 5, 6, 10, 12, 24, 48, 64, 128, 256],
    }
    return cube_in(run_sweep(tmp_path_factory.mktemp("scales"), seed=2, model="scale", grid=grid, replicates=8))


def test_profit_never_falls_when_units_are_halved(cube):
    halves = [scale for scale in cube.scale_km.values if 2 * scale in cube.scale_km]
    assert (cube.profit.sel(scale_km=halves).values >= cube.profit.sel(scale_km=2 * np.array(halves)).values).all()


def test_fine_tuned_effort_is_never_below_uniform(cube):
    assert (cube.profit.sel(strategy="FE") >= cube.profit.sel(strategy="UE")).all()


def test_plans_keep_to_their_units_and_strategy(cube):
    for scale in cube.scale_km.values:
        effort = cube.effort.sel(scale_km=scale, patches=37).isel(patch=slice(37))
        np.testing.assert_array_equal(effort, effort.isel(patch=np.arange(37) // scale * scale))
        uniform = effort.sel(strategy="UE")
        assert ((uniform == 0) | (uniform == uniform.max("patch"))).all()
    assert cube.effort.sel(patches=37).isel(patch=slice(37, None)).isnull().all()


@pytest.mark.parametrize("scale", [1, 3, 10, 64, 256])
@pytest.mark.parametrize("strategy", ["UE", "FE"])
def test_a_point_alone_equals_its_cell_of_the_cube(cube, strategy, scale):
    settings = {"species": "red_abalone", "cost": 0, "patches": 128, "strategy": strategy, "scale_km": scale}
    assert evaluate("scale", seed=2, replicate=5, **settings).equals(cube.sel(replicate=5, **settings, drop=True))


def test_the_outputs_are_those_of_the_reported_plan(cube):
    point = cube.sel(species="cabezon", cost=3000, patches=128, strategy="FE", scale_km=5, replicate=1)
    for name, expected in reference.equilibrium(point.habitat_quality, point.effort).items():
        np.testing.assert_allclose(point[name], expected, rtol=1e-8)
    assert point.management_units == 26


@pytest.mark.parametrize("strategy", ["UE", "FE"])
def test_a_long_coast_earns_what_its_distant_parts_earn_alone(strategy):
    """Parts 200 km apart share no abalone larvae. Together they have enough units for moves to be screened."""
    part = [*reference.random_coast(0, 1, phi=0, patches=56), *[0] * 200]
    settings = {"species": "red_abalone", "strategy": strategy, "scale_km": 1}
    whole, alone = (evaluate("scale", habitat=part * copies, **settings).profit for copies in (16, 1))
    np.testing.assert_allclose(whole, 16 * alone, rtol=1e-7)
