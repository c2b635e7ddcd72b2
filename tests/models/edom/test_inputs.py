import numpy as np
import pytest
import xarray as xr

from fishsweep import InputError, evaluate
from tests.reference.edom import STOCKS
from tests.support import cube_in, run_sweep

MAP = {"habitat": [[0.2, 0.9, None], [0.5, 0.1, 0.7]], "cell_km": 6}
WEST, EAST = [[1, 0, 0], [1, 0, 0]], [[0, 0, 0], [0, 0, 1]]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"habitat": None}, "needs a map"),
        ({"habitat": [[0.1, 0.2], [0.3]]}, "row 2 has 1 cells, but row 1 has 2"),
        ({"habitat": [[0.1, -0.2]]}, r"habitat\[0\]\[1\]: -0.2 is out of range"),
        ({"habitat": [[0, None]]}, "no habitat"),
        ({"habitat": [[None]]}, "all land"),
        ({"habitat": "reef.shp"}, "or a layer"),
        ({"stocks": {"lingcode": {}}}, "needs survival.*Did you mean 'lingcod'"),
        ({"stocks": {"lingcod": {"compensation": 1}}}, "stocks.lingcod.compensation: 1 is out of range"),
        ({"stocks": {"hake": STOCKS["cabezon"]}}, "'hake' needs a depletion"),
        ({"fleets": {"a": {"catchability": {"lingcod": 1}}}}, "lacks cabezon"),
        ({"fleets": {"a": {"relative_catchability": {"cod": 1}}}}, "'cod' is not a stock"),
        ({"fleets": {"a": {"cost": 1, "cost_ratio": 0.5}}}, "Remove one"),
        ({"fleets": {"a": {"effort": [[1, 2, 3]]}}}, "it is 1 by 3 .* but the map is 2 by 3"),
        ({"fleets": {"a": {"effort": [[1, None, None], [1, 2, 3]]}}}, "row 1, cell 2 is empty, but it is sea"),
        ({"fleets": {"a": {"cost": 0}}, "effort_model": "open_access"}, "cost above 0"),
        ({"optimised_fleet": "sprot"}, "Did you mean 'sport'"),
        ({"proposals": {"a": WEST, "b": EAST}}, "name the one in force"),
        ({"proposals": {"west": WEST}, "proposal": "wets"}, "Did you mean 'west'"),
        ({"proposals": {"a": {"closed": WEST, "fleets": "trawl"}}}, "'trawl' is not a fleet"),
        ({"proposals": {"a": {"file": "a.shp"}}}, "needs a 'region'"),
        ({"fleets.sprot.cost_ratio": 0.2}, "no 'sprot' to change. Did you mean 'sport'"),
        ({"stocks": {"lingcod": {}}, "stocks.cabezon.price": 2}, "no 'cabezon' to change"),
        ({"proposals": {"a": [[0, 0, 1], [0, 0, 0]]}}, "every cell that it closes is land"),
        ({"proposals": {"a": {"boxes": [[-122, 36, 121.8, 37]]}}}, "minus sign"),
        ({"connectivity": [[1, 0], [0, 1]]}, "5 full rows of 5"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        evaluate("edom", **MAP | changes)


@pytest.mark.parametrize(
    ("fleet", "stock", "note"),
    [
        ({"catchability": {"lingcod": 0.1}}, {"depletion": 0.4}, "'depletion' has no effect"),
        ({"effort": [[1, 2, 0], [3, 4, 5]]}, {}, "rows are a change in themselves"),
        ({"effort": [[1, 2, 50], [3, 4, 5]]}, {}, "50 of it lies on land"),
        ({"closed": WEST}, {}, "count under every proposal"),
    ],
)
def test_a_setting_that_may_not_do_what_it_seems_to_is_pointed_out(fleet, stock, note):
    assert note in evaluate("edom", **MAP, fleets={"boats": fleet}, stocks={"lingcod": stock}).notes


def test_a_proposal_may_close_some_cells_to_all_and_others_to_one_fleet():
    point = evaluate("edom", **MAP, proposals={"mixed": [{"closed": WEST}, {"closed": EAST, "fleets": "commercial"}]})
    np.testing.assert_array_equal(point.closed_map, [[[1, 0, np.nan], [1, 0, 0]], [[1, 0, np.nan], [1, 0, 1]]])
    np.testing.assert_array_equal(point.effort == 0, point.closed_map == 1)
    assert point.closed_habitat_fraction == pytest.approx(0.7 / 2.4)
    np.testing.assert_allclose(point.closed_habitat_by_fleet, [0.7 / 2.4, 1.4 / 2.4])


def test_a_point_depends_on_its_own_proposal_and_on_no_name_or_order(tmp_path):
    def computed(proposals, **fixed):
        grid = {"proposal": list(proposals), "effort_model": ["gravity", "optimised"], "effort_multiplier": [1, 2]}
        fixed = MAP | {"proposals": proposals, "stocks": ["lingcod", "cabezon"]} | fixed
        return cube_in(run_sweep(tmp_path, model="edom", grid=grid, fixed=fixed))

    first = computed({"none": None, "west": WEST})
    assert first.points_computed == 6  # optimised effort ignores the multiplier
    assert computed({"east": EAST, "renamed": WEST, "none": None}).points_computed == 3
    swapped = computed({"west": WEST}, stocks=["cabezon", "lingcod"], fleets=["commercial", "sport"])
    assert swapped.points_computed == 0
    xr.testing.assert_equal(
        swapped.catch, first.catch.sel(proposal=["west"], species=swapped.species, fleet=swapped.fleet)
    )
    assert computed({"west": WEST}, stocks={"lingcod": {"max_harvest_rate": 0.05}, "cabezon": {}}).points_computed == 1
    alone = evaluate("edom", **MAP, stocks=["lingcod", "cabezon"], proposals={"w": WEST}, effort_model="optimised")
    xr.testing.assert_equal(alone, first.sel(proposal="west", effort_model="optimised", effort_multiplier=2, drop=True))


def test_a_dotted_axis_changes_one_value_and_keeps_the_other_stocks(tmp_path):
    cube = cube_in(run_sweep(tmp_path, model="edom", grid={"stocks.lingcod.depletion": [0.2, 0.5]}, fixed=MAP))
    np.testing.assert_allclose(cube.depletion, [[0.2, 0.3, 0.3, 0.1], [0.5, 0.3, 0.3, 0.1]], rtol=1e-8)


def test_a_dotted_name_reaches_into_a_list_of_stocks():
    point = evaluate("edom", **MAP, stocks=["cabezon", "lingcod"], **{"stocks.lingcod.depletion": 0.5})
    np.testing.assert_allclose(point.depletion, [0.3, 0.5], rtol=1e-8)


def test_a_stock_may_have_its_own_habitat():
    point = evaluate(
        "edom", **MAP, stocks={"cabezon": {"habitat": [[0, 0, 0], [0, 0, 1]], "emigration": 0}, "lingcod": {}}
    )
    assert np.count_nonzero(point.biomass_map.sel(species="cabezon") > 0) == 1
    assert np.count_nonzero(point.biomass_map.sel(species="lingcod") > 0) == 5


def test_stocks_from_a_table_equal_the_same_stocks_typed(tmp_path, caplog):
    hake = STOCKS["cabezon"] | {"depletion": 0.4, "price": 2.5}
    lines = [
        ["Stock", *(key.replace("_", " ") for key in hake), "remarks"],
        ["hake", *hake.values(), "new"],
        ["lingcod", *[""] * len(hake), ""],
    ]
    (tmp_path / "stocks.csv").write_text("\n".join(";".join(map(str, line)).replace(".", ",") for line in lines))
    typed = evaluate("edom", **MAP, stocks={"hake": hake, "lingcod": {"price": 3}})
    tabled = evaluate("edom", **MAP, stocks={"file": "stocks.csv"}, **{"stocks.lingcod.price": 3})
    xr.testing.assert_equal(tabled, typed)
    assert "column 'remarks' of stocks.csv is not used" in caplog.text


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("stock,survival\nlingcod,84\n", "row 2, column 'survival': 84.0 is out of range"),
        ("stock,survivl\nlingcod,0.8\n", "unknown column 'survivl'. Did you mean 'survival'"),
        ("stock,price\nlingcod,1\nlingcod,2\n", "row 3.* is repeated"),
    ],
)
def test_a_bad_table_of_stocks_is_refused(tmp_path, table, message):
    (tmp_path / "stocks.csv").write_text(table)
    with pytest.raises(InputError, match=message):
        evaluate("edom", **MAP, stocks={"file": "stocks.csv"})


@pytest.mark.parametrize(
    "table", ["source,destination,share\nw,w,0.3\nw,e,0.6\ne,e,0.1\n", "source,e,w\nw,0.6,0.3\ne,0.1,0\n"]
)
def test_a_connectivity_table_spreads_each_sites_larvae_over_its_cells(tmp_path, table):
    (tmp_path / "sites.csv").write_text("site,x_km,y_km\nw,0,3\ne,9,3\n")
    (tmp_path / "links.csv").write_text(table)
    from_west, from_east = [0.15, 0.2, 0.15, 0.2, 0.2], np.array([0, 1, 0, 1, 1]) * 0.1 / 3
    typed = evaluate(
        "edom", **MAP, stocks="lingcod", connectivity=[from_west, from_east, from_west, from_east, from_east]
    )
    tabled = evaluate("edom", **MAP, stocks="lingcod", connectivity={"file": "links.csv", "sites": "sites.csv"})
    xr.testing.assert_allclose(tabled, typed, rtol=1e-8)
    with pytest.raises(InputError, match="lie over 1 km from every site"):
        evaluate("edom", **MAP, connectivity={"file": "links.csv", "sites": "sites.csv", "reach_km": 1})
