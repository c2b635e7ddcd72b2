"""Any grid gets the figures that it supports, and they show the cube."""

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from numpy.testing import assert_allclose

from fishsweep.models.edom.analysis import summary
from fishsweep.models.edom.parameters import EdomAnalysis
from fishsweep.models.points import NOT_CONVERGED
from fishsweep.spatial.figures.basemap import outline_segments
from tests.support import cube_in, run_sweep

PROPOSALS = {"proposal": ["small", "open", "half"]}


@pytest.fixture(scope="module")
def cube(tmp_path_factory, coast):
    grid = PROPOSALS | {"effort_model": ["gravity", "optimised"], "optimised_fleet": ["all", "sport"]}
    return cube_in(run_sweep(tmp_path_factory.mktemp("coast"), model="edom", grid=grid, fixed=coast | {"years": 5}))


def test_figures_show_the_cube_and_a_proposal_keeps_its_colour(cube, draw):
    drawings, left_out = draw(cube)
    assert list(left_out) == ["sensitivity"]
    gravity = cube.sel(effort_model="gravity", optimised_fleet="all")
    bars = drawings["value"].figure.axes[1].patches
    assert_allclose([bar.get_width() for bar in bars], gravity.value.sel(fleet="commercial"))
    lines = drawings["transients-gravity"].figure.axes[1].lines
    assert_allclose([line.get_ydata() for line in lines], gravity.biomass_by_year.sel(species="cabezon"))
    profile = drawings["stocks_profile-half"].figure.axes[0].patches[0]
    assert_allclose(profile.get_data().values, gravity.biomass_map.sel(proposal="half", species="lingcod")[0] / 5)
    dots = drawings["one_fleet_optimised"].figure.axes[0].collections[0]
    sport = cube.value.sel(effort_model="optimised", optimised_fleet="sport", fleet="sport")
    assert_allclose(dots.get_offsets(), np.column_stack([[1.4 / 6, 0, 0.5], sport]))
    half = [bars[2].get_facecolor(), lines[2].get_color(), profile.get_edgecolor(), dots.get_facecolors()[2]]
    assert len(set(map(to_rgb, half))) == 1
    ranked = drawings["ranking"].figure.axes[1].patches
    assert [bar.get_facecolor() for bar in ranked] == [bar.get_facecolor() for bar in bars]
    assert len({bar.get_facecolor() for bar in bars}) == 3


def test_a_typed_map_has_its_first_row_at_the_top(tmp_path, draw):
    fixed = {"habitat": [[None, 0.2], [0.6, 1]], "stocks": "cabezon", "fleets": "$a_b$"}
    fixed |= {"proposals": {"none": None, "=corner": [[0, 1], [0, 0]]}}
    cube = cube_in(run_sweep(tmp_path, model="edom", grid={"proposal": ["none", "=corner"]}, fixed=fixed))
    drawings, _ = draw(cube, figures=["proposals", "biomass_change", "stocks", "effort"])
    assert len(drawings) == 6
    panel = drawings["proposals_map"].figure.axes[0]
    assert (panel.images[0].origin, list(panel.images[0].get_extent())) == ("upper", [0, 2, -2, 0])
    assert_allclose(panel.images[0].get_array().filled(np.nan), [[np.nan, 0.2], [0.6, 1]])
    corners = {tuple(end) for side in panel.collections[1].get_segments() for end in side}
    assert corners == {(1, 0), (2, 0), (1, -1), (2, -1)}
    without, closed = cube.biomass_map.sum("species", skipna=False).values
    ratios = drawings["biomass_change_map"].figure.axes[0].images[0].get_array()
    assert_allclose(ratios.filled(np.nan), closed / without)


def test_an_outline_leaves_out_the_sides_between_closed_cells():
    assert len(outline_segments(np.ones((2, 3), bool))) == 10


@pytest.mark.parametrize(
    ("sweep", "expected"),
    [
        ({"fixed": {"proposal": "half", "maps": False}}, {"scorecard", "value", "density_ratios"}),
        (
            {"grid": {"proposal": ["small", "half"]}, "fixed": {"effort_model": "open_access", "maps": False}},
            {"scorecard", "ranking", "tradeoffs", "density_ratios"},
        ),
        (
            {
                "grid": {"years": [0, 3], "cell_km": [4, 5], "effort_multiplier": [0, 50]},
                "fixed": {"proposal": "open", "recruitment_noise": 0.3, "fleets": "trawl"},
                "replicates": 2,
            },
            {"scorecard", "proposals_profile", "stocks_profile-open", "effort_profile-open", "value", "sensitivity"}
            | {"transients-gravity", "net_present_gain"},
        ),
    ],
)
def test_any_grid_gets_a_summary_and_the_figures_that_it_supports(tmp_path, coast, draw, sweep, expected):
    fixed = {name: value for name, value in coast.items() if name not in sweep.get("grid", ())} | sweep["fixed"]
    drawings, _ = draw(cube_in(run_sweep(tmp_path, "summary", model="edom", **sweep | {"fixed": fixed})))
    assert set(drawings) == expected


def test_detail_picks_the_proposals_and_names_one_that_is_not_there(cube, draw):
    drawings, left_out = draw(cube, figures="stocks", detail=["small", "tiny"])
    assert list(drawings) == ["stocks_profile-small"]
    assert "'tiny'" in left_out["stocks"]


@pytest.mark.parametrize("failing", [["open"], PROPOSALS["proposal"]])
def test_failed_points_are_left_out_and_said_to_be(cube, draw, failing):
    good = ~cube.proposal.isin(failing) | ((cube.effort_model == "optimised") & (len(failing) == 1))
    cube = cube.sel(optimised_fleet=["all"])
    cube = cube.where(good).assign(status=cube.status.where(good, NOT_CONVERGED))
    found = summary.summarise(cube, EdomAnalysis())
    assert found.data.total_value_vs_no_closures.sel(effort_model="gravity").isnull().all()
    drawings, left_out = draw(cube)
    assert bool(drawings) == (len(failing) == 1)
    assert "biomass_change" in left_out
    assert all("Failed points" in drawing.caption for drawing in drawings.values())
