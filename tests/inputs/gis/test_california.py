"""Published layers, which are not part of the repository."""

import geopandas
import pandas as pd
import pytest
import shapely

from fishsweep.inputs.files import InputFiles
from fishsweep.spatial.study.layers import AreaLayer, HabitatLayer, Region
from fishsweep.spatial.study.study_map import layer_on_cells, read_sea
from tests.support import SHARED_DATA

FOLDER = SHARED_DATA / "california"
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason=f"the California layers are not in {FOLDER}")

FILES = InputFiles(FOLDER)
CENTRAL = Region(file="MAN_CA_StateWater.shp", bounds=[-122.6, 34.45, -120.4, 37.19])
NORTH_CENTRAL = Region(file="MAN_CA_StateWater.shp", bounds=[-124, 37.18, -122.3, 39])
ISLANDS = Region(file="cinms_py.shp", bounds=[-120.8, 33.7, -119.15, 34.25])
KELP = HabitatLayer(file="kelp_canopy_2009_2021.csv", column="canopy_mean_m2", size_deg=0.01)
NO_TAKE = AreaLayer(file="ds582.shp", where={"Type": ["SMR", "FMR", "SMCA (No-Take)"]})


# Measured apart from fishsweep, by which 1 km cells have their centres in the polygons.
@pytest.mark.parametrize(
    ("region", "cells", "no_take"), [(CENTRAL, 2946, 0.081), (NORTH_CENTRAL, 1912, 0.115), (ISLANDS, 3288, 0.197)]
)
def test_sea_and_no_take_share_agree_with_a_count_of_cell_centres(region, cells, no_take):
    sea = read_sea(region, 1, False, FILES)
    covered, notes = layer_on_cells(sea, NO_TAKE, FILES)
    assert sea.area.sum() == pytest.approx(cells, rel=0.005)
    assert (sea.area[covered].sum() / sea.area.sum(), notes) == (pytest.approx(no_take, abs=0.01), [])


def test_kelp_keeps_the_tables_total_at_any_cell_size():
    table = pd.read_csv(FOLDER / "kelp_canopy_2009_2021.csv").query("-122.6 < lon < -120.4 and 34.45 < lat < 37.19")
    for cell_km, strips in [(1, False), (4, False), (1, True)]:
        sea = read_sea(CENTRAL, cell_km, strips, FILES)
        total = (layer_on_cells(sea, KELP, FILES)[0] * sea.area).sum()
        assert total == pytest.approx(table.canopy_mean_m2.sum() / 1e6, rel=1e-5)  # two stray points hold 19 m2


def plain_overlay(region):
    """The kelp table within the bounds, its pixels, and their parts in the sea: by geopandas alone."""
    west, south, east, north = region.bounds
    table = pd.read_csv(FOLDER / "kelp_canopy_2009_2021.csv")
    table = table[table.lon.between(west, east) & table.lat.between(south, north)]
    centres = geopandas.GeoSeries.from_xy(table.lon, table.lat)
    pixels = centres.buffer(0.005, cap_style="square").set_crs(4326).to_crs(3310)
    water = geopandas.read_file(FOLDER / region.file).to_crs(3310).union_all()
    return table, pixels, pixels.intersection(shapely.clip_by_rect(water, *pixels.total_bounds))


def test_the_kelp_raster_agrees_with_a_plain_overlay_of_its_table():
    table, pixels, wet = plain_overlay(CENTRAL)
    sea = read_sea(CENTRAL, 1, False, FILES)
    share, _ = layer_on_cells(sea, HabitatLayer(file="kelp_max_fraction.tif"), FILES)
    assert (share * sea.area).sum() == pytest.approx((wet.area / pixels.area) @ table.canopy_max_m2 / 1e6, rel=1e-4)


def test_the_protected_share_of_kelp_agrees_with_a_plain_overlay():
    table, _, wet = plain_overlay(ISLANDS)
    reserves = geopandas.read_file(FOLDER / "ds582.shp").query("Type in ['SMR', 'FMR']").to_crs(3310)
    inside = wet.intersection(reserves.clip(wet.total_bounds).union_all()).area / wet.area
    sea = read_sea(ISLANDS, 0.25, False, FILES)
    kelp = layer_on_cells(sea, KELP, FILES)[0] * sea.area
    protected = kelp[layer_on_cells(sea, NO_TAKE, FILES)[0]].sum() / kelp.sum()
    assert protected == pytest.approx((inside * table.canopy_mean_m2).sum() / table.canopy_mean_m2.sum(), abs=0.005)
