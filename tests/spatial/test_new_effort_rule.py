"""docs/development/extending.md says that an effort rule is one class and one line. This adds the one that it shows."""

import json

import pandas as pd
import pytest
import xarray as xr

from tests.pages import blocks_of
from tests.support import ROOT, command, copy_project, cube_in

SWEEP = {
    "model": "edom",
    "grid": {"proposal": ["none", "west"], "effort_model": ["even", "gravity"], "effort_multiplier": [1, 2]},
    "fixed": {
        "habitat": [[1, 0.2, 0.6, 0.1]],
        "stocks": ["cabezon"],
        "proposals": {"none": None, "west": [[1, 0, 0, 0]]},
    },
    "analysis": {"figures": ["scorecard", "tradeoffs"]},
}


@pytest.mark.slow
def test_a_new_rule_reaches_the_cube_the_tables_and_the_figures(tmp_path):
    copy_project(tmp_path)
    (block,) = (each for each in blocks_of(ROOT / "docs/development/extending.md") if "(EffortRule)" in each.code)
    rules = tmp_path / "src/fishsweep/spatial/effort_rules.py"
    listed = rules.read_text().replace("OptimisedEffort)\n", "OptimisedEffort, EvenEffort)\n")
    rules.write_text(listed.replace("\n_RULES", f"\n{block.code}\n_RULES"))
    (tmp_path / "study.yaml").write_text(json.dumps({"sweeps": {"s": SWEEP}}))

    done = command("run", "study.yaml", cwd=tmp_path, env={"PYTHONPATH": "src"})
    assert done.returncode == 0, done.stderr
    cube = cube_in(tmp_path / "results/s").sel(proposal="west")
    effort, total = cube.effort.sel(effort_model="even"), cube.fleet_effort.sel(effort_model="gravity")
    expected = total * xr.DataArray([0, 1 / 3, 1 / 3, 1 / 3], dims="x")
    assert effort.values.ravel() == pytest.approx(expected.values.ravel())
    table = pd.read_csv(tmp_path / "results/s/tables/stocks.csv")
    assert set(table.effort_multiplier[table.effort_model == "even"]) == {1, 2}
    page = (tmp_path / "results/report.html").read_text()
    assert "open access" not in page.casefold()
    alone = SWEEP | {"grid": SWEEP["grid"] | {"effort_model": ["even"]}}
    (tmp_path / "study.yaml").write_text(json.dumps({"sweeps": {"s": alone}}))
    done = command("run", "study.yaml", "--until", "summary", cwd=tmp_path, env={"PYTHONPATH": "src"})
    assert "spread evenly, today's effort" in " ".join(done.stdout.split())
