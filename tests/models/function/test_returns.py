"""What a function returns, or raises."""

import threading

import numpy as np
import pandas as pd
import pytest

from fishsweep import RunError, evaluate
from fishsweep.study.study import one_point
from fishsweep.sweep.steps.compute import SweepComputer
from tests.support import run_sweep

HEAD = "import sys, numpy as np, pandas as pd, xarray as xr\n"


def test_arrays_are_padded_and_labels_matched(write, sweep):
    write(
        HEAD
        + """
buffer = np.zeros(2)
def f(n: int):
    buffer[:] = n
    by_fish = pd.Series({"sole": 1, "cod": 2} if n else {"cod": 3}).rename_axis("fish")
    by_age = xr.DataArray([n, n], {"age": [1.5, 2.5]}, attrs={"units": "kg"})
    return {"steps": list(range(n)), "same": buffer, "by_fish": by_fish, "by_age": by_age, "grid": np.eye(n)}
f.units, f.long_names = {"n": "yr", "age": "yr", "same": "t"}, {"same": "one buffer"}
"""
    )
    assert sweep(fixed={"n": 0}).steps.size == 0
    cube = sweep(grid={"n": [0, 1, 2]})
    np.testing.assert_array_equal(cube.steps, [[np.nan, np.nan], [0, np.nan], [0, 1]])
    np.testing.assert_array_equal(cube.by_fish.sel(fish=["cod", "sole"]), [[3, np.nan], [2, 1], [2, 1]])
    assert cube.same.values.tolist() == cube.by_age.sel(age=[1.5, 2.5]).values.tolist() == [[0, 0], [1, 1], [2, 2]]
    assert cube.grid.dims == ("n", "grid_dim_0", "grid_dim_1")
    assert [cube[name].units for name in ("n", "age", "same", "by_age", "steps")] == ["yr", "yr", "t", "kg", "1"]
    assert all(each.attrs["long_name"] for each in cube.variables.values())
    assert cube.same.long_name == "one buffer"
    assert not cube.status.any()


def test_a_nan_keeps_the_other_outputs_and_is_flagged(write, sweep):
    write(f"{HEAD}def f(x: int): return {{'a': x, 'b': [1.0, np.nan, np.inf, np.ma.masked][x]}}")
    cube = sweep(grid={"x": [0, 1, 2, 3]})
    assert cube.status.values.tolist() == [0, 1, 101, 1]
    np.testing.assert_array_equal(cube.a, [0, 1, np.nan, 3])
    assert "has_nan" in cube.status.flag_meanings


def test_keys_may_come_in_any_order(write, sweep):
    write("def f(x): return {'a': x, 'b': -x} if x != 2 else {'b': -x, 'a': x}")
    assert sweep(grid={"x": [1, 2, 3]}).b.values.tolist() == [-1, -2, -3]


WRONG = {
    "None": "line 2: f returned None, not a dict",
    "3.5": "line 2: f returned 3.5, not a dict",
    "{}": "not a dict of numbers",
    "{'a': 1, 'b': '1.5'}": "the text '1.5' as 'b'",
    "{'a': 1, 'b': None}": "None as 'b'",
    "{'a': 1, 'b': np.complex128(1j)}": "a complex number as 'b'",
    "{'a': 1, 'b': 10**400}": "too large",
    "{'a': 1, 'b': [[1], [1, 2]]}": "unequal length",
    "{'a': 1, 'b': {'c': 1}}": "real numbers",
    "{'a': 1, 'b/c': 1}": "cannot hold a slash",
    "{'a': 1, 'status': 1}": "reserves it",
    "{'a': 1, 'A': 1}": "cannot tell it from 'a'",
    "{'a': 1, 2: 1}": "a name is text",
    "{'a': pd.Series([1, 2], ['u', 'u'])}": "distinct texts",
    "{'a': xr.DataArray([1], dims='t'), 'b': xr.DataArray([1, 2], dims='t')}": "length along 't'",
    "1 / 0": "line 4: ZeroDivisionError",
    "sys.exit(3)": "line 4: it called sys.exit(3)",
    "open('no.csv')": "annotated with Path",
}


def test_a_bad_point_is_explained_and_costs_the_others_nothing(write, sweep, tmp_path, capsys):
    bad = ", ".join(f"lambda: {each}" for each in WRONG)
    write(f"{HEAD}def f(x: int):\n print('call')\n return [{bad}][x // 2]() if x % 2 else {{'a': x, 'b': 0.5}}")
    count = 2 * len(WRONG) + 1
    cube = sweep(grid={"x": list(range(count))})
    assert capsys.readouterr().out.count("call") == count
    assert cube.a[::2].values.tolist() == list(range(0, count, 2))
    assert (cube.status[1::2] == 102).all()
    reasons = pd.read_csv(tmp_path / "results/sweep/tables/failures.csv").reason
    for reason, expected in zip(reasons, WRONG.values(), strict=True):
        assert "m.py, line" in reason
        assert expected in reason
    with pytest.raises(RunError, match=r"line 4: it called sys\.exit"):
        evaluate("m.py:f", x=count - 4)


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ("{'a': 1} if x else {'b': 1}", "'a' at some points only"),
        ("{'a': [1] if x else 1}", "'a' as an array over .a_dim_0. at some points, and as a number"),
        ("{'x': x}", "has the axis 'x'"),
    ],
)
@pytest.mark.parametrize("apart", [False, True])
def test_outputs_that_fit_no_cube_stop_the_run(write, sweep, returned, message, apart):
    write(f"def f(x): return {returned}")
    for x in (0, 1) if apart else ():
        sweep(fixed={"x": x})
    with pytest.raises(RunError, match=f"m.py, line 1: f returns .*{message}"):
        sweep(grid={"x": [0, 1]})


@pytest.mark.parametrize("returned", ["1 / 0", "{'a': [x, x]}", "{'a $': x + on}"])
def test_summaries_and_figures_cope(write, tmp_path, returned):
    write(f"def f(x, on=False): return {returned}")
    folder = run_sweep(tmp_path / "results", "figures", model="m.py:f", grid={"x": [1, 2], "on": [True, False]})
    assert len(pd.read_csv(folder / "tables/points.csv")) == 4


def test_threads_take_turns(write):
    write("import time\nbusy = []\ndef f():\n busy.append(1); time.sleep(0.02); return {'y': len(busy) * busy.pop()}")
    computer, computed = SweepComputer(one_point("m.py:f", {}, 0, 0)), []
    threads = [threading.Thread(target=lambda: computed.append(computer.compute(np.arange(1)))) for _ in range(3)]
    for step in ("start", "join"):
        for thread in threads:
            getattr(thread, step)()
    assert [each.results[0][1].arrays["y"].item() for each in computed] == [1, 1, 1]
