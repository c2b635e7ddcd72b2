import numpy as np
import pytest
import shapely
from pydantic import ValidationError
from shapely import box

from benchmarks.growth import points_of
from fishsweep.errors import InputError, ParameterError
from fishsweep.spatial.management import Quota
from fishsweep.spatial.study.layers import HabitatLayer
from fishsweep.study.study import Outline, open_study
from tests.inputs.gis.maps import Maps
from tests.spatial.coast import read

BOTH, TRAWL = (True, True), (False, True)
TODAY = [{"closed": [1, 0.3, 0, 0]}, {"quota": {"lingcod": 50}}]
DESIGN = {"design": {"habitat_fraction": 0.5}}
REEF = box(0.5, 0.5, 4.5, 1.5)  # 4 km2, in a sea of 52


@pytest.fixture
def maps(tmp_path):
    maps = Maps(tmp_path)
    maps.vector("reef.gpkg", [REEF])
    return maps


def layer(maps, *shapes, name=None, **keys):
    return {"file": maps.vector(name or f"{len(list(maps.folder.iterdir()))}.gpkg", list(shapes), **keys)}


def management(proposal, maps=None, **keys):
    return read({"a": proposal}, maps, **keys)[0].management("a")


def closed_km2(proposal, maps, **keys):
    """By fleet, the sea that it keeps out of; then the sea and the habitat that are closed to every fleet."""
    reader, study_map = read({"a": proposal}, maps, **keys)
    rules, area = reader.management("a"), study_map.area_map[study_map.is_sea]
    layers = keys.get("habitats") or [("habitat", HabitatLayer(**keys.get("habitat", {"file": "reef.gpkg"})))]
    habitat = np.mean([study_map.habitat(*each) for each in layers], axis=0)
    return [*(1 - rules.open_share) @ area, rules.closed.sea @ area, rules.closed.habitat @ (habitat * area)]


@pytest.mark.parametrize(
    ("proposal", "line", "trawl"),
    [
        (None, [1, 1, 1, 1], [1, 1, 1, 1]),
        ([True, 0.25, "0.5", 0], [0, 0.75, 0.5, 1], [0, 0.75, 0.5, 1]),
        ([[[0.2, 0.7, 0, 0]], [[0.6, 0.1, 0, 0]]], [0.4, 0.3, 1, 1], [0.4, 0.3, 1, 1]),
        (
            [{"closed": [1, 1, 0, 0], "compliance": 0.5}, {"closed": [0.6, 0.4, 0, 0], "fleets": "trawl"}],
            [0.5, 0.5, 1, 1],
            [0.4, 0.5, 1, 1],
        ),
        ([[[1, 0.3, 0.1, 0]], {"open": [1, 0.1, 0.5, 0], "fleets": "line"}], [1, 0.8, 1, 1], [0, 0.7, 0.9, 1]),
        ([{"open": [1, 1, 0, 0]}, [[1, 0, 0, 0]]], [0, 1, 1, 1], [0, 1, 1, 1]),
        ({"design": {"habitat_fraction": 0.5, "locked_in": [0, 0, 0, 1]}}, [1, 1, 1, 0], [1, 1, 1, 0]),
    ],
)
def test_typed_entries_apply_in_order(proposal, line, trawl):
    np.testing.assert_array_equal(management(proposal).open_share, [line, trawl])


def test_whole_cells_are_booleans_and_what_is_drawn_ignores_compliance():
    whole, heeded_by_half = (management({"closed": [1, 0, 0, 0], "compliance": each}) for each in (1, 0.5))
    assert whole.open_share.dtype == bool
    assert whole.drawn is None
    np.testing.assert_array_equal(heeded_by_half.drawn.sea, [1, 0, 0, 0])
    np.testing.assert_array_equal(heeded_by_half.drawn.habitat_by_fleet, whole.closed.habitat_by_fleet)


def test_no_repeal_lifts_a_fleets_own_closed_area():
    reader, study_map = read({"a": {"open": [1, 1, 1, 1]}}, fleets={"line": {}, "trawl": {"closed": [0, 1, 0, 0]}})
    np.testing.assert_array_equal(reader.management("a").open_share, [[1, 1, 1, 1], [1, 0, 1, 1]])
    assert reader.management("a") is reader.without_proposals()
    assert "reopens nothing" in study_map.notes[0]


