"""Changes, tables, notes and GeoTIFFs, against separately computed points and closed forms."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import CRS

import fishsweep
from fishsweep.models.edom.analysis import summary
from fishsweep.models.edom.parameters import EdomAnalysis
from fishsweep.spatial.analysis.changes import median_year
from fishsweep.spatial.analysis.comparison import no_closures
from tests.support import cube_in, run_sweep, summary_in

GRID = {
    "proposal": ["small", "open", "half"],
    "effort_model": ["gravity", "optimised", "open_access"],
    "effort_multiplier": [0.5, 1, 3],
}
SALISH_SEA = {
    "region": {"file": "example:salish_sea", "bounds": [-123.6, 48.2, -122.5, 49]},
    "habitat": {"file": "example:salish_sea", "max_depth_m": 50},
    "stocks": ["lingcod", "cabezon"],
    "proposals": {"none": None, "Box/1": {"boxes": [[-123.2, 48.45, -122.8, 48.7]], "fleets": "sport"}},
}


def summarise(tmp_path, **sweep):
    return summary.summarise(cube_in(run_sweep(tmp_path, model="edom", **sweep)), EdomAnalysis())


@pytest.fixture(scope="module")
def folder(tmp_path_factory, coast):
    return run_sweep(tmp_path_factory.mktemp("coast"), "summary", model="edom", grid=GRID, fixed=coast)


def test_changes_compare_with_today_and_with_the_same_effort_without_closures(folder, coast):
    today, without, point = (
        fishsweep.evaluate("edom", **coast, proposal=name, effort_multiplier=level)
        for name, level in (("open", 1), ("open", 0.5), ("half", 0.5))
    )
    found = summary_in(folder).sel(proposal="half", effort_model="gravity", effort_multiplier=0.5)
    for name in ("biomass", "value", "total_value"):
        assert_allclose(found[f"{name}_vs_today"], point[name] / today[name] - 1, atol=1e-7)
    for name in ("biomass", "value", "total_biomass", "total_catch", "total_value"):
        assert_allclose(found[f"{name}_vs_no_closures"], point[name] / without[name] - 1, atol=1e-8)
    assert_allclose(found.catch_vs_no_closures, point.catch.sum("fleet") / without.catch.sum("fleet") - 1, atol=1e-8)
    assert all({"units", "long_name"} <= set(variable.attrs) for variable in found.data_vars.values())


def test_a_loss_or_a_profit_of_zero_is_no_base_for_a_percentage(folder):
    effects = summary_in(folder).total_value_vs_no_closures
    assert cube_in(folder).total_value.sel(proposal="open", effort_model="gravity", effort_multiplier=3) < 0
    assert effects.sel(effort_model="gravity", effort_multiplier=3).isnull().all()
    assert effects.sel(effort_model="open_access").isnull().all()


def test_tables_have_one_row_for_each_distinct_way_of_fishing(folder, table):
    proposals, stocks, fleets, catches = (table(folder, name) for name in ("proposals", "stocks", "fleets", "catches"))
    assert [len(each) for each in (proposals, stocks, fleets, catches)] == [15, 30, 30, 60]
    assert (proposals.effort_multiplier.isna() == (proposals.effort_model != "gravity")).all()
    assert_allclose(proposals.groupby("proposal", sort=False).closed_habitat_fraction.first(), [1.4 / 6, 0, 0.5])
    for parts, column in ((stocks, "catch"), (fleets, "catch"), (catches, "catch"), (fleets, "value")):
        totals = parts.groupby(list(GRID), sort=False, dropna=False)[column].sum()
        assert_allclose(totals, proposals[f"total_{column}"], atol=1e-6)
    assert_allclose(table(folder, "calibration").depletion_today, [0.2, 0.2, 0.3, 0.3], atol=1e-6)


def test_no_closures_is_the_first_proposal_that_closes_nothing_to_any_fleet(tmp_path):
    proposals = {"no_habitat": [0, 1], "sport": {"closed": [1, 0], "fleets": "sport"}, "zeros": [0, 0], "null": None}
    fixed = {"habitat": [1, 0], "stocks": "lingcod", "proposals": proposals}
    cube = cube_in(run_sweep(tmp_path, model="edom", grid={"proposal": list(proposals)}, fixed=fixed))
    assert [no_closures(cube.isel(proposal=part)) for part in ([0, 1, 2, 3], [0, 1, 3])] == ["zeros", "null"]
    assert "value_vs_no_closures" not in summary.summarise(cube.isel(proposal=[0, 1]), EdomAnalysis()).data


def test_years_to_settle_is_when_a_tenth_of_the_change_is_left(tmp_path, coast):
    grid = {"proposal": ["open", "half"], "years": [2, 80]}
    folder = run_sweep(tmp_path, "summary", model="edom", grid=grid, fixed=coast)
    found, point = summary_in(folder).years_to_settle, cube_in(folder).sel(proposal="half", years=80)
    for stock, path, goal in zip(point.species, point.biomass_by_year.values, point.biomass.values, strict=True):
        left = np.abs(path - goal) / abs(path[0] - goal)
        year = int(found.sel(proposal="half", years=80, species=stock))
        assert left[year - 1] > 0.1 >= left[year:].max()
    assert found.sel(proposal="half", years=2).isnull().all()
    assert (found.sel(proposal="open") == 0).all()


def test_replicates_give_means_by_year_and_one_row_for_each_equilibrium(tmp_path, coast, table):
    fixed = coast | {"years": 4, "recruitment_noise": 0.5, "proposal": "half"}
    folder = run_sweep(tmp_path, "summary", model="edom", fixed=fixed, replicates=3)
    cube = cube_in(folder)
    assert_allclose(table(folder, "fleets_by_year").value_mean, cube.value_by_year.values.mean(axis=0).ravel())
    assert_allclose(table(folder, "fleets").net_present_gain_mean, cube.net_present_gain.values.mean(axis=0))
    assert table(folder, "stocks").years_to_settle.isna().tolist() == [True, True]


def test_replicates_that_never_break_even_count_in_the_median():
    years = xr.DataArray([[3, 5, np.nan], [3, np.nan, np.nan]], dims=["proposal", "replicate"])
    assert_array_equal(median_year(years), [5, np.nan])


def test_a_missed_target_is_named_with_its_numbers(tmp_path, coast):
    fleets = {"trawl": {"catchability": {"lingcod": 0, "cabezon": 0.5}}, "line": {}}
    fixed = coast | {"fleets": fleets, "proposal": "open", "stocks.cabezon.depletion": 0.9}
    found = summarise(tmp_path, fixed=fixed)
    reached = found.tables["stocks"].depletion_today[1]
    assert f"cabezon is at {reached:.4g} of unfished today, not at its target of 0.9" in found.notes[0]
    assert "lingcod" not in found.notes[0]


def test_a_passed_limit_is_named_with_its_numbers(tmp_path, coast):
    fixed = coast | {"proposal": "open", "effort_model": "optimised", "optimised_fleet": "sport"}
    found = summarise(tmp_path, grid={"stocks.cabezon.max_harvest_rate": [0.01, 1]}, fixed=fixed)
    rate = found.tables["stocks"].harvest_rate[1]
    assert found.notes[0].startswith("limit_passed in 1 of 2 points")
    assert f"cabezon is harvested at {rate:.4g} a year, over its limit of 0.01" in found.notes[0]


def test_a_huge_grid_keeps_its_claims_and_says_what_is_left_out(folder, monkeypatch):
    monkeypatch.setattr("fishsweep.spatial.analysis.summary._MOST_NUMBERS", 10)
    found = summary.summarise(xr.open_zarr(folder / "cube.zarr"), EdomAnalysis())
    assert list(found.tables) == ["claims"]
    assert any("the grid is too large" in note for note in found.notes)


def test_geotiffs_put_each_cell_where_the_cube_has_it(tmp_path, table, monkeypatch):
    grid = {"proposal": ["none", "Box/1"], "cell_km": [8, 12]}
    folder = run_sweep(tmp_path, "summary", model="edom", grid=grid, fixed=SALISH_SEA)
    listed, cube = table(folder, "maps"), cube_in(folder)
    assert sorted(listed.file) == sorted(path.name for path in folder.glob("maps/*"))
    assert set(listed.cell_km) == {8}
    point = cube.sel(proposal="Box/1", cell_km=8)
    with rasterio.open(folder / "maps" / "biomass-box_1-gravity.tif") as raster:
        assert CRS(raster.crs.to_wkt()) == CRS(cube.crs_wkt)
        assert (raster.descriptions, raster.res) == (("lingcod", "cabezon"), (8000, 8000))
        centres = [(x, y) for y in point.y.values for x in point.x.values]
        assert_array_equal(np.transpose(list(raster.sample(centres))), point.biomass_map.values.reshape(2, -1))
    coarse = summary.summarise(cube.sel(cell_km=[12]), EdomAnalysis())
    with rasterio.MemoryFile(coarse.maps["sea"]) as memory, memory.open() as raster:
        assert raster.width < cube.sizes["x"]
        assert_allclose(np.nansum(raster.read()), cube.sea_km2.sel(cell_km=12, proposal="none"))
    monkeypatch.setattr("fishsweep.spatial.analysis.summary._MOST_FILES", 5)
    capped = summary.summarise(cube, EdomAnalysis())
    assert len(capped.maps) == 5
    assert any(f"Left out {len(listed) - 5} more" in note for note in capped.notes)


@pytest.mark.parametrize("change", [{"cell_shape": "strips"}, {"maps": False}])
def test_only_maps_of_square_cells_are_exported(tmp_path, change):
    assert not summarise(tmp_path, fixed=SALISH_SEA | {"cell_km": 10, "proposal": "none"} | change).maps


def test_the_table_of_today_keeps_a_sampled_multiplier_beside_swept_effort_models(tmp_path):
    folder = run_sweep(
        tmp_path,
        "summary",
        model="edom",
        grid={"effort_model": ["fixed", "gravity"]},
        sample={"method": "lhs", "n": 4, "ranges": {"effort_multiplier": [0.5, 1.5]}},
        fixed={"habitat": [[1, 0.5]], "stocks": ["cabezon"]},
    )
    multipliers = pd.read_csv(folder / "tables/calibration.csv").effort_multiplier
    assert multipliers.between(0.5, 1.5).all()
