"""Summaries and figures on the grids that users may run."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fishsweep.models.herring.figures import draw
from fishsweep.models.herring.parameters import HerringAnalysis
from fishsweep.plots.drawing import Drawing
from fishsweep.plots.theme import themed
from tests.support import cube_in, run_sweep, summary_in

BEHAVIOURS = ["GWOFF", "DIFF"]
RATES = {"start": 0, "stop": 0.5, "step": 0.05}
CURVES = {"catch_by_rate", "lost_sites", "ring"}
OVERFLOWING = {"initial_biomass": 1e308, "density_dependence": 100}
GRIDS = {
    "no axes": ({}, {"ring"}),
    "one value of each": ({"grid": {"harvest_rate": [0.2], "years": [50], "sigma": [1]}, "replicates": 1}, {"ring"}),
    "no harvest rates": ({"grid": {"straying": [0, 0.5]}, "replicates": 3}, {"response_to_straying", "ring"}),
    "GWOFF alone": ({"grid": {"harvest_rate": RATES}, "fixed": {"behaviour": "GWOFF"}}, {*CURVES, "mismanagement"}),
    "no peak": ({"grid": {"harvest_rate": [0.8, 0.9, 1], "behaviour": BEHAVIOURS}, "replicates": 10}, CURVES),
    "local alone": (
        {"grid": {"sigma": [0, 1], "years": [5, 500], "harvest_rate": [0, 0.1, 0.2]}, "fixed": {"management": "local"}},
        {"local_management", "settling", "ring", "response_to_sigma"},
    ),
    "no homogeneous catch": (
        {"grid": {"sigma": [0, 1], "management": ["local"]}, "fixed": {"adult_survival": 0}},
        {"ring", "response_to_sigma"},
    ),
    "all failed": (
        {"grid": {"harvest_rate": RATES, "years": [1, 2]}, "fixed": OVERFLOWING, "replicates": 10},
        set(),
    ),
    "some failed": (
        {"grid": {"harvest_rate": RATES, "density_dependence": [0.01, 1e307]}, "replicates": 10},
        {*CURVES, "sensitivity_to_density_dependence"},
    ),
    "many axes": (
        {
            "grid": {
                "harvest_rate": RATES,
                "management": ["local", "global"],
                "sites": [5, 12],
                "behaviour": BEHAVIOURS,
                "discount_factor": [0.9, 1],
                "sigma": [0, 0.3, 0.6, 0.9, 1.2],
                "years": [10, 80],
            },
            "replicates": 10,
        },
        {*CURVES, "local_management", "mismanagement", "settling"}
        | {f"sensitivity_to_{axis}" for axis in ("sites", "sigma", "years")},
    ),
}


def drawn(folder, **options):
    with themed():
        items = list(draw(cube_in(folder), summary_in(folder), HerringAnalysis(**options)))
    assert all(item.reason for item in items if not isinstance(item, Drawing))
    return {item.name: item for item in items if isinstance(item, Drawing)}


@pytest.mark.parametrize(("sweep", "expected"), GRIDS.values(), ids=GRIDS)
def test_each_grid_gets_the_figures_that_it_supports(tmp_path, sweep, expected):
    folder = run_sweep(tmp_path, "summary", model="herring", **sweep)
    assert set(drawn(folder)) == expected
    for variable in summary_in(folder).variables.values():
        assert variable.attrs["units"]
        assert variable.attrs["long_name"]


def test_each_own_ring_gets_its_figures(tmp_path):
    for name, sites in (("north", 6), ("south", 9)):
        (tmp_path / f"{name}.csv").write_text("l\n" + "\n".join(map(str, np.sin(np.arange(sites) * 2.0))))
    study = {
        "grid": {"productivity.file": [str(tmp_path / f"{name}.csv") for name in ("north", "south")]},
        "fixed": {"productivity.column": "l"},
        "analysis": {"figures": "catch_by_rate"},
    }
    study["grid"] |= {"harvest_rate": RATES, "sigma": [0, 1]}
    folder = run_sweep(tmp_path / "out", "figures", model="herring", **study)
    assert len(list(folder.glob("figures/catch_by_rate*.png"))) == 2
    assert len(drawn(folder)) == 2 * len(CURVES)
    assert summary_in(folder).homogeneous_rate.dims == ("productivity.file",)


def test_figures_show_the_numbers_of_the_cube(tmp_path):
    grid = {"behaviour": BEHAVIOURS, "harvest_rate": RATES, "years": [100, 300]}
    folder = run_sweep(tmp_path, "summary", model="herring", grid=grid, replicates=20)
    figures = drawn(folder, figures=["catch_by_rate", "mismanagement", "settling"])
    assert set(figures) == {"catch_by_rate", "mismanagement", "settling"}
    catch = cube_in(folder).catch.sel(behaviour="GWOFF").mean("replicate")

    def has_line(name, values):
        lines = [np.asarray(line.get_ydata(), float) for line in figures[name].figure.axes[0].lines]
        return any(line.shape == values.shape and np.allclose(line, values) for line in lines)

    assert has_line("catch_by_rate", catch.sel(years=100))
    assert has_line("settling", catch.sel(harvest_rate=catch.sel(years=100).idxmax().item()))
    loss = summary_in(folder).managed_catch_loss_mean.sel(behaviour="GWOFF", years=100)
    bars = [bar.get_height() for bar in figures["mismanagement"].figure.axes[1].patches]
    assert_allclose(bars, loss.sel(managed_as=["GWOFF", "homogeneous", "DIFF"]))