def test_a_later_quota_replaces_or_lifts_that_of_the_same_stock_and_fleets():
    changes = {
        "lower": ["baseline", {"quota": {"lingcod": 0, "cabezon": 9}}],
        "lifted": ["baseline", {"quota": {"lingcod": None}}],
        "trawl": ["baseline", {"quota": {"lingcod": 5}, "fleets": "trawl"}],
        "idle": ["baseline", {"quota": {"cabezon": None}}],
    }
    reader, study_map = read({"today": TODAY} | changes, baseline="today")
    assert reader.management("lower").quotas == (Quota(0, 9, BOTH), Quota(1, 0, BOTH))
    assert reader.management("lifted").quotas is None
    assert reader.management("trawl").quotas == (Quota(1, 5, TRAWL), Quota(1, 50, BOTH))
    assert not study_map.notes
    assert reader.management("idle") is reader.baseline()
    assert "lifts nothing" in study_map.notes[0]


@pytest.mark.parametrize(
    ("proposal", "note"),
    [
        ([0, 0.1, 1, 0], "repeals 1.2 km2 of today's closures and today's quota for lingcod"),
        ([{"open": [1, 0, 0, 0]}, {"quota": {"lingcod": 9}}], "repeals 0.3 km2 of today's closures. "),
        (DESIGN, "repeals 1.3 km2"),
        (None, None),
        ([0, 0, 0, 0], None),
        ("baseline", None),
        (["baseline", {"open": [1, 0, 0, 0]}], None),
        ([[[1, 1, 0, 0]], {"open": [1, 0, 0, 0]}, {"quota": {"lingcod": 60}}], None),
    ],
)
def test_a_proposal_that_forgets_the_baseline_gets_a_note(proposal, note):
    reader, study_map = read({"today": TODAY, "a": proposal}, baseline="today")
    reader.management("a")
    assert note in study_map.notes[-1] if note else not study_map.notes


@pytest.mark.parametrize(
    ("proposal", "keys", "parameter", "message"),
    [
        (None, {"baseline": "b"}, "baseline", "'b' is not among 'proposals'"),
        (None, {"baseline_years": 0}, "baseline_years", "there is none"),
        ("baseline", {}, "proposals.a", "there is none"),
        ("baseline", {"baseline": "a"}, "proposals.a", "it is the baseline"),
        (DESIGN, {"baseline": "a"}, "baseline", "holds a design"),
        ([DESIGN, {"open": [1, 0, 0, 0]}], {}, "proposals.a", "after the design"),
        ({"quota": {"lingcode": 1}}, {}, "proposals.a.quota.lingcode", "Did you mean 'lingcod'"),
        ({"quota": {"lingcod": 1}, "fleets": "pots"}, {}, "proposals.a", "'pots' is not a fleet"),
        ({"open": {"file": "a.shp"}}, {}, "proposals.a.open", "needs a 'region'"),
        ([0, 0.5], {"habitat": [1, None]}, "proposals.a", "is land"),
    ],
)
def test_contradictions_name_their_key(proposal, keys, parameter, message):
    with pytest.raises(ParameterError, match=message) as raised:
        management(proposal, **keys)
    assert raised.value.parameter == parameter


@pytest.mark.parametrize(
    ("proposal", "message"),
    [
        ({"min_length_cm": {"lingcod": 56}}, "'min_length_cm' needs an age-structured model"),
        ({"closed": [1, 0, 0, 0], "seasons": [1]}, "'seasons' needs an age-structured model"),
        (["today", {"file": "a.shp"}], "'today' is not an entry"),
        ({"baseline": None}, "with no colon"),
        ({"file": "a.shp", "quota": {"lingcod": 1}}, "cannot share an entry"),
        ([1.5, 0, 0, 0], "1.5 is out of range"),
        ({"closed": [1, 0, 0, 0], "compliance": 80}, "80 is out of range"),
        ({"open": [1, 0, 0, 0], "compliance": 1}, "unknown key"),
        ({"quota": {"lingcod": -1}}, "-1 is out of range"),
    ],
)
def test_malformed_entries_are_refused(proposal, message):
    with pytest.raises(ValidationError, match=message):
        management(proposal)


def test_compliance_and_quotas_vary_by_their_dotted_names():
    fixed = {"habitat": [1, 1], "proposals": {"new": {"closed": [1, 0]}, "cap": {"quota": {"lingcod": 1}}}}
    grid = {"proposal": ["new", "cap"], "proposals.new.compliance": [1, 0.5], "proposals.cap.quota.lingcod": [2, 3]}
    [sweep] = Outline(open_study({"sweeps": {"a": {"model": "edom", "fixed": fixed, "grid": grid}}})).resolve().sweeps
    records = {rules for block in sweep.blocks for rules in block.columns["management"].flat}
    assert {(rules.open_share[0, 0], rules.quotas and rules.quotas[0].tonnes) for rules in records} == {
        (0, None),
        (0.5, None),
        (1, 2),
        (1, 3),
    }
    assert len(records) == 4


