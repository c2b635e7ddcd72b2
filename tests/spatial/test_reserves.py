import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.sparse import csgraph
from shapely import box

from fishsweep.errors import ParameterError
from fishsweep.spatial.study import spacing
from tests.inputs.gis.maps import Maps
from tests.spatial.coast import read

CALIFORNIA = Path(__file__).parents[3] / "shared" / "data" / "california"


@pytest.fixture
def maps(tmp_path):
    """A sea of 20 by 10 km, into which a wall of land 2 km wide reaches 7 km from the south. A reef runs along that."""
    maps = Maps(tmp_path)
    maps.vector("sea.gpkg", [box(0, 0, 20, 10) - box(9, -1, 11, 7)])
    maps.vector("reef.gpkg", [box(0, 0, 20, 1.5)])
    return maps


def table(proposals, maps=None, **keys):
    reader, study_map = read(proposals, maps, **keys)
    reader.tabulate_reserves([name for name in proposals if name != keys.get("baseline")])
    return pd.DataFrame(study_map.tables["reserves"]).set_index(["proposal", "name"])


@pytest.mark.parametrize("cell_km", [0.7, 4])
def test_areas_habitat_and_gaps_are_exact_at_any_cell_size(maps, cell_km):
    shapes = [box(1, 0, 2, 2), box(5, 1, 6, 2), box(6, 1, 7, 3), box(6, 2, 7, 3), box(14, -1, 16, 3), box(16, 0, 17, 1)]
    file = maps.vector("mpas.gpkg", shapes, SITE_NAME=["West", "Mid", "Mid", "Mid", "East", None])
    found = table({"a": {"file": file}}, maps, cell_km=cell_km).loc["a"]
    assert found.index.tolist() == ["West", "Mid", "East", "mpas.gpkg 6"]
    assert found.area_km2.tolist() == [2, 3, 6, 1]
    assert found.habitat_km2.tolist() == [1.5, 1, 3, 1]
    assert found.nearest.tolist() == ["Mid", "West", "mpas.gpkg 6", "East"]
    assert found.gap_km.tolist() == [3, 3, 0, 0]
    assert found.next.tolist()[:3] == ["Mid", "East", "mpas.gpkg 6"]
    around_the_wall = np.hypot(2, 4) + 2 + np.hypot(3, 4)
    np.testing.assert_allclose(found.gap_to_next_km, [3, around_the_wall, 0, np.nan], atol=2e-3)
    assert "status" not in found


def test_reserves_that_no_water_joins_have_no_gap(maps):
    maps.vector("sea.gpkg", [box(0, 0, 9, 10), box(9.1, 0, 20, 10)])
    found = table({"a": {"file": maps.vector("mpas.gpkg", [box(7, 1, 9, 2), box(9.1, 1, 12, 2)])}}, maps)
    assert found[["nearest", "gap_km", "next", "gap_to_next_km"]].isna().all(axis=None)


@pytest.mark.parametrize("degrees", [0, 35, 90])
def test_the_span_follows_the_shore_and_not_the_reserves_longer_side(maps, degrees):
    def turned(shape):
        return shapely.affinity.rotate(shape, degrees, origin=(0, 0))

    land = box(-20, -1, 20, 0) | box(-30, -1, -20, 5) | box(20, -1, 30, 5)
    maps.vector("sea.gpkg", [turned(box(-30, 0, 30, 90) - land)])
    maps.vector("reef.gpkg", [turned(box(-5, 0, 5, 1))])
    found = table({"a": {"file": maps.vector("mpa.gpkg", [turned(box(-1, -1, 1, 6))])}}, maps, cell_km=5)
    assert found.span_km.item() == pytest.approx(2, abs=0.01)


def test_each_reserve_is_new_kept_or_changed_against_today(maps):
    shapes = [box(1, 1, 2, 2), box(3, 1, 5, 2), box(6, 1, 7, 2), box(12, 1, 13, 2)]
    today = {"file": maps.vector("today.gpkg", shapes, code=list("ABCD")), "name_column": "code"}
    more = {"file": maps.vector("more.gpkg", [box(12, 2, 13, 3), box(12, 0, 14, 1.5)], NAME=["D", "E"])}
    cut = {"file": maps.vector("cut.gpkg", [box(4, 0, 8, 3)])}
    redrawn = {"file": maps.vector("redrawn.geojson", [shapes[0], box(3, 1, 5, 3)], crs="EPSG:4326")}
    proposals = {
        "today": today,
        "added": ["baseline", more],
        "cut": ["baseline", {"open": cut}],
        "eased": ["baseline", {"open": cut, "fleets": "line"}],
        "redrawn": redrawn,
        "designed": ["baseline", {"design": {"habitat_fraction": 0.5}}],
        "none": None,
    }
    found = table(proposals, maps, baseline="today")
    assert found.index.unique("proposal").tolist() == ["today", "added", "cut", "eased", "redrawn"]
    assert found.loc["added"].status.to_dict() == {"E": "new", "A": "kept", "B": "kept", "C": "kept", "D": "changed"}
    assert found.loc["cut"].status.to_dict() == {"A": "kept", "B": "changed", "D": "kept"}
    assert found.loc["cut"].area_km2.tolist() == [1, 1, 1]
    assert found.loc["eased"].closed_to.tolist() == ["all", "line (in part), trawl", "trawl", "all"]
    assert found.loc["eased"].status.tolist() == ["kept", "changed", "changed", "kept"]
    assert found.loc["redrawn"].status.tolist() == ["kept", "changed"]
    with pytest.raises(ParameterError, match="has no column 'title'"):
        table({"a": today | {"name_column": "title"}}, maps)


