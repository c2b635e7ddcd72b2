"""Polygons and rasters laid over the cells."""

import numpy as np
import pytest
import shapely
from rasterio.transform import Affine
from shapely import box

from fishsweep.errors import InputError
from tests.inputs.gis.maps import ORIGIN

ASHORE = box(9, 5, 10, 6)


@pytest.mark.parametrize(("cell_km", "strips"), [(0.35, False), (1, False), (4, False), (1.5, True)])
def test_totals_hold_across_cell_sizes(maps, cell_km, strips):
    sea = maps.sea(cell_km=cell_km, strips=strips)
    reefs = maps.vector("reefs.shp", [shapely.Polygon([(0.2, 0.1), (3.2, 0.1), (1, 2.1)]), box(6, 2, 10, 6)])
    assert maps.habitat_km2(reefs, sea) == pytest.approx(3 + 8)
    shares = np.random.default_rng(0).random((10, 10))
    assert maps.habitat_km2(maps.raster("shares.tif", shares, 0.3, (0.1, 5)), sea) == pytest.approx(shares.sum() * 0.09)


def test_a_share_is_of_the_cells_sea_and_losses_are_reported(maps):
    reefs = maps.vector("reefs.gpkg", [box(6, 4, 8, 6), box(0, 0, 1, 2), box(-3, 0, 0, 1)])
    share, notes = maps.habitat(reefs, maps.sea(cell_km=2))
    assert share.tolist() == [[0, 0, 0, 1, 0], [0, 0, 0, 0, 0], [0.5, 0, 0, 0, 0]]
    assert notes == [
        "reefs.gpkg: 4 km2 of habitat lie in the sea. Left out: 2 km2 on land or outside the region, "
        "within the map's frame; 3 km2 beyond the map's frame."
    ]


def test_overlaps_count_once_at_the_highest_share(maps):
    name = maps.vector("reefs.gpkg", [box(0, 0, 2, 2), box(1, 0, 3, 2), box(1, 0, 3, 2)], cover=[25, 50, 50])
    assert maps.habitat_km2(name) == pytest.approx(6)
    share, notes = maps.habitat(name, column="COVER", unit="percent")
    assert share[-1, :4].tolist() == [0.25, 0.5, 0.5, 0]
    assert "highest value counts" in notes[0]
    with pytest.raises(InputError, match=r"feature 1, column 'cover': 25 is not a share from 0 to 1.*unit: percent"):
        maps.habitat(name, column="cover")


def test_invalid_polygons_are_repaired(maps):
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    name = maps.vector("bad.gpkg", [shapely.MultiPolygon([box(3, 0, 5, 2), box(4, 0, 6, 2)]), bow_tie])
    assert maps.habitat_km2(name) == pytest.approx(6 + 2)
    assert maps.habitat(name)[1] == [
        "bad.gpkg: repaired 1 invalid polygon(s), the first in feature 2 (self-intersection)."
    ]
    assert maps.sea(name).area.sum() == pytest.approx(6 + 2)


def test_results_do_not_follow_the_order_of_features(maps):
    discs = list(shapely.buffer(shapely.points(np.random.default_rng(1).random((20, 2)) * [10, 6]), 0.9))
    forward, backward = maps.vector("a.gpkg", discs), maps.vector("b.gpkg", discs[::-1])
    assert maps.habitat(forward)[0].tobytes() == maps.habitat(backward)[0].tobytes()


def test_nodata_is_no_habitat_and_is_reported(maps):
    name = maps.raster("reef.tif", [[1, 255, 50], [100, 0, 255]], dtype="uint8", nodata=255, corner=(-1, 6))
    share, notes = maps.habitat(name, unit="percent")
    assert share[:2, :2].tolist() == [[0, 0.5], [0, 0]]
    assert f"no data for {50 / 52:.1%} of the sea" in notes[0]
    assert "1.01 km2 beyond" in notes[1]


def test_habitat_far_beyond_the_region_is_measured(maps):
    assert (
        "Left out: 20 km2 beyond"
        in maps.habitat(maps.raster("long.tif", np.full((1, 46), 0.5), corner=(-40, 6)))[1][-1]
    )


def test_rasters_of_classes_depths_and_packed_values(maps):
    classes = maps.raster("classes.tif", [[1, 2, 3], [3, 2, 2]], dtype="int16")
    assert maps.habitat_km2(classes, classes=["1", "3"]) == pytest.approx(3)
    assert "has class 7. Values present: 1, 2, 3." in maps.habitat(classes, classes=[1, 7])[1][0]
    with pytest.raises(InputError, match=r"has class 7. Values present: 1, 2, 3."):
        maps.habitat(classes, classes=7)
    with pytest.raises(InputError, match="should hold shares from 0 to 1, but its values run from 1 to 3"):
        maps.habitat(classes)
    packed = maps.raster("packed.tif", [[0, 5, 8, 10, 12]], dtype="uint8", scales=[10], offsets=[-100])
    assert maps.habitat(packed, positive="up", max_depth_m=50)[0][0, :5].tolist() == [0, 1, 1, 0, 0]
    with pytest.raises(InputError, match=r"packed.tif has negative habitat, down to -100"):
        maps.habitat(packed)


