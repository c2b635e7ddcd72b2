"""What a function is given."""

import numpy as np
import pytest

from fishsweep import InputError, evaluate
from fishsweep.cli import main

HEAD = """
import builtins, math
from pathlib import Path
from typing import *
import numpy as np
import numpy.typing as npt
class Marker: ...
MARKER = Marker()
"""
LEFT_OUT = object()


@pytest.mark.parametrize(
    ("parameter", "given", "expected"),
    [
        ("x: float = 1", LEFT_OUT, "1.0"),
        ("x: int", "1e3", "1000"),
        ("x: 'int | None' = 3", None, "None"),
        ("x: int", "9007199254740993", "9007199254740993"),
        ("x=1", "0.5", "0.5"),
        ("x=1", "1000.0", "1000"),
        ("x=1.0", 2, "2.0"),
        ("x", "1000", "1000.0"),
        ("x", "cod", "'cod'"),
        ("x", "False", "False"),
        ("x", {"b": ["1", "c"], "a": None}, "{'b': [1.0, 'c'], 'a': None}"),
        ("x: 'tonnes'", "2", "2.0"),
        ("x=None", LEFT_OUT, "None"),
        ("x=False", "yes", "True"),
        ("x='a'", "010", "'010'"),
        ("x: Literal['low', 'high']", "HIGH", "'high'"),
        ("x: Literal[1, 2]", "2.0", "2"),
        ("x: list[int]", ["1", 2.0], "[1, 2]"),
        ("x: tuple[int, str]", ["1", "1"], "(1, '1')"),
        ("x: npt.NDArray[np.float64]", ["1", "2"], "array([1., 2.])"),
        ("x=(1, 2)", ["3", "4.5"], "(3, 4.5)"),
        ("x=[1.0, 2]", LEFT_OUT, "[1.0, 2]"),
        ("x=np.arange(2)", LEFT_OUT, "array([0, 1])"),
        ("x={1: 2}", LEFT_OUT, "{1: 2}"),
        ("x={'r': 0.5, 'K': 10}", LEFT_OUT, "{'r': 0.5, 'K': 10}"),
        ("x=math.inf", LEFT_OUT, "inf"),
        ("x=math.inf", "3", "3.0"),
        ("x=math.exp", LEFT_OUT, "<built-in function exp>"),
        ("x, /, *args, _cache=None, **more", "1", "1.0"),
    ],
)
def test_a_value_arrives_as_its_annotation_or_default_says(write, capsys, parameter, given, expected):
    write(f"{HEAD}def f({parameter}):\n    print(repr(x))\n    return {{'y': 0}}")
    evaluate("m.py:f", **({} if given is LEFT_OUT else {"x": given}))
    assert capsys.readouterr().out.strip() == expected
    assert main(["models", "m.py:f"]) == 0
    assert "\n  x" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("parameter", "section", "message"),
    [
        ("x", {}, r"sweep\.x: this key is needed"),
        ("rate=1", {"fixed": {"rat": 1}}, "not a parameter of m.py:f. Did you mean 'rate'"),
        ("x: int", {"grid": {"x": [1, 2.5]}}, r"x\[1\]: 2.5 is not a whole number"),
        ("x=1", {"fixed": {"x": "cod"}}, "'cod' is not a number"),
        ("x=1", {"fixed": {"x": "9007199254740993"}}, "too many digits"),
        ("x=True", {"fixed": {"x": "2"}}, "Allowed: true, false"),
        ("x", {"grid": {"x": [1, "auto"]}}, "no mixture"),
        ("x", {"grid": {"x": ["1000", "1e3"]}}, "duplicate"),
        ("x=[1]", {"grid": {"x": [1, 2]}}, "goes under 'fixed'"),
        ("x: np.ndarray", {"fixed": {"x": [[1], [1, 2]]}}, "differ in length"),
        ("x: Literal[1, 5]", {"sample": {"n": 8, "ranges": {"x": [1, 5]}}}, "has choices"),
        ("x=math.exp", {"fixed": {"x": 1}}, "only the function's default"),
        ("x: Callable", {}, "line 8: .* needs a default"),
        ("x: Path", {"fixed": {"x": "no.csv"}}, r"fixed\.x: .*no.csv does not exist"),
        ("stock={'r': 1}", {"grid": {"stock.rr": [1]}}, "there is no 'rr' to change"),
        *((name, {}, f"line 8: .* '{name}'") for name in ("sample", "replicate", "status", "_x", "model_dump")),
    ],
)
def test_bad_parameters_are_refused_before_any_job(write, sweep, tmp_path, parameter, section, message):
    write(f"{HEAD}def f({parameter}): return {{'y': 0}}")
    with pytest.raises(InputError, match=message):
        sweep(**section)
    assert not (tmp_path / "results").exists()


