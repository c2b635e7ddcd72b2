import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import rankdata

from fishsweep.analysis import sensitivity
from fishsweep.analysis.overview import overview
from tests.analysis.cubes import ishigami, linear, sample_cube

# Ishigami's partial variances for a = 7 and b = 0.1
V1, V2, V13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
FIRST, TOTAL = (np.array(parts) / (V1 + V2 + V13) for parts in ([V1, V2, 0], [V1 + V13, V2, V13]))
MEASURES = [("sobol", "total_order"), ("morris", "mu_star"), ("lhs", "prcc")]


def test_sobol_gives_the_indices_of_ishigami():
    summary = overview(*sample_cube("sobol", 4096, {"y": ishigami}))
    data = summary.data
    for name, exact in {"first_order": FIRST, "total_order": TOTAL}.items():
        assert data[name].dims == ("output", "parameter")
        assert_allclose(data[name][0], exact, atol=0.02)
        assert (data[f"{name}_low"] < exact).all()
        assert (exact < data[f"{name}_high"]).all()
    assert_allclose([data.sample_mean[0], data.sample_sd[0] ** 2], [3.5, V1 + V2 + V13], rtol=0.01)
    assert data.rows_used.item() == 2 * 4096
    assert "matters most is a:" in summary.findings[0]
    assert summary.notes == []


@pytest.mark.parametrize("method", ["sobol", "morris", "lhs"])
def test_intervals_are_reproducible_and_leave_the_global_generator_alone(method):
    sample, before = sample_cube(method, 32, {"y": ishigami}), repr(np.random.get_state())  # noqa: NPY002
    assert overview(*sample).data.identical(overview(*sample).data)
    assert repr(np.random.get_state()) == before  # noqa: NPY002


def test_resampling_in_parts_gives_intervals_of_the_same_width(monkeypatch):
    sample = sample_cube("sobol", 512, {"y": ishigami})
    whole = overview(*sample).data
    monkeypatch.setattr(sensitivity, "_RESAMPLED_VALUES", 512 * 10)
    parts = overview(*sample).data
    assert_allclose(*(data.total_order_high - data.total_order for data in (parts, whole)), rtol=0.3)


def test_each_scenario_is_analysed_on_its_means_over_replicates():
    outputs = {"y": lambda at: at.k * at.a + at.b + 50 * at.c * (at.replicate - 0.5)}
    summary = overview(*sample_cube("sobol", 512, outputs, grid={"k": [0, 3]}, replicates=2))
    assert summary.data.total_order.dims == ("k", "output", "parameter")
    assert_allclose(summary.data.total_order[:, 0], [[0, 1, 0], [0.9, 0.1, 0]], atol=0.02)
    assert "(the mean of 2 replicates)" in summary.findings[0]
    assert "b in 1 and a in 1 of the 2 scenarios" in summary.findings[0]
    points = summary.tables["points"]
    assert list(points) == ["k", "sample", "a", "b", "c", "replicate", "y", "status"]
    assert_allclose(points.y, outputs["y"](points))
    assert list(summary.tables["means"])[:6] == ["k", "sample", "a", "b", "c", "y_mean"]


def test_morris_gives_the_slopes_of_a_plane():
    outputs = {"y": lambda at: linear(at) + (at.sigma - 0.5) ** 2}
    data = overview(*sample_cube("morris", 40, outputs, names=["b", "sigma", "a"], replicates=2)).data
    assert_allclose(data.mu_star[0], [1, 1 / 3, 3])  # the parabola changes by 2/9 in a step of 2/3
    assert_allclose(data.mu[0, [0, 2]], [-1, 3])
    assert_allclose(data.sigma[0], [0, 1 / 3, 0], atol=0.03)


@pytest.mark.parametrize(("method", "measure"), MEASURES)
def test_one_parameter_is_enough(method, measure):
    data = overview(*sample_cube(method, 128, {"y": lambda at: at.a}, names=["a"])).data
    assert data[measure].item() == pytest.approx(1, abs=0.05)


def test_a_latin_hypercube_gives_first_order_shares_and_partial_correlations():
    cube, design = sample_cube("lhs", 4000, {"y": ishigami})
    data = overview(cube, design).data
    assert_allclose(data.first_order[0], FIRST, atol=0.03)
    assert (data.first_order_low < FIRST).all()
    assert (data.first_order_high > FIRST).all()
    precision = np.linalg.inv(np.corrcoef([rankdata(cube[name]) for name in "yabc"]))
    assert_allclose(data.prcc[0], -precision[0, 1:] / np.sqrt(precision[0, 0] * np.diag(precision)[1:]))


@pytest.mark.parametrize(("method", "measure"), MEASURES)
def test_outputs_that_cannot_be_analysed_get_nan_and_a_reason(method, measure):
    outputs = {
        "rounding": lambda at: (at.a + 0.3) - at.a,
        "zero": lambda at: 0,
        "empty": lambda at: np.nan,
        "patchy": lambda at: linear(at).where(at.c < 0.8),
        "one_lost": lambda at: linear(at).where(at["sample"] != 1),
        "huge": lambda at: 1e200 * linear(at),
        "offset": lambda at: 1e8 + linear(at),
    }
    summary = overview(*sample_cube(method, 64, outputs))
    data, notes = summary.data, " ".join(summary.notes)
    assert data[measure][:4].isnull().all()
    assert data[measure][4:].notnull().all()
    assert data.left_out_because.values[:3].tolist() == ["it is constant", "it is constant", "it has no values"]
    assert data.runs_used.values[[2, 4, 5]].tolist() == [0, 63, 64]
    assert "for rounding and zero, as it is constant" in notes
    assert "for patchy, as over 5%" in notes
    assert "one_lost leave out up to 1 of 64 runs" in notes
    assert summary.findings[0].startswith("The parameters are not ranked for patchy")


def test_a_row_that_lacks_a_replicate_loses_its_run():
    outputs = {"y": lambda at: (linear(at) + 100 * at.replicate).where((at["sample"] != 1) | (at.replicate == 0))}
    data = overview(*sample_cube("sobol", 256, outputs, replicates=2)).data
    assert data.runs_used.item() == 255
    assert_allclose(data.total_order[0], [0.9, 0.1, 0], atol=0.03)


def test_an_event_that_only_a_mixed_row_sees_gives_no_zeros():
    data = overview(*sample_cube("sobol", 16, {"y": lambda at: at["sample"] == 1})).data
    assert data.total_order.isnull().all()
    assert "too few" in data.left_out_because.item()


def test_wide_intervals_are_told_from_a_tie():
    small, large = (overview(*sample_cube("sobol", n, {"y": lambda at: at.a + at.b})) for n in (8, 1024))
    assert "too wide" in small.notes[0]
    assert "too small to say" in small.findings[0]
    assert large.notes == []
    assert "cannot be told apart" in large.findings[0]