def test_rasters_may_be_south_up_or_rotated_and_have_bands(maps):
    south_up = maps.raster(
        "up.tif", [[[0], [0]], [[0.2], [0.7]]], transform=Affine(1e3, 0, ORIGIN[0], 0, 1e3, ORIGIN[1])
    )
    assert maps.habitat(south_up, band=2)[0][-2:, 0].tolist() == [0.7, 0.2]
    with pytest.raises(InputError, match="choose one of its bands with 'band': 1, 2"):
        maps.habitat(south_up)
    turned = Affine(600, 800, ORIGIN[0] + 1000, 800, -600, ORIGIN[1] + 3000)
    assert maps.habitat_km2(maps.raster("turned.tif", [[0.1, 0.2], [0.3, 1]], transform=turned)) == pytest.approx(1.6)


def test_a_cell_is_covered_if_at_least_half_of_its_sea_is(maps):
    # A half and just under a half of an open cell; and 0.375 km2 of a coastal cell that has 0.5 km2 of sea.
    name = maps.vector("mpa.gpkg", [box(0, 0, 0.5, 1), box(2, 0, 2.49, 1), box(6, 5, 7, 5.5)])
    covered, notes = maps.covered(name)
    assert (np.argwhere(covered).tolist(), covered.dtype, notes) == ([[0, 6], [5, 0]], bool, [])
    assert np.argwhere(maps.covered(maps.raster("mpa.tif", [[0, 1]]))[0]).tolist() == [[0, 1]]


def test_cells_that_misrepresent_an_area_are_noted(maps):
    name = maps.vector("mpa.gpkg", [box(0, 0, 0.8, 1)])
    assert (
        "marks 0.8 km2 of sea, but the cells that it covers at cell_km 1 hold 1 km2 (+25%)" in maps.covered(name)[1][0]
    )
    assert "covers no cell" in maps.covered(name, maps.sea(cell_km=2))[1][0]


@pytest.mark.parametrize("crs", ["EPSG:3310", "EPSG:4326"])
@pytest.mark.parametrize("shape", [ASHORE, box(500, 0, 510, 5), shapely.Polygon([(10, 2), (10, 6), (6, 6)])])
def test_layers_on_land_or_elsewhere_are_refused(maps, shape, crs):
    name = maps.vector("astray.gpkg", [shape], crs, cost=[1])
    for read in (maps.covered, maps.habitat, lambda file: maps.values(file, column="cost")):
        with pytest.raises(InputError, match=r"astray.gpkg does not overlap the sea of sea.gpkg.*spans longitude"):
            read(name)


def test_a_distant_raster_or_one_stray_box_is_refused(maps):
    name = maps.raster("far.tif", [[1]], corner=(500, 0))
    for read in (maps.covered, maps.habitat, maps.values):
        with pytest.raises(InputError, match=r"far.tif does not overlap"):
            read(name)
    assert maps.covered(boxes=[[237, 36, 238, 37]])[0].sum() == (maps.sea().area > 0).sum()
    with pytest.raises(InputError, match=r"The box \[122.0, 36.0, 123.0, 37.0\] does not overlap"):
        maps.covered(boxes=[[-123, 36, -122, 37], [122, 36, 123, 37]])


def test_values_are_means_over_each_cells_sea(maps):
    sea = maps.sea(cell_km=2)
    zones = maps.vector("zones.gpkg", [box(0, 0, 7, 6), box(7, 0, 10, 6)], cost=[0, 4e-12])
    raster = maps.raster("zones.tif", np.tile([0] * 7 + [4e-12] * 3, (6, 1)))
    for values, notes in (maps.values(zones, sea, column="cost"), maps.values(raster, sea)):
        assert (values[:, 2:].tolist(), notes) == ([[0, 1e-12, 0], [0, 2e-12, 4e-12], [0, 2e-12, 4e-12]], [])


def test_values_must_reach_every_cell_and_not_be_negative(maps):
    values = np.full((6, 10), 3.0)
    values[5, 0] = np.nan
    name = maps.raster("cost.tif", values)
    with pytest.raises(
        InputError, match=r"cost.tif has no data for 1 of the 54 sea cells, the first at longitude -122"
    ):
        maps.values(name)
    means, notes = maps.values(name, maps.sea(cell_km=2))
    assert (means[2, 0], "no data for 1.9% of the sea" in notes[0]) == (3, True)
    with pytest.raises(InputError, match="has a negative or infinite value"):
        maps.values(maps.raster("negative.tif", -values))
    with pytest.raises(InputError, match="name its values with 'column'"):
        maps.values("sea.gpkg")