def test_names_that_pydantic_or_evaluate_also_use_work(write, sweep):
    write("def f(copy, json, model_x, model=0, seed=5): return {'y': copy + json + model_x + model + seed}")
    assert sweep(grid={"copy": [1, 2]}, fixed={"json": 10, "model_x": 100}).y.values.tolist() == [116, 117]
    assert evaluate("m.py:f", copy=0, json=0, model_x=0, model=1, seed=20).y == 21
    assert evaluate("m.py:f", copy=0, json=0, model_x=0).y == 5


def test_a_whole_value_is_an_int_whatever_else_is_on_its_axis(write, sweep):
    write("def f(k, n=10): return {'is_int': isinstance(n, int), 'total': sum(range(k + 1))}")
    cube = sweep(grid={"n": ["0.5", "2.0"], "k": [3, 4]})
    assert cube.is_int.values.tolist() == [[0, 0], [1, 1]]
    assert cube.total.values.tolist() == [[6, 10], [6, 10]]
    assert sweep(fixed={"n": 2, "k": "3e0"}).points_computed == 0


def test_only_an_int_annotation_makes_a_range_whole(write, sweep):
    write("def f(n: int, x=1): return {'y': n + x}")
    cube = sweep(sample={"method": "lhs", "n": 30, "ranges": {"n": [1, 3], "x": [1, 3]}})
    assert (set(cube.n.values), np.unique(cube.x).size) == ({1, 2, 3}, 30)
    np.testing.assert_array_equal(cube.y, cube.n + cube.x)


def test_bools_labels_and_parts_of_a_mapping_are_axes(write, sweep):
    write(
        "def f(on=False, fish='cod', stock={'r': 1.0, 'K': 8}): return {'y': on * len(fish) * stock['r'] + stock['K']}"
    )
    cube = sweep(grid={"on": ["true", "false"], "fish": ["sole", "cod"], "stock.r": [1, 2]})
    assert cube.y.sel(on=True).values.tolist() == [[12, 16], [11, 14]]
    assert (cube.y.sel(on=False) == 8).all()


def test_changing_an_argument_does_not_reach_later_points(write, sweep):
    write(
        HEAD
        + """
def f(x, given, nested={"a": [1]}, big=np.ones(2000), seen=set(), marker=MARKER):
    given.append(x); nested["a"].append(x); big *= 2; seen.add(x)
    return {"y": len(given) + len(nested["a"]) + big[0] + len(seen) + (marker is MARKER)}
"""
    )
    assert sweep(grid={"x": [1, 2, 3]}, fixed={"given": [0]}).y.values.tolist() == [8, 8, 8]


def test_a_file_is_keyed_by_its_content(write, sweep):
    write(f"{HEAD}def f(data: Path): return {{'y': float(data.read_text())}}")
    write("1", "a.txt"), write("2", "b.txt")
    assert sweep(grid={"data": ["a.txt", "b.txt"]}).y.values.tolist() == [1, 2]
    write("3", "b.txt")
    cube = sweep(grid={"data": ["a.txt", "b.txt"]})
    assert (cube.y.values.tolist(), cube.points_computed) == ([1, 3], 1)


def test_every_point_of_a_replicate_gets_the_same_fresh_stream(write, sweep):
    write("def f(x, rng): return {'y': rng.random(), 'z': (rng.spawn(1)[0] if x > 1 else rng).random()}")
    cube = sweep(grid={"x": [0, 1, 2, 3]}, replicates=3, seed=7)
    for r in range(3):
        first, second = (np.random.default_rng(np.random.SeedSequence(7, spawn_key=[r])) for _ in range(2))
        assert cube.y.sel(replicate=r).values.tolist() == [first.random()] * 4
        assert cube.z.sel(replicate=r).values.tolist() == [first.random()] * 2 + [second.spawn(1)[0].random()] * 2
    assert evaluate("m.py:f", x=1, seed=7, replicate=2).y == cube.y[1, 2]
