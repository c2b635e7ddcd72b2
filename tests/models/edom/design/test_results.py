"""The frontier and the networks' files, from the real jobs."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
import yaml
from numpy.testing import assert_allclose
from pyproj import CRS

import fishsweep
from fishsweep.inputs.gis.export import geojson_bytes
from fishsweep.models.edom import figures
from fishsweep.models.edom.parameters import EdomAnalysis
from fishsweep.plots.drawing import Drawing
from fishsweep.plots.theme import themed
from tests.support import cube_in, default_study, run_sweep

TARGET = "proposals.best.design.habitat_fraction"
COAST = {"cell_km": 5, "habitat": [0.2, 0.8, 1, 0, 0.5, 0.5], "stocks": ["lingcod", "cabezon"]}


def receipt(folder):
    return json.loads((folder / ".made" / "summary.json").read_text())


@pytest.fixture(scope="module")
def coast(tmp_path_factory):
    proposals = {"none": None, "mine": [1, 1, 1, 0, 0, 0], "most": [1, 1, 1, 0, 1, 1]}
    grid = {"proposal": [*proposals, "best"], TARGET: [0.1, 0.7], "effort_model": ["gravity", "fixed"]}
    fixed = COAST | {"proposals": proposals, "effort_multiplier": 0.3}
    return run_sweep(tmp_path_factory.mktemp("coast"), "summary", model="edom", grid=grid, fixed=fixed)


def test_the_frontier_says_what_each_proposal_leaves_on_the_table(coast):
    table, cube = pd.read_csv(coast / "tables" / "frontier.csv"), cube_in(coast)
    assert len(table) == 2 * (3 + 2)
    assert table[TARGET].notna().tolist() == table.designed.tolist()
    for model in ("gravity", "fixed"):
        rows, points = table[table.effort_model == model].set_index("proposal"), cube.sel(effort_model=model)
        mine, best = (points.sel({"proposal": name, TARGET: 0.7}) for name in ("mine", "best"))
        assert points.closed_habitat_fraction.sel({"proposal": "best", TARGET: 0.1}) < mine.closed_habitat_fraction
        assert rows.best_design["mine"] == "best, habitat_fraction 0.7"
        assert_allclose(rows.value_left["mine"], best.total_value - mine.total_value)
        assert_allclose(rows.biomass_change["mine"], best.total_biomass / mine.total_biomass - 1)
        assert rows.value_left["mine"] > 0
        assert_allclose(rows.closed_sea_fraction["mine"], 3 / 6)
        assert_allclose(rows.best_design_sea["mine"], best.closed_map.min("fleet").mean())
        assert np.isnan(rows.value_left["most"])
    left = table.query("proposal == 'mine' and effort_model == 'gravity'").value_left.item()
    finding = receipt(coast)["findings"][0]
    assert finding.startswith(f"'mine' (67% of the habitat closed) leaves {left:.3g} currency/yr on the table")
    assert "No designed network closes as much as 'most'" in finding
    assert "The nearest design closes much more (" in finding  # 'mine' closes 2 of the 3 units of habitat
    assert not any("comes first" in each for each in receipt(coast)["findings"])


def test_a_typed_maps_networks_are_rows_that_give_the_same_result(coast):
    cube = cube_in(coast)
    for _, row in pd.read_csv(coast / "tables" / "frontier.csv").query("designed").iterrows():
        proposals = {"again": yaml.safe_load((coast / "maps" / row.file).read_text())}
        again = fishsweep.evaluate(
            "edom", **COAST, proposals=proposals, effort_model=row.effort_model, effort_multiplier=0.3
        )
        assert again.equals(cube.sel(dict(row[["proposal", TARGET, "effort_model"]]), drop=True))


def test_the_figures_show_every_network(coast):
    with themed():
        drawn = figures.draw(cube_in(coast), xr.Dataset(), EdomAnalysis(figures=["frontier", "networks"]))
        drawings = {each.name: each.figure for each in drawn if isinstance(each, Drawing)}
    table = (
        pd.read_csv(coast / "tables" / "frontier.csv")
        .query("effort_model == 'gravity'")
        .sort_values("designed", kind="stable")
    )
    shown = np.concatenate([each.get_offsets() for each in drawings["frontier"].axes[0].collections[:2]])
    assert_allclose(shown, table[["closed_habitat_fraction", "total_value"]], atol=1e-9)
    assert sum(bool(panel.images) for panel in drawings["networks"].axes) == 2


def test_geojson_reads_back_as_a_proposal_with_the_same_result(tmp_path):
    salish = default_study("edom")["sweeps"]["edom"]["fixed"] | {"cell_km": 9, "stocks": ["cabezon"]}
    locked_in = {"boxes": [[-123.2, 48.45, -122.8, 48.7]]}
    design = {"habitat_fraction": 0.4, "trials": 50, "locked_in": locked_in}
    first = run_sweep(
        tmp_path / "a", "summary", model="edom", fixed=salish | {"proposals": {"=a/b": {"design": design}}}
    )
    (file,) = (first / "maps").glob("*.geojson")
    assert pd.read_csv(first / "tables" / "frontier.csv").file.item() == file.name
    assert any("maps/network-*.geojson" in note for note in receipt(first)["notes"])
    patches = shapely.from_geojson(file.read_text()).geoms
    assert len(patches) > 3
    assert all(patch.is_valid and patch.exterior.is_ccw for patch in patches)
    again = [{"file": str(file)}, locked_in]  # the file holds whole cells, and the box cuts some
    second = run_sweep(tmp_path / "b", model="edom", fixed=salish | {"proposals": {"again": again}})
    xr.testing.assert_allclose(cube_in(second), cube_in(first), rtol=1e-6, atol=1e-6)
    locked = fishsweep.evaluate("edom", **salish | {"proposals": {"locked": locked_in}}).closed_map
    assert (cube_in(first).closed_map.values[locked.values == 1] == 1).all()


def test_geojson_is_cut_at_the_date_line():
    crs = CRS.from_proj4("+proj=laea +lat_0=52 +lon_0=180 +datum=WGS84").to_wkt()
    text = geojson_bytes(np.ones((1, 3), bool), np.array([-1000.0, 0, 1000]), np.zeros(1), 1000, crs, "strait")
    west, _, east, _ = shapely.bounds(list(shapely.from_geojson(text).geoms)).T
    assert_allclose([west, east], [[179.978, -180], [180, -179.978]], atol=1e-3)
