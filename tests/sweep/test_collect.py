import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fishsweep import evaluate
from tests.support import cube_in, run_jobs, run_sweep, summary_in


def test_a_cube_has_its_axes_in_the_order_typed_and_describes_itself(tmp_path):
    grid = {"b": [3, 1, 2], "label": ["zebra", "a long label, with é"], "a": {"start": 0.1, "stop": 0.4, "step": 0.1}}
    cube = cube_in(run_sweep(tmp_path, model="toy", grid=grid, replicates=2))
    assert cube.by_stock.dims == ("b", "label", "a", "replicate", "stock")
    assert cube.b.values.tolist() == [1, 2, 3]
    assert cube.label.values.tolist() == grid["label"]
    assert cube.stock.values.tolist() == ["sole", "cod"]
    np.testing.assert_array_equal(cube.by_stock.sel(a=0.3, b=2, label="zebra", replicate=1), [5, 10])
    assert all({"units", "long_name"} <= variable.attrs.keys() for variable in cube.variables.values())
    assert cube.status.flag_meanings.split()[:2] == ["ok", "negative"]
    assert json.loads(cube.attrs["sweep"])["fixed"]["cell_km"] == 1
    assert (cube.format_version, cube.points_computed, cube.points_reused) == (1, 12, 36)


def test_many_chunks_from_many_pieces_land_in_their_places(tmp_path, monkeypatch):
    monkeypatch.setattr("fishsweep.sweep.steps.collect._CHUNK_BYTES", 1000)
    run_sweep(tmp_path, model="toy", grid={"b": range(0, 23, 2), "a": range(0, 17, 3)})
    folder = run_sweep(tmp_path, model="toy", grid={"a": range(17), "stocks.cod.weight": [2, 5], "b": range(23)})
    assert xr.open_zarr(folder / "cube.zarr").total.data.npartitions > 20
    cube = cube_in(folder)
    expected = (10 * cube.a + cube.b) * cube["stocks.cod.weight"]
    xr.testing.assert_equal(cube.by_stock.sel(stock="cod", drop=True), expected.transpose(*cube.total.dims))
    xr.testing.assert_equal(cube.by_stock.sel(stock="sole", drop=True), cube.total)


def test_stored_arrays_follow_their_labels_when_the_order_changes(tmp_path):
    run_sweep(tmp_path, model="toy")
    cube = cube_in(run_sweep(tmp_path, model="toy", fixed={"stocks": {"cod": {"weight": 2}, "sole": {}}}))
    assert cube.points_computed == 0
    assert cube.by_stock.to_series().to_dict() == {"cod": 20, "sole": 10}
    assert cube.stock.values.tolist() == ["cod", "sole"]


def test_a_map_that_varies_is_padded_and_so_are_its_coordinates(tmp_path):
    cube = cube_in(run_sweep(tmp_path, model="toy", grid={"a": [1, 2], "cell_km": [1, 2]}))
    assert cube.x.dims == ("cell_km", "x")
    np.testing.assert_array_equal(cube.x, [[0.5, 1.5, 2.5, 3.5], [1, 3, np.nan, np.nan]])
    np.testing.assert_array_equal(cube["map"].sel(a=2), 20 * cube.x)
    assert "no such x" in cube["map"].comment


def test_a_sweep_of_one_point_equals_evaluate(tmp_path):
    cube = cube_in(run_sweep(tmp_path, seed=4, model="toy", fixed={"noise": 1}))
    xr.testing.assert_equal(cube, evaluate("toy", noise=1, seed=4))


def test_warnings_keep_their_outputs_and_failures_have_none(tmp_path, monkeypatch):
    monkeypatch.setenv("TOY_RAISES_AT", "13")
    folder = run_sweep(tmp_path, "figures", model="toy", grid={"a": [-1, 1, 13, 20, 666]}, replicates=2)
    cube = cube_in(folder).sel(replicate=0)
    np.testing.assert_array_equal(cube.status, [1, 0, 102, 0, 101])
    np.testing.assert_array_equal(cube.by_stock.sel(stock="sole"), [-10, 10, np.nan, 200, np.nan])
    failures = pd.read_csv(folder / "tables/failures.csv").query("replicate == 1")
    assert failures.a.tolist() == [13, 666]
    assert failures.reason.tolist() == ["ValueError: a is unlucky", "an output is NaN or infinite"]
    np.testing.assert_array_equal(summary_in(folder).total_count, [2, 2, 0, 2, 0])


def test_a_sweep_in_which_every_point_raises_still_gives_a_cube(tmp_path, monkeypatch):
    monkeypatch.setenv("TOY_RAISES_AT", "1")
    cube = cube_in(run_sweep(tmp_path, "figures", model="toy", grid={"b": [1, 2]}))
    assert (cube.status == 102).all()
    assert cube.total.isnull().all()


@pytest.mark.parametrize("first", ["one", "two"])
def test_a_point_that_raised_is_mended_in_every_sweep_that_has_it(tmp_path, monkeypatch, first):
    sweeps = {"one": {"model": "toy", "grid": {"a": [1, 13]}}, "two": {"model": "toy", "grid": {"a": [13, 14]}}}
    monkeypatch.setenv("TOY_RAISES_AT", "13")
    run_jobs({"sweeps": sweeps}, tmp_path, "cube")
    monkeypatch.delenv("TOY_RAISES_AT")
    run_jobs({"sweeps": {first: sweeps[first]}}, tmp_path, "cube")
    assert not run_jobs({"sweeps": sweeps}, tmp_path, "cube").batches
    for name in sweeps:
        assert cube_in(tmp_path / name).total.sel(a=13) == 130
        assert not (tmp_path / name / "tables/failures.csv").exists()
