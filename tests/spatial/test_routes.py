"""The water that joins a study's cells, and distances through it."""

import re

import numpy as np
import pytest
import shapely

from fishsweep.inputs.files import InputFiles
from fishsweep.spatial.dispersal import GaussianKernel, SeaDiffusion
from fishsweep.spatial.study.layers import Region
from fishsweep.spatial.study.routes import distances_by_sea, notes_on_drift, with_routes
from fishsweep.spatial.study.study_map import StudyMap
from tests.inputs.gis.maps import SEA, Maps, lon_lat

BOX = shapely.box(0, 0, 10, 6)


def typed(is_sea, folder, cell_km=1.0):
    return StudyMap(None, np.where(is_sea, 1.0, np.nan).tolist(), cell_km, "square", InputFiles(folder))


def drawn(sea, folder, cell_shape="square"):
    """The study's map at 1 km, and its seascape with routes by sea."""
    maps = Maps(folder)
    study_map = StudyMap(Region(file=maps.vector("drawn.gpkg", [sea])), None, 1.0, cell_shape, maps.files)
    return study_map, with_routes(study_map.seascape(np.ones(study_map.cells)), "sea", study_map)


def distance_map(study_map, row, column):
    source = np.flatnonzero((np.argwhere(study_map.is_sea) == (row, column)).all(axis=1))
    mapped = np.full(study_map.is_sea.shape, np.nan)
    mapped[study_map.is_sea] = distances_by_sea([source], study_map)[0]
    return mapped


def test_in_open_water_distances_are_nearly_straight(tmp_path):
    km = distance_map(typed(np.ones((41, 41)), tmp_path, 0.3), 20, 20)
    straight = 0.3 * np.hypot(*(np.indices(km.shape) - 20))
    np.testing.assert_array_equal([km[20], km[:, 20]], [0.3 * np.abs(np.arange(41) - 20)] * 2)
    assert np.all((km >= straight * (1 - 1e-12)) & (km <= 1.028 * straight))


def test_a_route_goes_round_land_and_never_between_its_corners(tmp_path):
    wall = np.ones((30, 21))
    wall[:20, 10] = 0
    taut = 2 * np.hypot(19.5, 9.5) + 1
    assert taut <= distance_map(typed(wall, tmp_path), 0, 0)[0, 20] <= 1.05 * taut
    km = distance_map(typed(1 - np.eye(6), tmp_path), 0, 1)
    assert np.isinf(km[np.tril_indices(6, -1)]).all()
    assert np.isfinite(km[np.triu_indices(6, 1)]).all()


def test_a_source_is_the_nearest_of_its_cells_and_maps_do_not_share_answers(tmp_path):
    files = InputFiles(tmp_path)
    whole, parted = (StudyMap(None, [row], 2.0, "square", files) for row in ([1] * 5, [1, 1, None, 1, 1, 1]))
    sources = [np.array([0, 4]), np.array([1]), np.array([], int)]
    np.testing.assert_array_equal(distances_by_sea(sources, whole), [[0, 2, 4, 2, 0], [2, 0, 2, 4, 6], [np.inf] * 5])
    np.testing.assert_array_equal(distances_by_sea(sources[1:2], parted), [[2, 0, np.inf, np.inf, np.inf]])
    assert distances_by_sea([], whole).shape == (0, 5)


def test_each_side_has_the_water_that_crosses_it(tmp_path):
    sea = shapely.Polygon([(0, 0), (10, 0), (10, 1.3), (4.4, 6), (0, 6)]) - shapely.Point(3, 2.1).buffer(0.4, 100)
    study_map, seascape = drawn(sea, tmp_path)
    first, second = (seascape.centres()[seascape.sides().cells] + 0.5) * [1, -1] + [0, 6]
    middle, half = (first + second) / 2, (second - first)[:, ::-1] / 2
    sides = shapely.linestrings(np.stack([middle - half, middle + half], axis=1))
    np.testing.assert_allclose(seascape.water_km, shapely.length(shapely.intersection(sides, sea)), atol=1e-6)
    assert not study_map.notes


@pytest.mark.parametrize("west", [4.0, 4.2, 4.7, 4.9])
def test_nothing_crosses_a_spit_narrower_than_a_cell(tmp_path, west):
    study_map, _ = drawn(BOX - shapely.box(west, 1, west + 0.1, 6), tmp_path)
    assert distance_map(study_map, 0, 3)[0, 5] > 2 * 4.5
    if west in (4.2, 4.7):
        (note,) = study_map.notes
        assert "land divides the water in 5 of the 60 cells" in note
        place = [float(each) for each in re.findall(r"itude (-?\d+\.\d+)", note)]
        assert (np.abs(np.subtract(place, lon_lat(4.5, 3.5))) < [0.007, 0.025]).all()
    else:
        assert not study_map.notes


def test_a_channel_through_the_smaller_part_of_a_cell_stays_open(tmp_path):
    lagoon, channel = shapely.box(6, 0, 9, 3), shapely.box(4, 1.05, 6, 1.15)
    inlet = shapely.box(4, 1.4, 5.9, 2)  # the larger part of the cell at the lagoon's mouth
    study_map, _ = drawn(shapely.union_all([shapely.box(0, 0, 4, 3), lagoon, channel, inlet]), tmp_path)
    assert distance_map(study_map, 1, 0)[1, 8] == 8


def test_a_channel_that_the_cells_lose_is_noted(tmp_path):
    lagoon, channel = shapely.box(12, 0, 14, 3), shapely.box(4, 1.05, 12, 1.15)
    study_map, _ = drawn(
        shapely.union_all([shapely.box(0, 0, 4, 3), lagoon, channel, shapely.box(4, 1.4, 11.9, 2)]), tmp_path
    )
    assert any("is the only way to 6 of the 26 cells" in note for note in study_map.notes)


def test_separate_waters_are_noted(tmp_path):
    study_map, _ = drawn(BOX - shapely.box(2, 0, 2.01, 6), tmp_path)
    assert np.isinf(distance_map(study_map, 0, 0)[:, 2:]).all()
    (note,) = study_map.notes
    assert "2 separate waters, and the one with most holds 80%" in note


def test_strips_are_joined_across_the_sea_and_measured_between_their_centres(tmp_path):
    _, seascape = drawn(SEA, tmp_path, "strips")
    np.testing.assert_allclose(seascape.water_km, [6, 6, 6, 6, 6, 6, 5, 4, 3])
    (tmp_path / "slanting").mkdir()
    study_map, _ = drawn(shapely.Polygon([(0, 0), (8, 6), (8, 7), (0, 1)]), tmp_path / "slanting", "strips")
    np.testing.assert_allclose(distances_by_sea([np.array([0])], study_map)[0], 1.25 * np.arange(8), atol=1e-5)


def test_drift_by_sea_is_noted_and_so_is_the_spread_that_it_adds():
    assert not notes_on_drift({"cod": GaussianKernel(1, 20), "ling": SeaDiffusion(1)}, 5)
    _, widened = notes_on_drift({"cod": SeaDiffusion(3, 20), "ling": SeaDiffusion(10, 20)}, 5)
    assert "cod (10 km, for a larval_km of 3)" in widened
    assert "ling" not in widened
