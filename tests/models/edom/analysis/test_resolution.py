"""The resolution check, on the Salish Sea in coarse cells: its points in the engine, and what it says of them."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import fishsweep
from fishsweep.cli.running import problems
from fishsweep.models.edom import figures, model
from fishsweep.models.edom.parameters import EdomAnalysis
from fishsweep.models.points import NOT_CONVERGED
from fishsweep.report.page import opening_findings
from fishsweep.spatial.analysis.comparison import Comparison
from fishsweep.spatial.analysis.resolution import resolution_warning, summarise_resolution
from fishsweep.study.study import check_study, one_point, open_study
from fishsweep.sweep.output import OutputFolder
from fishsweep.sweep.products import Products
from fishsweep.sweep.store.pruning import discard_points, prune
from tests.support import command, cube_in, plan_of, run_jobs

SEA = {
    "cell_km": 16,
    "region": {"file": "example:salish_sea", "bounds": [-124.4, 48.1, -122.3, 49.6]},
    "habitat": {"file": "example:salish_sea", "max_depth_m": 50},
    "stocks": ["lingcod", "cabezon"],
    "proposals": {
        "none": None,
        "south": {"boxes": [[-123.3, 48.1, -122.3, 48.7]]},
        "north": {"boxes": [[-124.0, 48.9, -122.6, 49.6]]},
        "designed": {"design": {"habitat_fraction": 0.3, "trials": 50}},
    },
}
DRAWN = ["none", "south", "north"]


def sweep(grid=None, fixed=None, **more):
    grid = {"proposal": DRAWN} | (grid or {})
    varied = [*grid, *more.get("sample", {}).get("ranges", ())]
    fixed = {name: value for name, value in (SEA | (fixed or {})).items() if name not in varied}
    return {"model": "edom", "grid": grid, "fixed": fixed, **more}


def study(*arguments, **keywords):
    return {"sweeps": {"s": sweep(*arguments, **keywords)}}


def resolved(given):
    return check_study(open_study(given)).sweeps


def counts(plan):
    return [(each.to_compute, each.check_to_compute) for each in plan.sweeps]


def finer_in(folder):
    return xr.open_zarr(folder / "resolution.zarr").load()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    output = tmp_path_factory.mktemp("results")
    grid = {"effort_model": ["fixed", "gravity"], "effort_multiplier": [0.25, 0.8], "larval_concentration": [0.2, 0.9]}
    run_jobs(study(grid, {"years": 2}), output, "summary")
    return output / "s"


def test_the_table_has_the_changes_that_single_points_give_at_both_sizes(folder):
    """These points have maps and a transient, which the check leaves out."""
    table = pd.read_csv(folder / "tables/resolution.csv").set_index(["proposal", "quantity", "of"]).sort_index()
    headline = {"proposal": "south", "effort_multiplier": 0.8, "larval_concentration": 0.9, "years": 2}
    for column, cell_km in (("change", 16), ("change_at_half", 8)):
        point = fishsweep.evaluate("edom", **SEA | headline | {"cell_km": cell_km})
        expected = {
            "biomass": point.depletion / point.depletion_today,
            "catch": point.catch.sum("fleet") / point.catch_today.sum("fleet"),
            "value": point.value / point.value_today,
        }
        for quantity, ratio in expected.items():
            ratio = ratio.to_series()
            assert_allclose(table.loc["south", quantity][column][ratio.index], ratio - 1, atol=1e-8)
    finer = finer_in(folder)
    assert (finer.biomass.sel(proposal="south") == point.biomass).all()
    assert not {"x", "year"} & set(finer.dims)
    assert_allclose(table.difference_percentage_points, 100 * (table.change_at_half - table.change), atol=1e-6)


def test_the_check_is_of_the_scenario_that_the_findings_describe(folder):
    cube, fixed = cube_in(folder), json.loads(finer_in(folder).sweep)["fixed"]
    comparison = Comparison(cube)
    assert (fixed["effort_model"], fixed["effort_multiplier"]) == comparison.nearest_today[0][:2] == ("gravity", 0.8)
    assert comparison.held == {"larval_concentration": fixed["larval_concentration"]}
    assert (cube.status.size, cube.points_computed, cube.points_reused) == (24, 24, 0)
    (finding,) = [each for each in Products(folder).receipt("summary").findings if "from 16 to 8 km" in each]
    assert finding.endswith("Fishing: gravity, 0.8 × today's effort. Held at larval_concentration 0.9.")


@pytest.fixture
def alike(folder):
    """The cube, and a check that agrees with it exactly."""
    cube, finer = cube_in(folder), finer_in(folder)
    same = cube.sel(effort_model="gravity", effort_multiplier=0.8, larval_concentration=0.9, drop=True)
    return cube, finer.assign(same[list(finer.data_vars)].copy(deep=True))


@pytest.mark.parametrize("points", [2.95, -3.05])
def test_it_warns_above_three_percentage_points(alike, points):
    cube, finer = alike
    at = {"proposal": "north", "species": "cabezon"}
    before = float(finer.depletion.loc[at] / finer.depletion_today.loc[at]) - 1
    finer.depletion.loc[at] += points / 100 * finer.depletion_today.loc[at]
    (finding,) = summarise_resolution(cube, finer).findings
    if points > 0:
        assert finding.startswith("Halving the cells from 16 to 8 km moved no change against today by more than 3.0 ")
    else:
        assert re.match(r"Warning: .* moved 1 of the .* biomass of cabezon under 'north'.* smaller cell_km", finding)
        assert f"from {before:+.1%} at 16 km to {before + points / 100:+.1%} at 8 km" in finding.replace("−", "-")
    assert "by total value and by total biomass stayed the same" in finding


@pytest.mark.parametrize(("leads", "warns"), [((1.004, 0.996), False), ((1.001, 0.99), True), ((1.1, 1.01), False)])
def test_it_warns_if_proposals_change_places_unless_they_nearly_tie(alike, leads, warns):
    for each, lead in zip(alike, leads, strict=True):
        each.total_biomass.loc[{"proposal": "none"}] = 1
        each.total_biomass.loc[{"proposal": "north"}] = 1000
        each.total_biomass.loc[{"proposal": "south"}] = 1000 * lead
    (finding,) = summarise_resolution(*alike).findings
    assert ("by total biomass changed: 'south' is ahead of 'north' at 16 km, and behind" in finding) == warns
    assert finding.startswith("Warning") or not warns
    assert ("by total biomass changes" in resolution_warning(summarise_resolution(*alike).data)) == warns


@pytest.mark.parametrize("points", [2.95, 3.05])
def test_the_scorecard_carries_the_warning(alike, points):
    cube, finer = alike
    at = {"proposal": "north", "species": "cabezon"}
    finer.depletion.loc[at] += points / 100 * finer.depletion_today.loc[at]
    summary = summarise_resolution(cube, finer).data
    assert_allclose(summary.resolution_largest_move, points)
    (scorecard,) = figures.draw(cube, summary, EdomAnalysis(figures="scorecard"))
    assert ("At 8 km in place of 16 km, the change in the biomass of cabezon" in scorecard.caption) == (points > 3)


def test_the_map_of_proposals_is_greyer_where_a_cell_holds_less_sea(folder, draw):
    cube = cube_in(folder)
    land = draw(cube, figures="proposals")[0]["proposals_map"].figure.axes[0].images[1].get_array()[..., 3]
    sea = cube.sea_map.values.reshape(-1, cube.sizes["y"], cube.sizes["x"])[0]
    assert land.max() > 0.5
    assert_allclose(land.sum(), (1 - sea[sea > 0] / 16**2).sum(), atol=0.01)


def test_a_point_that_did_not_converge_is_noted_and_the_rest_compared(alike):
    cube, finer = alike
    finer = finer.where(finer.proposal != "south").assign(status=finer.status.copy())
    finer.status.loc["south"] = NOT_CONVERGED
    found = summarise_resolution(cube, finer)
    assert found.notes == [
        "the resolution is unchecked for 'south', because at a cell_km of 8 the solver did not converge."
    ]
    assert set(found.tables["resolution"].proposal) == {"none", "north"}


def test_a_warning_opens_the_report_however_many_sweeps_there_are():
    assert opening_findings([["First.", "Second.", "Warning: coarse."]] * 12)[0] == ["First.", "Warning: coarse."]


@pytest.mark.slow
def test_only_new_points_are_computed_and_the_checks_are_kept_while_asked_for(tmp_path):
    on, off = study(), study(analysis={"resolution_check": False})
    assert counts(run_jobs(study({"proposal": DRAWN[:2]}), tmp_path, "cube")) == [(2, 2)]
    assert counts(run_jobs(on, tmp_path, "summary")) == [(1, 1)]
    assert plan_of(on, tmp_path, "summary").is_finished
    for given, kept in ((on, 6), (off, 3)):
        (usage,) = prune(OutputFolder(tmp_path), resolved(given), remove=False)
        assert (usage.used, usage.unused) == (kept, 6 - kept)
    assert counts(run_jobs(off, tmp_path, "summary")) == [(0, 0)]
    assert not list(tmp_path.rglob("resolution.*"))
    assert counts(run_jobs(on, tmp_path, "cube")) == [(0, 0)]
    assert (tmp_path / "s/resolution.zarr").exists()

    discard_points(OutputFolder(tmp_path), resolved(off))
    run_jobs(off, tmp_path, "cube")
    assert "3 of the 6 points of the sweep and its resolution check date" in plan_of(on, tmp_path).sweeps[0].notes[-1]
    discard_points(OutputFolder(tmp_path), resolved(on))
    assert counts(plan_of(on, tmp_path)) == [(3, 3)]


def test_points_are_shared_with_ordinary_sweeps_and_count_as_theirs(tmp_path):
    fine = sweep(fixed={"cell_km": 8, "maps": False}, analysis={"resolution_check": False})
    assert counts(plan_of({"sweeps": {"coarse": sweep(), "fine": fine}}, tmp_path)) == [(3, 0), (3, 0)]


def test_an_axis_of_cell_sizes_is_checked_where_it_is_held(tmp_path):
    (checked,) = resolved(study({"cell_km": [16, 24]}))
    assert checked.check.description["fixed"]["cell_km"] == 8
    # 1 km is the default, so it is held, and its half is on the grid.
    small = {"region": SEA["region"] | {"bounds": [-123.3, 48.4, -123.0, 48.6]}, "years": 1}
    plan = plan_of(study({"proposal": ["none", "south"], "cell_km": [0.5, 1]}, small), tmp_path)
    assert (counts(plan), plan.sweeps[0].check_points) == ([(4, 0)], 2)


def test_a_sample_is_checked_at_its_most_central_row(tmp_path):
    sample = {"method": "lhs", "n": 5, "ranges": {"stocks.cabezon.depletion": [0.3, 0.6]}}
    run_jobs(study({"proposal": ["south"]}, {"maps": False}, sample=sample), tmp_path, "summary")
    cube = cube_in(tmp_path / "s")
    row = int(np.argsort(cube["stocks.cabezon.depletion"].values)[2])
    expected = cube["stocks.cabezon.depletion"][row]
    assert_allclose(finer_in(tmp_path / "s").depletion_today.sel(species="cabezon"), expected, atol=1e-6)
    assert f"row {row} of the sample" in " ".join(Products(tmp_path / "s").receipt("summary").findings)


@pytest.mark.slow
def test_designs_are_left_out_and_a_scenario_without_change_checks_nothing(tmp_path):
    run_jobs(study({"proposal": ["none", "designed"]}, {"maps": False}), tmp_path, "summary")
    receipt = Products(tmp_path / "s").receipt("summary")
    assert finer_in(tmp_path / "s").proposal.values.tolist() == ["none"]
    assert [note.partition(",")[0] for note in receipt.notes[-2:]] == [
        "the resolution is unchecked for 'designed'",
        "the resolution is unchecked",
    ]
    assert not any("Halving" in finding for finding in receipt.findings)
    (only_designs,) = resolved(study({"proposal": ["designed"]}))
    assert only_designs.check is None
    assert "unchecked, because every proposal is designed" in only_designs.notes[-1]


def test_strips_are_halved_and_typed_maps_and_single_points_have_no_check(coast):
    (strips,) = resolved(study({"proposal": ["none"]}, {"cell_shape": "strips"}))
    coarse, fine = (each.blocks[0].settings["scenario"].seascape.area.size for each in strips.with_check)
    assert fine in (2 * coarse - 1, 2 * coarse)
    (typed,) = resolved({"sweeps": {"s": {"model": "edom", "fixed": coast | {"proposal": "half"}}}})
    assert typed.check is None
    assert not any("resolution" in note for note in typed.notes)
    assert one_point("edom", SEA | {"proposal": "south"}, None, 0).check is None


def test_a_map_that_cannot_be_halved_gives_a_note(monkeypatch):
    (whole,) = resolved(study())
    is_sea = whole.blocks[0].settings["scenario"].seascape.is_sea
    (typed_rows,) = resolved(study(fixed={"habitat": (0.5 * is_sea).tolist()}))
    monkeypatch.setattr("fishsweep.spatial.study.study_map._MAX_CELLS", int(is_sea.sum()))
    (too_many,) = resolved(study())
    assert too_many.notes[:-1] == whole.notes
    for each, cause in ((typed_rows, "habitat: it is"), (too_many, "cell_km: 8 makes")):
        assert each.check is None
        assert f"unchecked, because the study cannot be solved at a cell_km of 8: {cause}" in each.notes[-1]


@pytest.mark.parametrize("error", [ValueError, pytest.param(MemoryError, marks=pytest.mark.slow)])
def test_a_point_of_the_check_that_raises_fails_nothing_and_is_tried_again(tmp_path, monkeypatch, error):
    compute = model.compute

    def fails_without_maps(points):
        if points.settings["scenario"].map_axes is None:
            raise error("no room")
        return compute(points)

    monkeypatch.setattr(model, "compute", fails_without_maps)
    given = study({"proposal": ["south"]})
    plan = run_jobs(given, tmp_path, "summary")
    plan.marker("cube", 0).touch()
    assert not problems(plan)
    assert Products(tmp_path / "s").receipt("cube").failed == 0
    note = Products(tmp_path / "s").receipt("summary").notes[-1]
    assert note.startswith("the resolution is unchecked for 'south'")
    assert f"{error.__name__}: no room" in note
    assert counts(plan_of(given, tmp_path)) == [(0, 1)]


@pytest.mark.slow
def test_a_run_counts_the_check_apart_and_reports_it(tmp_path):
    (tmp_path / "study.yaml").write_text(json.dumps(study(analysis={"figures": ["scorecard"]})))

    def planned():
        (each,) = json.loads(command("plan", "study.yaml", "--json", cwd=tmp_path).stdout).values()
        return each["points"], each["to_compute"], each["check"]["to_compute"]

    assert planned() == (3, 3, 3)
    for computed, options in ((3, []), (0, []), (3, ["--recompute"])):
        done = command("run", "study.yaml", "--cores", 1, *options, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        said, tally = " ".join(done.stdout.split()), f"3 {computed} {3 - computed}"
        assert f"s {tally} 0 results/s + resolution check {tally}" in said
        assert said.count("Halving the cells from 16 to 8 km") == 1
        assert ("waiting for a job" in said or "starting" in said) == bool(computed)
    assert planned() == (3, 0, 0)
    assert sorted(path.name for path in (tmp_path / "results").iterdir()) == [".fishsweep", "report.html", "s"]
    assert "Halving the cells from 16 to 8 km" in (tmp_path / "results/report.html").read_text()
