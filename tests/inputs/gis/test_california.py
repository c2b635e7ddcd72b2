"""Published layers, which are not part of the repository."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from fishsweep.errors import InputError
from fishsweep.inputs.files import InputFiles
from fishsweep.spatial.study.connectivity import ConnectivityTable, read_connectivity
from fishsweep.spatial.study.layers import AreaLayer, HabitatLayer, Region
from fishsweep.spatial.study.observed_effort import EffortLayer, read_observed_effort
from fishsweep.spatial.study.study_map import StudyMap, layer_on_cells, read_sea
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


def central_coast(cell_km):
    return StudyMap(CENTRAL, None, cell_km, "square", FILES)


@pytest.mark.parametrize("cell_km", [2, 5])
def test_charter_effort_by_block_agrees_with_an_overlay_in_geopandas(cell_km):
    table, polygons = "more/charter_effort_by_port_block.csv", "more/fishing_blocks.geojson"
    hours = pd.read_csv(FOLDER / table).groupby("block_id").nfisherhours.sum()
    blocks = geopandas.read_file(FOLDER / polygons).set_index("block_id").segmentize(0.01).to_crs(3310).make_valid()
    waters = geopandas.read_file(FOLDER / CENTRAL.file).to_crs(4326).make_valid().clip(CENTRAL.bounds)
    inside = blocks.intersection(waters.segmentize(0.01).to_crs(3310).union_all()).area / blocks.area
    coast = central_coast(cell_km)
    layer = EffortLayer(file=table, column="nfisherhours", blocks={"file": polygons, "id_column": "block_id"})
    effort = read_observed_effort("effort", layer, np.ones(coast.cells), np.ones(coast.cells), coast)
    assert effort.sum() == pytest.approx((hours * inside).sum(), rel=1e-3)


def test_a_site_of_the_ocean_model_that_the_map_cuts_short_is_no_hot_spot():
    def densest(**keys):
        """The most larvae per km2 that any site receives, over the median; and the notes."""
        coast = central_coast(2)
        table = ConnectivityTable(
            file="more/larvae_coast_links_cabezon.csv", sites="more/larvae_coast_sites.csv", **keys
        )
        matrix = read_connectivity("connectivity", table, coast)
        density = matrix.shares.sum(axis=0) / np.bincount(matrix.site, coast.area_map[coast.is_sea])
        return density.max() / np.median(density), " ".join(coast.notes)

    whole, prorated = densest(), densest(edge_sites="prorated")
    assert whole[0] > 20 > 5 > prorated[0]
    assert "edge_sites: prorated" in whole[1]
    assert "edge_sites" not in prorated[1]


def test_the_land_beside_state_waters_is_refused_as_a_region(maps):
    waters = geopandas.read_file(FOLDER / CENTRAL.file).to_crs(4326).make_valid().union_all()
    parts = shapely.get_parts(shapely.box(*CENTRAL.bounds) - waters)
    land = maps.vector("land.gpkg", list(parts[shapely.contains_xy(parts, -120.5, 36.5)]), drawn_in="EPSG:4326")
    for keys in ({"file": KELP.file, "column": KELP.column}, {"file": "more/rocky_reef_presence_2km.geojson"}):
        with pytest.raises(InputError, match="Are land and sea swapped"):
            maps.habitat(sea=maps.sea(land, 5), **keys | {"file": str(FOLDER / keys["file"])})
