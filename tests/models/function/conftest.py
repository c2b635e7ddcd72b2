import textwrap

import pytest

from tests.support import cube_in, run_sweep


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a file into the working folder."""
    monkeypatch.chdir(tmp_path)

    def write(source, name="m.py"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(textwrap.dedent(source).lstrip("\n"), encoding="utf-8")

    return write


@pytest.fixture
def sweep(tmp_path):
    return lambda model="m.py:f", **section: cube_in(run_sweep(tmp_path / "results", model=model, **section))
