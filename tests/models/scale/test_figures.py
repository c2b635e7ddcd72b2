from typing import get_args

import pandas as pd
import pytest

from fishsweep.models.scale.parameters import FigureName
from tests.support import run_sweep

SCALES = [128, 64, 32, 16, 8, 4, 2, 1]
BY_SCALE = {"profit_by_scale", "outcomes_by_scale", "unprofitable_patches"}
COAST = [0, 2, 3, 0, 0, 0, 1, 4, 0, 0, 0.1, 2]


def figures_of(tmp_path, **sweep):
    sweep.setdefault("analysis", {"figures": list(get_args(FigureName))})  # without those that any model has
    folder = run_sweep(tmp_path, "figures", model="scale", **sweep) / "figures"
    drawn = {file.stem for file in folder.glob("*.png")}
    assert drawn == {file.stem for file in folder.glob("*.pdf")}
    return drawn, " ".join((folder / "README.txt").read_text().split())


def test_a_grid_with_every_axis_gets_every_figure(tmp_path):
    grid = {"settler_survival": [5e-4, 1e-3], "capacity": [1e4, 2e4], "strategy": ["FE", "UE"], "scale_km": SCALES}
    drawn, index = figures_of(tmp_path, grid=grid, replicates=12)
    assert drawn == BY_SCALE | {"sensitivity", "net_benefit", "convergence", "claims_map", "claims_map_by_claim"}
    assert "Held at settler_survival 0.0005, capacity 10,000" in index
    assert "fitted to its claims" in index


@pytest.mark.slow
def test_one_coast_leaves_out_what_needs_more_and_says_why(tmp_path):
    drawn, index = figures_of(tmp_path, grid={"scale_km": [1, 5, 20]}, fixed={"habitat": COAST, "dispersal_km": 3})
    assert drawn == BY_SCALE | {"net_benefit"}
    assert "Left out: convergence Because the sweep has fewer than 10 random coasts." in index
    assert "Left out: sensitivity Because" in index
    claims = pd.read_csv(tmp_path / "sweep/tables/claims.csv")
    assert set(claims.verdict) == {"not tested"}
    assert claims.note.str.contains("random coasts").all()


@pytest.mark.slow
def test_a_fishery_that_never_pays_is_drawn_in_absolute_terms(tmp_path):
    drawn, index = figures_of(tmp_path, grid={"scale_km": [1, 128]}, fixed={"price": 0}, replicates=10)
    assert drawn == BY_SCALE
    assert "so values are absolute" in index
    assert "no finer scale earns more" in index


@pytest.mark.slow
def test_short_axes_get_a_figure_for_each_value_and_long_ones_a_panel(tmp_path):
    grid = {"species": ["red_abalone", "cabezon"], "phi": [0, 0.3, 0.6, 0.9], "patches": [40, 64], "scale_km": [2, 64]}
    drawn, _ = figures_of(tmp_path, grid=grid, replicates=3, analysis={"figures": "sensitivity"})
    assert drawn == {"sensitivity-cabezon", "sensitivity-red_abalone"}


@pytest.mark.parametrize(
    ("sweep", "expected"),
    [
        ({}, set()),
        ({"grid": {"strategy": ["UE", "FE"], "scale_km": 4}, "replicates": 3}, {"response_to_strategy"}),
        ({"grid": {"cost": [0, 10]}, "fixed": {"habitat": COAST, "fixed_effort": [0.1] * 12}}, {"response_to_cost"}),
    ],
)
def test_a_grid_without_scales_gets_plain_responses(tmp_path, sweep, expected):
    drawn, index = figures_of(tmp_path, **sweep)
    assert drawn == expected
    assert "does not search two or more values of scale_km" in index


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("exponents", [[3.187, 1e3], [1e3]])
@pytest.mark.slow
def test_failed_points_are_counted_and_not_drawn(tmp_path, exponents):
    grid = {"weight_exponent": exponents, "scale_km": [1, 128]}
    figures_of(tmp_path, grid=grid, fixed={"species": "red_abalone"}, replicates=2)
    assert pd.read_csv(tmp_path / "sweep/tables/coasts.csv").coasts_failed.iloc[-1] == 2
    assert len(pd.read_csv(tmp_path / "sweep/tables/failures.csv")) == 4


@pytest.mark.slow
def test_each_species_is_held_at_its_own_default(tmp_path):
    grid = {"species": ["cabezon", "red_abalone"], "natural_mortality": [0.15, 0.25, 0.4], "scale_km": [2, 128]}
    _, index = figures_of(tmp_path, grid=grid, analysis={"figures": "unprofitable_patches"})
    cabezon, abalone = index.split("unprofitable_patches-")[1:]
    assert "One random coast. Held at natural_mortality 0.25." in cabezon
    assert "Held at natural_mortality 0.15." in abalone