@pytest.mark.parametrize("cells", [{"cell_km": 0.7}, {"cell_km": 3}, {"cell_km": 2, "cell_shape": "strips"}])
def test_layers_close_their_exact_union_at_any_cell_size(maps, cells):
    west, east = layer(maps, box(0.2, 0, 1.3, 1.2)), layer(maps, box(1.1, 0, 2.6, 1.2), box(2, 0, 2.6, 1))
    assert closed_km2([west, east], maps, **cells) == pytest.approx([2.88, 2.88, 2.88, 2.1 * 0.7])
    # The overlap of 0.24 km2 takes the higher compliance.
    lax = [west | {"compliance": 0.5}, {"closed": east, "compliance": 0.8}]
    assert closed_km2(lax, maps, **cells) == pytest.approx([0.5 * 1.08 + 0.8 * 1.8] * 2 + [2.88, 2.1 * 0.7])
    by_fleet = [west | {"fleets": "line"}, east | {"fleets": "trawl"}]
    assert closed_km2(by_fleet, maps, **cells) == pytest.approx([1.32, 1.8, 0.24, 0.2 * 0.7])
    repeal = [west, east, {"open": layer(maps, box(1, 1, 9, 2)), "fleets": "line"}]
    assert closed_km2(repeal, maps, **cells) == pytest.approx([2.56, 2.88, 2.56, 2.1 * 0.7 - 1.6 * 0.2])


def test_only_the_sea_counts_and_no_note_speaks_of_half_cells(maps):
    reader, study_map = read({"a": layer(maps, box(7.8, 3.8, 8.2, 4.2))}, maps)
    assert (1 - reader.management("a").open_share[0]) @ study_map.area_map[study_map.is_sea] == pytest.approx(0.08)
    assert not study_map.notes
    with pytest.raises(ParameterError, match="does not overlap the sea"):
        management(layer(maps, box(9, 5, 10, 6)), maps)


def test_locked_in_and_a_fleets_own_area_close_by_share(maps):
    design = {"design": {"habitat_fraction": 0.5, "locked_in": layer(maps, box(0, 0, 0.4, 1))}}
    fleets = {"line": {}, "trawl": {"closed": layer(maps, box(0.2, 0, 0.7, 1))}}
    assert closed_km2(design, maps, fleets=fleets) == pytest.approx([0.4, 0.7, 0.4, 0])


@pytest.mark.parametrize("cell_km", [0.7, 3])
def test_closed_habitat_is_exact_for_rasters_points_and_stocks_of_their_own(maps, cell_km):
    closure = {"file": maps.raster("closed.tif", [[1, 1, 1, 0]] * 3, pixel_km=0.5, corner=(0, 1.5))}  # 1.5 km square
    pixels = {"file": maps.raster("reef.tif", [[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]], corner=(0, 2))}
    in_pixels = 0.4 + 0.5 / 2 + 0.1 / 2 + 0.2 / 4
    assert closed_km2(closure, maps, habitat=pixels, cell_km=cell_km) == pytest.approx([2.25] * 3 + [in_pixels])
    points = {"file": maps.points("reef.csv", [(1.5, 1, 0.16), (2.5, 1, 0.16)]), "column": "reef_km2"}
    assert closed_km2(closure, maps, habitat=points, cell_km=cell_km)[3] == pytest.approx(0.08)
    both = [("a", HabitatLayer(**pixels)), ("b", HabitatLayer(file="reef.gpkg"))]
    assert closed_km2(closure, maps, habitats=both, cell_km=cell_km)[3] == pytest.approx((in_pixels + 1) / 2)


