import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from SALib.sample import sobol as salib_sobol
from scipy import stats

import fishsweep
from fishsweep.analysis.sampling import SampleDesign
from fishsweep.study.study import check_study, open_study
from tests.support import cube_in, run_sweep

RANGES = {"b": [0, 1], "a": [10, 30]}


def resolved(model="halo", seed=0, **sweep):
    return check_study(open_study({"seed": seed, "sweeps": {"s": {"model": model, **sweep}}})).sweeps[0]


def sampled(method, n, ranges, seed=0):
    axis = resolved(seed=seed, sample={"method": method, "n": n, "ranges": ranges}).axes[0]
    return {each.name: each.values for each in axis.carried}


def test_sobol_rows_are_crossed_as_salib_crosses_them():
    problem = {"num_vars": 3, "names": list("zxy"), "bounds": [[0, 1]] * 3}
    theirs = salib_sobol.sample(problem, 8, calc_second_order=False, seed=1).reshape(8, 5, 3)
    ours = SampleDesign("sobol", 8, tuple("zxy"), seed=1, levels=4).shares.reshape(8, 5, 3)
    for end in (0, -1):
        np.testing.assert_array_equal(ours == ours[:, [end]], theirs == theirs[:, [end]])


def test_a_latin_hypercube_has_one_point_in_each_part_of_a_uniform_or_log_range():
    values = sampled("lhs", 40, {"fine": {"start": 1e2, "stop": 1e6, "log": True}, "price": [100, 500]})
    assert sorted(np.floor(10 * (np.log10(values["fine"]) - 2))) == list(range(40))
    assert sorted((values["price"] - 100) // 10) == list(range(40))


def test_whole_numbers_are_equally_likely_up_to_both_ends():
    years = sampled("lhs", 50, {"years": [3, 7]})["years"]
    assert years.dtype.kind == "i"
    assert np.bincount(years).tolist() == [0, 0, 0, 10, 10, 10, 10, 10]


def test_a_morris_step_moves_one_parameter_by_two_thirds_of_its_range():
    values = sampled("morris", 10, {"fine": [0, 3], "price": [3, 6], "budget": [0, 3]})
    steps = np.abs(np.diff(np.column_stack(list(values.values())).reshape(10, 4, 3), axis=1))
    assert (np.sort(steps, axis=2) == [0, 0, 2]).all()
    assert (steps.sum(axis=1) == 2).all()


@pytest.mark.parametrize("method", ["sobol", "morris", "lhs"])
def test_points_follow_the_seed_and_not_the_order_typed(method):
    ranges = {"price": [0, 1], "fine": [0, 1], "budget": [0, 1]}
    first, reordered = sampled(method, 64, ranges), sampled(method, 64, dict(sorted(ranges.items())))
    assert set(zip(*(first[name] for name in ranges), strict=True)) == set(
        zip(*(reordered[name] for name in ranges), strict=True)
    )
    assert not np.array_equal(first["fine"], sampled(method, 64, ranges, seed=1)["fine"])
    assert abs(stats.pearsonr(first["fine"], first["price"]).statistic) < 0.3


@pytest.mark.usefixtures("toy_model")
class TestCubes:
    def test_a_sample_crosses_the_grid_and_the_replicates(self, tmp_path):
        sample = {"method": "sobol", "n": 4, "ranges": RANGES}
        cube = cube_in(run_sweep(tmp_path, model="toy", grid={"cell_km": [1, 2]}, sample=sample, replicates=3))
        assert dict(cube.total.sizes) == {"cell_km": 2, "sample": 16, "replicate": 3}
        assert cube.a.dims == ("sample",)
        assert cube.a.units == "m"
        np.testing.assert_allclose(cube.total - (10 * cube.a + cube.b), 0, atol=1e-12)
        described = json.loads(cube.sweep)
        assert described["sample"]["ranges"]["a"] == {"start": 10, "stop": 30, "log": False}
        assert "a" not in described["fixed"]

    def test_a_nested_parameter_varies_with_the_others(self, tmp_path):
        sample = {"method": "lhs", "n": 5, "ranges": {"a": [1, 2], "stocks.cod.weight": [3, 4]}}
        cube = cube_in(run_sweep(tmp_path, model="toy", grid={"b": [0, 1]}, sample=sample))
        expected = (10 * cube.a + cube.b) * cube["stocks.cod.weight"]
        np.testing.assert_allclose(cube.by_stock.sel(stock="cod") / expected, 1)
        assert np.unique(cube.a).size == 5

    def test_raising_n_reuses_every_stored_point_of_a_sobol_sample(self, tmp_path):
        small = cube_in(run_sweep(tmp_path, model="toy", sample={"n": 8, "ranges": RANGES}))
        large = cube_in(run_sweep(tmp_path, model="toy", sample={"n": 32, "ranges": RANGES}))
        assert (large.points_reused, large.points_computed) == (8 * 4, 24 * 4)
        xr.testing.assert_equal(large.isel(sample=slice(32)), small)

    def test_failures_name_the_sampled_values(self, tmp_path, monkeypatch):
        monkeypatch.setenv("TOY_RAISES_AT", "10")
        folder = run_sweep(tmp_path, model="toy", sample={"method": "morris", "n": 6, "ranges": RANGES})
        failures = pd.read_csv(folder / "tables/failures.csv")
        assert set(failures.a) == {10}
        assert failures["sample"].tolist() == np.flatnonzero(cube_in(folder).a == 10).tolist()


def test_a_sampled_row_equals_that_point_alone(tmp_path):
    ranges = {"scale_km": [1, 16], "cost": [1000, 5000]}
    sample, grid = {"method": "lhs", "n": 3, "ranges": ranges}, {"strategy": ["UE", "FE"]}
    cube = cube_in(run_sweep(tmp_path, seed=2, model="scale", grid=grid, sample=sample, replicates=2))
    for row in range(3):
        cell = cube.sel(strategy="FE", sample=row, replicate=1)
        typed = {name: f"{cell[name].item():.12g}" for name in ranges}
        assert cell.profit == fishsweep.evaluate("scale", seed=2, replicate=1, **typed).profit


@pytest.mark.parametrize(
    ("sample", "others", "message"),
    [
        ({"ranges": {"fien": [1, 2]}}, {}, "ranges.fien: 'fien' is not a parameter of halo. Did you mean 'fine'"),
        ({"ranges": {"lease_fraction": [0, 2]}}, {}, "ranges.lease_fraction: 2.0 is out of range"),
        ({"ranges": {"fine": [2, 1]}}, {}, "Give the lower end first"),
        ({"ranges": {"fine": [1, 2, 3]}}, {}, "a range is [start, stop]"),
        ({"ranges": {"fine": {"start": 0, "stop": 1, "log": True}}}, {}, "'start' above 0"),
        ({"ranges": {"fine": {"low": 0, "high": 1}}}, {}, "Allowed: start, stop, log"),
        ({"ranges": {"years": [1.5, 9]}}, {}, "1.5 is not a whole number"),
        ({"ranges": {"trajectories": [0, 1]}}, {}, "it is not a number, so it has no range"),
        ({"ranges": {}}, {}, "ranges: it is empty"),
        ({"method": "sobel"}, {}, "Did you mean 'sobol'"),
        ({"levels": 4}, {}, "belongs to the method morris"),
        ({"method": "morris", "levels": 5}, {}, "an even number"),
        ({"n": 2**24, "ranges": {"fine": [1, 2], "price": [1, 2]}}, {}, "The limit is 50,000,000"),
        ({}, {"grid": {"fine": [1]}}, "in both 'grid' and 'sample'"),
        ({}, {"fixed": {"fine": 1}}, "in both 'sample' and 'fixed'"),
    ],
)
def test_a_bad_sample_is_refused_with_its_cause(sample, others, message):
    with pytest.raises(fishsweep.InputError) as caught:
        resolved(sample={"n": 8, "ranges": {"fine": [1, 2]}} | sample, **others)
    assert message in str(caught.value)


def test_doubtful_samples_get_a_note():
    notes = " ".join(resolved("herring", sample={"n": 100, "ranges": {"discount_factor": [0.9, 1]}}).notes)
    assert "such as 128" in notes
    assert "'discount_factor' has no effect" in notes
    assert "Add 'replicates'" in notes