def test_typed_rows_give_connected_patches():
    habitat = [[1, 1, 1, 1, 1, 1], [1, 0.5, 1, None, 1, 1], [1, 0.5, 1, None, 1, 1]]
    today = [[0, 0, 0, 0, 0, 0], [0, 1, 0, 0, 0, 0], [0, 0.5, 0, 0, 0, 0]]
    east = {"closed": [[0] * 6, [0] * 6, [0, 0, 0, 0, 1, 1]], "fleets": "trawl"}
    found = table({"today": today, "a": ["baseline", east]}, habitat=habitat, baseline="today", cell_km=2).loc["a"]
    assert found.status.tolist() == ["kept", "new"]
    assert found.closed_to.tolist() == ["all", "trawl"]
    assert found.area_km2.tolist() == [6, 8]
    assert found.habitat_km2.tolist() == [3, 8]
    assert found.gap_km.tolist() == [6, 6]  # along the tip of the land, and one cell down its side


def test_water_that_meets_at_a_corner_is_no_route():
    assert spacing.typed_gaps(np.eye(2, dtype=bool), [np.array([0]), np.array([1])], 1) == {}
    assert spacing.typed_gaps(np.ones((2, 2), bool), [np.array([0]), np.array([3])], 1) == {(0, 1): 0}


def test_typed_gaps_in_open_water_give_the_shortest_chain_to_three_percent():
    cells = np.random.default_rng(1).choice(40 * 30, 25, replace=False)
    at = np.column_stack(np.divmod(cells, 30))
    exact = np.hypot(*(np.abs(at[:, None] - at) - 1).clip(0).T) + 1e-6 - 1e-6 * np.eye(25)
    gaps = spacing.typed_gaps(np.ones((40, 30), bool), list(cells[:, None]), 1)
    chain = np.sort([km for _, km in spacing.following(gaps, 25).values()])
    shortest = np.sort(csgraph.minimum_spanning_tree(exact).data)
    assert (chain > shortest - 1e-5).all()
    assert (chain < 1.028 * shortest).all()
    nearest = [km for _, (_, km) in sorted(spacing.nearest(gaps).items())]
    np.testing.assert_allclose(nearest, np.sort(exact)[:, 1], rtol=0.028, atol=1e-5)


def test_a_typed_study_makes_its_table_with_no_further_library():
    code = (
        "import sys; from tests.spatial.coast import read\n"
        "loaded = set(sys.modules)\n"
        "reader, study_map = read({'a': [1, 0, 0, 0.5], 'b': [[[1, 1, 0, 0]], {'open': [1, 0, 0, 0]}]})\n"
        "reader.management('a'), reader.management('b'), reader.tabulate_reserves(['a', 'b'])\n"
        "print(study_map.tables['reserves']['gap_km'], {'shapely'} & loaded)\n"
        "print([name for name in set(sys.modules) - loaded if name.startswith(('scipy', 'shapely'))])"
    )
    root = Path(__file__).parents[2]
    printed = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True, check=True).stdout
    assert printed.splitlines() == ["[2.0, 2.0, None] set()", "[]"]


@pytest.mark.slow
@pytest.mark.skipif(not CALIFORNIA.is_dir(), reason="California's layers are not in ../shared/data/")
def test_californias_reserves_have_their_published_areas_and_roughly_their_spans(tmp_path):
    region = {"file": str(CALIFORNIA / "MAN_CA_StateWater.shp"), "bounds": [-122.6, 34.5, -120.4, 37.19]}
    mpas = {"file": str(CALIFORNIA / "ds582.shp")}
    found = table({"a": mpas}, Maps(tmp_path), region=region, habitat=mpas, cell_km=2).loc["a"]
    published = pd.read_csv(CALIFORNIA / "more" / "mpa_rules.csv", index_col="name")
    large = found.join(published).query("area_sqkm > 10")
    assert len(large) > 10
    np.testing.assert_allclose(large.area_km2, large.area_sqkm, rtol=0.05)
    assert np.median(np.abs(large.span_km / large.shore_span_km - 1)) < 0.25
