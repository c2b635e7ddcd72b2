import numpy as np
import pytest
from numpy.testing import assert_allclose

from fishsweep.analysis.overview import overview
from fishsweep.analysis.requests import GENERIC_FIGURES, Requests
from fishsweep.plots.cube_outputs import CubeOutputs
from fishsweep.plots.drawing import Drawing
from fishsweep.plots.generic import draw_generic, draw_requested
from fishsweep.plots.theme import themed
from tests.analysis.cubes import grid_cube, linear, sample_cube
from tests.support import run_sweep, summary_in

GRID = {"b": [0, 1, 2], "idle": [1, 2, 3], "a": [0, 1, 2, 3]}
LEASES = {"model": "halo", "grid": {"lease_fraction": [0, 0.5, 1], "fine": [1000, 4000]}}


def drawn(cube, design=None, **analysis):
    """By name: the drawing, or why it is left out."""
    requests = Requests(**analysis)
    results = CubeOutputs(cube, overview(cube, design, requests).data, design)
    with themed():
        items = [*draw_requested(results, requests), *draw_generic(results, requests.figures, has_responses=False)]
    return {item.name: item if isinstance(item, Drawing) else item.reason for item in items}


def files(folder):
    return {file.stem for file in (folder / "figures").glob("*.png")}


def test_a_grid_is_drawn_along_the_axes_that_matter():
    figures = drawn(grid_cube(GRID, {"flat": lambda at: 1, "y": linear}))
    assert list(figures) == ["variance_shares", "responses", "heat_maps"]
    first, second = figures["responses"].figure.axes
    assert (first.get_xlabel(), second.get_xlabel()) == ("a", "b")
    assert_allclose([line.get_ydata() for line in first.lines], [[0, 3, 6, 9], [-1, 2, 5, 8], [-2, 1, 4, 7]])
    assert_allclose(figures["heat_maps"].figure.axes[0].collections[0].get_array()[2], [-2, 1, 4, 7])
    # The variances are 9 * 5/4 and 2/3.
    assert [text.get_text() for text in figures["variance_shares"].figure.axes[0].texts] == ["94", "6", "0", "0"]
    assert "flat (it is constant)" in figures["variance_shares"].caption


@pytest.mark.parametrize(("method", "dots"), [("sobol", 64), ("morris", 32), ("lhs", 32)])
def test_a_sample_is_drawn_with_its_leading_parameter_first(method, dots):
    figures = drawn(*sample_cube(method, 32, {"y": linear}, names=["b", "a"]))
    assert [text.get_text() for text in figures["indices"].figure.axes[0].get_yticklabels()] == ["a", "b"]
    panel = figures["scatter"].figure.axes[0]
    assert (panel.get_xlabel(), len(panel.lines[0].get_xdata())) == ("a", dots)


@pytest.mark.parametrize("outputs", [{}, {"y": lambda at: np.nan}, {"y": lambda at: 2}])
def test_with_nothing_to_show_only_listed_figures_are_reported(outputs):
    for cube in [(grid_cube(GRID, outputs),), (grid_cube({}, outputs),), sample_cube("sobol", 4, outputs)]:
        assert drawn(*cube) == {}
        reasons = drawn(*cube, figures=list(GENERIC_FIGURES))
        assert tuple(reasons) == GENERIC_FIGURES
        assert all(isinstance(reason, str) for reason in reasons.values())


def test_requests_are_drawn_as_asked():
    plots = [{"x": "a", "y": "y", "hue": "idle", "col": "b"}, {"x": "b", "y": "a", "hue": "y"}, {"x": "a", "y": "no"}]
    figures = drawn(grid_cube(GRID, {"y": linear}), figures="indices", plots=plots, best={"axis": "a", "maximise": "y"})
    assert list(figures) == ["y_by_a_idle_b", "y_by_b_a", "best_a_for_y", "indices"]
    facet = figures["y_by_a_idle_b"].figure.axes[2]
    assert facet.get_title("left") == "b 2"
    assert_allclose([line.get_ydata() for line in facet.lines], [[-2, 1, 4, 7]] * 3)
    assert_allclose(figures["y_by_b_a"].figure.axes[0].collections[0].get_array()[3], [9, 8, 7])
    stars = [line for line in figures["best_a_for_y"].figure.axes[0].lines if line.get_marker() == "*"]
    assert {star.get_xdata()[0] for star in stars} == {3}
    assert "edge of the grid" in figures["best_a_for_y"].caption


def test_switches_and_labels_are_drawn_as_words():
    cube = grid_cube({"on": [False, True], "plan": ["$p", "q"]}, {"y": lambda at: at.on + 2 * (at.plan == "q")})
    best = [{"axis": "on", "maximise": "y"}, {"axis": "plan", "minimise": "y"}]
    figures = drawn(cube, best=best, figures=["responses", "heat_maps"])
    assert all(isinstance(figure, Drawing) for figure in figures.values())
    panel = figures["best_on_for_y"].figure.axes[0]
    assert [text.get_text() for text in panel.get_xticklabels()] == ["false", "true"]
    assert [line.get_ydata()[0] for line in panel.lines if line.get_marker() == "*"] == [1, 3]


def test_a_list_of_figures_is_all_that_is_drawn(tmp_path):
    analysis = {"figures": "variance_shares", "best": {"axis": "lease_fraction", "maximise": "biomass"}}
    folder = run_sweep(tmp_path, "figures", **LEASES, analysis=analysis)
    assert files(folder) == {"variance_shares", "best_lease_fraction_for_biomass"}
    assert (folder / "tables/best_lease_fraction_for_biomass.csv").exists()


def test_a_sample_runs_through_to_its_figures_in_the_order_of_the_models_outputs(tmp_path):
    sample = {"n": 16, "ranges": {"capacity": {"start": 10, "stop": 100, "log": True}}}
    analysis = {"figures": ["scatter", "msy_by_area"]}
    folder = run_sweep(tmp_path, "figures", model="schaefer", sample=sample, analysis=analysis)
    assert files(folder) == {"scatter"}
    assert "Left out: msy_by_area" in (folder / "figures/README.txt").read_text()
    assert summary_in(folder).output.values[:2].tolist() == ["conventional_msy", "well_mixed_msy"]
