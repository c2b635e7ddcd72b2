import numpy as np
import pandas as pd
import pytest

from fishsweep import evaluate
from fishsweep.errors import InputError
from fishsweep.models.registry import find_model
from tests.reference import scale as reference
from tests.support import SHARED_DATA, cube_in, run_sweep, summary_in

SCALES = [1, 2, 4, 8, 13, 16, 26, 32, 64]
KELP = SHARED_DATA / "california/kelp_profile_central.csv"
UNEQUAL = {"boundaries": "optimised"}


@pytest.mark.parametrize("case", range(16))
def test_the_search_matches_trying_every_boundary_and_effort(case):
    habitat = reference.random_coast(0, case, phi=0.5, patches=12) + (np.arange(12) == 6)
    stock = {"species": ["cabezon", "red_abalone"][case % 2], "cost": [3000, 800, 0, 9000][case // 2 % 4]}
    stock["dispersal_km"] = [3, 10][case // 8]
    for strategy, best in reference.best_unequal_profits(habitat, 4, [0.1, 0.2, 0.3, 0.4], **stock).items():
        for units in (2, 3, 4):
            search = {"strategy": strategy, "scale_km": 12 // units, "max_effort": 0.4}
            point = evaluate("scale", habitat=habitat, **UNEQUAL, **search, **stock)
            np.testing.assert_allclose(point.profit, best[units - 1], rtol=1e-7)
            assert point.search_gap == 0


@pytest.mark.parametrize("species", ["cabezon", "red_abalone"])
def test_the_gap_covers_the_best_plan_on_a_full_coast(species):
    best = reference.best_unequal_profits(reference.random_coast(0, 3, 0.9), 2, [0.1, 0.2, 0.3], species)["FE"][1]
    point = evaluate("scale", species=species, **UNEQUAL, scale_km=64, max_effort=0.3, replicate=3)
    assert point.profit * (1 - 1e-7) <= best <= (point.profit + point.search_gap) * (1 + 1e-7)
    assert point.search_gap < 0.01 * best


@pytest.mark.skipif(not KELP.exists(), reason="the California kelp profile is other people's data, and is not here")
def test_the_kelp_coast_gets_its_best_boundary():
    canopy = np.loadtxt(KELP, delimiter=",", skiprows=1)[:, 1]
    best = reference.best_unequal_profits(canopy / canopy.mean(), 2, [0.2, 0.4])["FE"][1]
    habitat = {"file": KELP, "column": "canopy_m2", "mean": 1}
    point = evaluate("scale", habitat=habitat, **UNEQUAL, scale_km=151, effort_step=0.2, max_effort=0.4)
    np.testing.assert_allclose(point.profit, best, rtol=1e-7)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    grid = {"cost": [0, 3000], "boundaries": ["optimised", "equal"], "strategy": ["UE", "FE"], "scale_km": SCALES}
    sweep = {"grid": grid, "fixed": {"species": "red_abalone", "patches": 64}, "replicates": 6}
    analysis = {"figures": "unequal_units"}
    return run_sweep(tmp_path_factory.mktemp("unequal"), "figures", 2, model="scale", analysis=analysis, **sweep)


@pytest.fixture(scope="module")
def cube(folder):
    return cube_in(folder)


def test_profit_is_never_below_that_of_equal_fewer_or_uniform_units(cube):
    profit = cube.profit.sel(UNEQUAL)
    assert (profit >= cube.profit.sel(boundaries="equal")).all()
    assert (profit.sel(strategy="FE") >= profit.sel(strategy="UE")).all()
    halves = np.array([scale for scale in SCALES if 2 * scale in SCALES])
    assert (profit.sel(scale_km=halves).values >= profit.sel(scale_km=2 * halves).values).all()


def test_plans_keep_to_their_units_and_strategy(cube):
    unequal = cube.sel(UNEQUAL)
    assert (unequal.management_units == np.ceil(64 / cube.scale_km)).all()
    assert (unequal.unit.isel(patch=0) == 0).all()
    assert (unequal.unit.diff("patch") == (unequal.effort.diff("patch") != 0)).all()
    assert (unequal.unit < unequal.management_units).all()
    uniform = unequal.effort.sel(strategy="UE")
    assert ((uniform == 0) | (uniform == uniform.max("patch"))).all()


@pytest.mark.parametrize(("strategy", "scale"), [("UE", 4), ("FE", 13), ("FE", 1)])
def test_a_point_alone_equals_its_cell_and_has_the_outputs_of_its_plan(cube, strategy, scale):
    settings = {"cost": 3000, "strategy": strategy, "scale_km": scale, "replicate": 4} | UNEQUAL
    point = evaluate("scale", seed=2, species="red_abalone", patches=64, **settings)
    assert point.equals(cube.sel(settings, drop=True))
    for name, expected in reference.equilibrium(point.habitat_quality, point.effort, "red_abalone").items():
        np.testing.assert_allclose(point[name], expected, rtol=1e-8)


def test_the_table_and_the_finding_give_the_fewest_units_that_match(folder, cube):
    means = cube.profit.sel(cost=3000, strategy="FE").mean("replicate")
    equal, unequal = (means.sel(boundaries=each).values for each in ("equal", "optimised"))
    units = np.ceil(64 / np.array(SCALES))
    fewest = [units[unequal >= each * (1 - 1e-9)].min() for each in equal]
    table = pd.read_csv(folder / "tables/matching_units.csv").query("cost == 3000 and strategy == 'FE'")
    np.testing.assert_array_equal(table.matching_units, fewest)
    np.testing.assert_array_equal(table.too_few_units[:-1], [units[units < each].max() for each in fewest[:-1]])
    np.testing.assert_allclose(table.boundary_gain_mean, unequal / equal - 1, atol=1e-11)
    assert table.eval("matching_units_low <= matching_units <= matching_units_high <= equal_units").all()
    assert fewest[1] < 32
    model = find_model("scale")
    finding = model.load("summary").summarise(cube, model.analysis()).findings[0]
    assert f"takes {fewest[3]:.0f}, {fewest[2]:.0f} and {fewest[1]:.0f} units" in finding
    assert "as much as 8, 16 and 32 equal ones" in finding
    assert (folder / "figures/unequal_units.png").exists()
    assert all({"units", "long_name"} <= each.attrs.keys() for each in summary_in(folder).variables.values())


@pytest.mark.parametrize(
    ("settings", "status"),
    [({"habitat": [0, 0, 0]}, 2), ({"habitat": [1, 0, 1], "settler_survival": 1e-9}, 1), ({"price": 0}, 0)],
)
def test_a_coast_that_cannot_pay_is_one_closed_unit(settings, status):
    point = evaluate("scale", **UNEQUAL, **settings)
    assert (point.status, point.profit, point.search_gap, point.unit.max()) == (status, 0, 0, 0)


def test_a_search_too_large_for_memory_is_refused():
    with pytest.raises(InputError, match=r"too large to optimise.*scale_km"):
        evaluate("scale", **UNEQUAL, patches=5000)
