"""Finding a function's code, and noticing when it changes."""

import os
import shutil
import sys

import pytest

from fishsweep import InputError, evaluate
from fishsweep.cli import main
from tests.support import cube_in, run_jobs

FILES = {
    "m.py": """
        import importlib
        import helper
        def f(x=1):
            from pack import inner
            import loose.part
            return {"y": x + helper.A + inner.B + loose.part.D + importlib.import_module("named").E}
        def g(x=1):
            return {"y": -x}
    """,
    "helper.py": "A = 10",
    "pack/__init__.py": "",
    "pack/inner.py": "from .deep import C\nB = 100 + C",
    "pack/deep.py": "C = 1000",
    "loose/part.py": "D = 10000",
    "named.py": "E = 100000",
    "unused.py": "this is not Python",
    "study.yaml": "sweeps: {s: {model: 'm.py:f'}}",
}


def write_all(write, folder="."):
    for name, source in FILES.items():
        write(source, f"{folder}/{name}")


def test_an_edit_anywhere_in_its_imports_recomputes_it(write, sweep, tmp_path):
    write_all(write)
    expected = 111111
    assert sweep().y == expected
    for name, step in {"helper": 10, "pack/inner": 100, "pack/deep": 1000, "loose/part": 10**4, "named": 10**5}.items():
        before = (file := tmp_path / f"{name}.py").stat()
        file.write_text(file.read_text().replace("1", "2"))
        os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))  # a .pyc would pass for current
        expected += step
        assert sweep().y == evaluate("m.py:f").y == expected
    assert "helper" not in sys.modules
    assert not list(tmp_path.rglob("__pycache__"))


def test_a_default_that_is_read_on_import_is_keyed(write, sweep):
    write("from pathlib import Path\ndef f(x=float(Path(__file__).with_name('x').read_text())): return {'y': x}")
    for x in (1, 2):
        write(str(x), "x")
        assert sweep().y == evaluate("m.py:f").y == x


def test_comments_and_moving_recompute_nothing(write, tmp_path):
    write_all(write, "a")
    run_jobs("a/study.yaml", "results", "cube")
    shutil.move("a", "étude 2")
    write('"""About."""\n\nA = (10)  # ten', "étude 2/helper.py")
    assert run_jobs("étude 2/study.yaml", "results", "cube").sweeps[0].to_compute == 0


def test_namesakes_share_no_points_and_prune_keeps_each(write, tmp_path, capsys):
    write_all(write, "a"), write_all(write, "b é")
    write("A = 20", "b é/helper.py")
    write("sweeps: {a: {model: 'a/m.py:f'}, b: {model: 'b é/m.py:f'}, g: {model: 'a/m.py:g'}}", "study.yaml")
    run_jobs("study.yaml", "results", "cube")
    assert [cube_in(f"results/{name}").y for name in "abg"] == [111111, 111121, -1]
    write("A = 30", "b é/helper.py")
    assert main(["prune", "study.yaml", "--remove"]) == 0
    assert len(list(tmp_path.glob("results/.fishsweep/store/function.[fg]/*/*.zip"))) == 2
    assert [each.to_compute for each in run_jobs("study.yaml", "results", "cube").sweeps] == [0, 1, 0]


def test_a_file_in_a_package_may_import_it_either_way(write):
    write("", "pack/__init__.py"), write("A = 1", "pack/a.py"), write("B = 2", "pack/b.py")
    write("from pack.a import A\nfrom . import b\ndef f(): return {'y': A + b.B}", "pack/my model.v2.py")
    assert evaluate("pack/my model.v2.py:f").y == 3


def test_numba_does_not_serve_a_stale_callee(write):
    write("import numba, h\n@numba.njit(cache=True)\ndef k(x): return h.g(x)\ndef f(x=1.0): return {'y': k(x)}")
    for factor in (2, 3):
        write(f"from numba import njit\n@njit\ndef g(x): return {factor} * x", "h.py")
        assert evaluate("m.py:f").y == factor


def test_a_module_found_through_the_path_is_named_as_untracked(write, monkeypatch, tmp_path):
    write("A = 1", "lib/far_away.py"), write("import far_away, numpy, json\ndef f(): return {'y': far_away.A}")
    monkeypatch.syspath_prepend(tmp_path / "lib")
    notes = evaluate("m.py:f").notes
    assert (notes.count("will not recompute"), "far_away.py" in notes) == (1, True)


@pytest.mark.parametrize(
    ("source", "model", "message"),
    [
        ("", "n.py:f", "n.py does not exist"),
        ("def grow(): ...", "m.py:grov", "has no function 'grov'. Did you mean 'grow'"),
        ("def grow(): ...", "m.py", "needs a function's name.*grow"),
        ("", "m:f", "as my_model.py:function"),
        ("\n#\ndef f(:", "m.py:f", "m.py, line 2: not valid Python"),
        ("#\nreturn", "m.py:f", "m.py, line 2: not valid Python"),
        ("#\nimport no_such_library", "m.py:f", "m.py, line 2: ModuleNotFoundError"),
        ("import broken", "m.py:f", "broken.py, line 1: ZeroDivisionError"),
        ("import sys\nsys.exit()", "m.py:f", "m.py, line 2: it called sys.exit"),
        ("def f(): yield", "m.py:f", "must return a dict"),
        ("def f(): ...\nf.units = 't'", "m.py:f", "'units' must be a dict"),
    ],
)
def test_code_that_cannot_be_used_is_bad_input(write, capsys, tmp_path, source, model, message):
    write(source), write("1 / 0", "broken.py"), write(f"sweeps:\n  s:\n    model: {model}", "study.yaml")
    with pytest.raises(InputError, match=message):
        evaluate(model)
    assert main(["run", "study.yaml"]) == 2
    assert "study.yaml, line 3: sweeps.s.model" in capsys.readouterr().err
    assert not (tmp_path / "results").exists()