def test_a_repeal_from_another_file_and_projection_restores_the_very_record(maps):
    old, new = shapely.Polygon([(0.3, 0.2), (2.2, 0.4), (2.9, 3.1)]), shapely.Polygon([(2.2, 0.4), (6, 1), (2.9, 3.1)])
    rounded = layer(maps, shapely.transform(new, lambda km: km + 0.0004), name="rounded.geojson", crs="EPSG:4326")
    proposals = {
        "today": layer(maps, old),
        "same": ["baseline"],
        "twice": ["baseline", layer(maps, old, crs="EPSG:32610")],
        "added": ["baseline", layer(maps, new)],
        "undone": ["baseline", layer(maps, new), {"open": rounded}],
        "cut": [layer(maps, new, old), {"open": rounded}],
        "none": ["baseline", {"open": layer(maps, old, crs="EPSG:4326")}],
    }
    reader, study_map = read(proposals, maps, baseline="today")
    for name in ("same", "twice", "undone", "cut"):
        assert reader.management(name) is reader.baseline()
    assert reader.management("none") is reader.without_proposals()
    untouched = np.argwhere(study_map.is_sea)[:, 1] < 2
    today, added = reader.baseline(), reader.management("added")
    np.testing.assert_array_equal(added.open_share[:, untouched], today.open_share[:, untouched])
    np.testing.assert_array_equal(added.drawn.habitat[untouched], today.drawn.habitat[untouched])
    assert not study_map.notes


def test_layers_that_fill_a_cell_between_them_close_all_of_it(maps):
    halves = [layer(maps, box(0, 0, 0.37, 1), crs="EPSG:4326"), layer(maps, box(0.37, 0, 1, 1), crs="EPSG:32610")]
    rules = management(halves, maps)
    assert rules.drawn is None
    assert (~rules.open_share).sum(axis=1).tolist() == [1, 1]


def test_the_order_of_a_files_features_does_not_reach_the_record(maps):
    discs = [shapely.Point(1 + 0.6 * number, 1 + 0.1 * number).buffer(0.7) for number in range(6)]
    reader, _ = read({"a": layer(maps, *discs), "b": layer(maps, *discs[::-1])}, maps)
    assert reader.management("a") is reader.management("b")


def test_rows_and_layers_take_the_larger_and_a_repeal_of_two_parts_is_refused(maps):
    def rows(first, second):
        return [[0] * 10] * 5 + [[first, second] + [0] * 8]

    strip = layer(maps, box(0, 0, 1.4, 1))
    assert closed_km2([strip, rows(0.5, 0.7)], maps)[:3] == pytest.approx([1.7] * 3)
    assert closed_km2([strip, {"open": rows(0.25, 1)}], maps)[:3] == pytest.approx([0.75] * 3)
    assert closed_km2([rows(0.5, 1), {"open": strip}], maps)[:3] == pytest.approx([0.6] * 3)
    by_fleet = [strip | {"fleets": "line"}, {"closed": rows(0.5, 1), "fleets": "trawl"}]
    assert closed_km2(by_fleet, maps)[:3] == pytest.approx([1.4, 1.5, 0.9])
    for proposal in ([strip, {"open": rows(0, 0.2)}], [rows(0, 0.2), {"open": strip}]):
        with pytest.raises(ParameterError, match="at row 6, cell 2, rows and a layer each take a part"):
            management(proposal, maps)


def test_without_partial_cells_each_layer_takes_the_cells_that_it_half_covers(maps):
    parts = [layer(maps, box(0, 0, 1.4, 1)), layer(maps, box(1.6, 0, 2.5, 1))]
    reader, study_map = read({"a": parts}, maps, partial_cells=False)
    rules = reader.management("a")
    assert rules.drawn is None
    assert np.argwhere(study_map.is_sea)[~rules.open_share[0]].tolist() == [[5, 0], [5, 2]]
    assert "marks 1.4 km2 of sea, but the cells that it covers" in study_map.notes[0]
    np.testing.assert_array_equal(management([0.5, 0.49, 1, 0], partial_cells=False).open_share[0], [0, 1, 0, 1])


def test_a_dotted_name_means_the_one_entry_of_a_list_that_has_its_key():
    fixed = {"habitat": [[1, 1, 1]], "stocks": ["cabezon"], "fleets": ["boats"], "baseline": "now", "proposal": "new"}
    new = ["baseline", {"closed": [[0, 1, 0]], "compliance": 1}, {"quota": {"cabezon": 9}}]
    grid = {"proposals.new.compliance": [0.25], "proposals.new.quota.cabezon": [5]}
    points = points_of("edom", fixed=fixed | {"proposals": {"now": [[1, 0, 0]], "new": new}}, grid=grid)
    (management,) = points.columns["management"]
    assert (management.open_share.tolist(), management.quotas[0].tonnes) == ([[0, 0.75, 1]], 5)
    with pytest.raises(InputError, match="could mean 2 entries"):
        points_of("edom", fixed=fixed | {"proposals": {"now": None, "new": [new[1], new[1]]}}, grid=grid)
