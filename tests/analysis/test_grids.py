import numpy as np
import pytest
from numpy.testing import assert_allclose

from fishsweep.analysis.overview import overview
from fishsweep.analysis.requests import Requests
from fishsweep.analysis.summary import Summary, name_in
from tests.analysis.cubes import grid_cube, sample_cube

AXES = {"a": [-1, 1], "one": [5], "b": [-1, 0, 1], "c": [1, 2, 3, 4, 5]}


def best_of(cube, design=None, **request):
    return overview(cube, design, Requests(best=request))


@pytest.mark.parametrize(("size", "offset"), [(1, 0), (1, 1e9), (1e200, 0), (1e-200, 0)])
def test_shares_are_those_of_the_orthogonal_terms(size, offset):
    def output(at):
        return offset + size * (2 * at.a + 3 * at.b + 3 * at.a * at.b + (2 * at.replicate - 1))

    summary = overview(grid_cube(AXES | {"replicate": [0, 1]}, {"y": output}))
    data = summary.data.sel(output="y")  # the terms' variances are 4, 6, 6 and 1
    assert data.parameter.values.tolist() == ["a", "b", "c"]
    assert_allclose(data.main_share, np.array([4, 6, 0]) / 17)
    assert_allclose(data.total_share, np.array([10, 12, 0]) / 17)
    assert_allclose([data.interaction_share, data.replicate_share], [6 / 17, 1 / 17])
    assert "most is b, which explains 35% of the variance alone and 71% with its interactions" in summary.findings[0]
    assert summary.notes == []


def test_a_few_missing_cells_are_left_out_and_counted():
    cube = grid_cube(AXES, {"y": lambda at: (at.a * at.c + at.b).where(at.a + at.b + at.c < 7)})
    summary, table = overview(cube), cube.y.to_dataframe().dropna().reset_index()
    main = [table.groupby(axis).y.transform("mean").var() for axis in "abc"]
    total = [(table.y - table.groupby(list(rest)).y.transform("mean")).var() for rest in ("bc", "ac", "ab")]
    assert_allclose([summary.data.main_share[0], summary.data.total_share[0]], np.array([main, total]) / table.y.var())
    assert summary.data.points_used.item() == 29
    assert "leave out up to 1 of 30 points" in summary.notes[0]


def test_outputs_that_cannot_be_shared_out_get_nan_and_a_reason():
    outputs = {"flat": lambda at: at.c * 0.1 / at.c, "none": lambda at: np.nan, "half": lambda at: at.c.where(at.a > 0)}
    summary = overview(grid_cube(AXES, outputs))
    assert summary.data.main_share.isnull().all()
    assert summary.data.interaction_share.isnull().all()
    assert summary.tables["variance_shares"].left_out_because.unique().tolist() == [
        "it is constant",
        "it has no values",
        "over 5% of the runs have no value",
    ]
    assert summary.findings == ["Over the grid, half ranges from 1 to 5, and has no value at 15 of 30 points."]


def test_a_cube_too_long_for_a_table_is_read_in_chunks():
    cube = grid_cube({"a": range(600), "b": range(1000), "replicate": [0, 1]}, {"y": lambda at: at.a + at.b})
    summary = overview(cube.chunk(a=250))
    assert_allclose(summary.data.y_mean, cube.y[..., 0])
    assert_allclose(summary.data.main_share[0], np.array([600**2 - 1, 1000**2 - 1]) / (600**2 + 1000**2 - 2))
    assert "left out points.csv, means.csv" in summary.notes[0]


def test_a_models_own_table_that_is_too_long_is_named_in_a_note():
    summary = overview(
        grid_cube(AXES, {"y": lambda at: at.a + at.b + at.c + at.one}), own=Summary(tables={"own": None})
    )
    assert "own" not in summary.tables
    assert any(note.startswith("left out own.csv: over 100,000 rows") for note in summary.notes)


def test_a_cube_with_no_output_gets_its_counts_and_a_note_on_what_was_asked():
    summary = best_of(grid_cube(AXES | {"replicate": [0, 1]}, {}), axis="a", maximise="yeild")
    assert list(summary.data) == ["status_count"]
    assert list(summary.tables) == ["points"]
    assert "'best' asks for 'yeild'" in summary.notes[0]


def test_names_in_use_are_not_taken_over():
    cube = grid_cube({"output": [1, 2], "y_mean": [1, 2], "replicate": [0, 1]}, {"y": lambda at: at.output})
    own = Summary(cube[["y"]].rename(y="main_share"), {"points": "the model's"})
    summary = overview(cube, own=own)
    assert summary.data.main_share.equals(own.data.main_share)
    assert summary.tables["points"] == "the model's"
    assert summary.data[name_in(summary.data, "main_share")].dims == ("output_", "parameter")
    assert summary.data.y_mean_.dims == ("output", "y_mean")
    assert "output is called output_, main_share is called main_share_, y_mean is called y_mean_" in summary.notes[0]


def test_the_best_value_is_that_of_the_mean_over_replicates():
    outputs = {"y": lambda at: 7 - (at.x - at.peak) ** 2 + 9 * at.x * (at.replicate - 0.5)}
    cube = grid_cube({"x": range(5), "peak": [1, 2.5, 9], "replicate": [0, 1]}, outputs)
    summary = best_of(cube, axis="x", maximise="y")
    assert summary.tables["best_x_for_y"].to_dict("list") == {
        "peak": [1, 2.5, 9],
        "best_x_for_y": [1, 2, 4],
        "y_at_best_x": [7, 6.75, -18],
        "best_x_for_y_ties": [1, 2, 1],
        "best_x_for_y_passed_over": [0, 0, 0],
        "best_x_for_y_at_edge": [0, 0, 1],
    }
    assert "edge of the grid" in summary.notes[0]
    assert "ties with other values" in summary.findings[0]


def test_the_best_label_passes_over_missing_values():
    cube = grid_cube({"plan": ["p", "q", "r"], "k": [0, 1]}, {"y": lambda at: 0})
    cube.y[:] = [[np.nan, np.nan], [5, np.nan], [-2, np.nan]]
    summary = best_of(cube, axis="plan", minimise="y")
    assert summary.data.best_plan_for_y.values.tolist() == ["r", ""]
    assert summary.data.best_plan_for_y_passed_over.values.tolist() == [1, 3]
    assert "passes over" in summary.notes[0]
    assert "is unknown" in summary.notes[0]
    assert "edge" not in summary.notes[0]


def test_the_best_value_over_a_sample_is_that_of_its_mean():
    sample = sample_cube("sobol", 64, {"y": lambda at: (at.x - at.a) ** 2}, grid={"x": [0, 0.25, 0.5, 1]})
    data = best_of(*sample, axis="x", minimise="y").data
    assert_allclose([data.best_x_for_y, data.y_at_best_x], [0.5, 1 / 12], rtol=0.01)
