"""The findings and the scorecard say what their numbers mean, and a sample gives their ranges."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fishsweep
from fishsweep.models.points import NOT_CONVERGED
from fishsweep.spatial.analysis.caveats import value_caveat, whole_cells_caveat
from fishsweep.spatial.analysis.comparison import EffortScenario
from fishsweep.spatial.analysis.findings import change_percent
from tests.models.edom.analysis.test_baselines import BAY, PORTS, PROPOSALS, summary_of, sweep

FLEET = {"ports": PORTS, "travel_km": 20}
COAST = BAY | {"fleets": {"sport": FLEET}, "proposals": {name: PROPOSALS[name] for name in ("now", "added", "repeal")}}
MIXED = "include the change of fishing itself"


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    grid = {"proposal": ["now", "added"], "effort_model": ["gravity", "optimised", "open_access"]}
    return sweep(tmp_path_factory.mktemp("coast"), COAST, grid=grid | {"effort_multiplier": [0.5, 1]})


def scorecard(draw, cube):
    return draw(cube, figures="scorecard")[0]["scorecard"]


def test_a_proposals_own_effect_is_against_the_baseline_under_the_same_fishing(cube):
    fishing, found = {"effort_model": "gravity", "effort_multiplier": 0.5}, summary_of(cube)
    now, added = (fishsweep.evaluate("edom", **COAST, **fishing, proposal=name) for name in ("now", "added"))
    own = found.data.sel(**fishing, proposal="added")
    for name in ("biomass", "value", "total_biomass", "total_catch", "total_value", "catch_by_port", "value_by_port"):
        assert_allclose(own[f"{name}_vs_baseline"], added[name] / now[name] - 1, atol=1e-8)
    ports = found.tables["ports"].query("proposal == 'added' and effort_multiplier == 0.5")
    assert_allclose(ports.value_vs_baseline, added.value_by_port / now.value_by_port - 1, atol=1e-8)
    assert found.data.value_vs_baseline.sel(effort_model="open_access").isnull().all()
    assert "biomass_vs_baseline" not in summary_of(cube.sel(proposal=["added"])).data


@pytest.mark.parametrize(("model", "multiplier"), [("gravity", 0.5), ("optimised", 1), ("open_access", 1)])
def test_a_change_of_fishing_is_said_before_the_numbers(cube, draw, model, multiplier):
    part = cube.sel(effort_model=[model], effort_multiplier=[multiplier])
    finding = summary_of(part).findings[0]
    assert finding.startswith(f"The changes against today {MIXED}")
    now, added = part.biomass.squeeze().values
    assert f"same fishing, 'added' changes biomass by {change_percent(min(added / now - 1))}" in finding
    alone = part.sel(proposal=["added"])
    drawing = scorecard(draw, alone)
    assert "includes the change of fishing" in drawing.figure.axes[0].get_title("left")
    assert all("add 'now' to 'proposal'" in text for text in (summary_of(alone).findings[0], drawing.caption))


def test_todays_fishing_gets_only_the_meaning_of_value_and_the_port_by_its_share(cube, draw):
    part = cube.sel(effort_model=["gravity"])
    finding = summary_of(part).findings[0]
    assert "The port that loses the largest share of its" in finding
    for text in (finding, scorecard(draw, part).caption):
        assert "change of fishing" not in text
        assert "whole cells" not in text
        assert text.count("Value is revenue less cost") == 1
        assert "assumed to be 50% of today's revenue" in text
    today = part.sel(proposal="now", effort_multiplier=1)
    assert_allclose(today.value, today.effort_cost * today.fleet_effort)  # so the default is indeed a half


def test_only_costs_that_the_study_leaves_out_are_called_assumed(tmp_path):
    fleets = {"a": {"cost_ratio": 0.8}, "b": {"cost": 0.01}, "c": {"cost_ratio": None}}
    cube = sweep(tmp_path, {"habitat": [1], "stocks": "cabezon", "fleets": fleets})
    words = "set at 80% of today's revenue for a; as given by 'cost' for b; assumed to be 50% of today's revenue for c"
    assert words in value_caveat(cube)
    assert "default" not in value_caveat(cube.sel(fleet=["a", "b"]))


@pytest.mark.parametrize("maps", [True, False])
@pytest.mark.parametrize("share", [0.4, 1])
def test_the_half_cell_rule_is_named_where_it_matters(tmp_path, draw, share, maps):
    fixed = {"habitat": [1, 1, 1], "stocks": "cabezon", "fleets": "trawl", "proposals": {"a": [1, share, 0]}}
    cube = sweep(tmp_path, fixed | {"maps": maps}, grid={"effort_model": ["gravity", "profit"]})
    for text in (scorecard(draw, cube).caption, summary_of(cube.sel(effort_model=["profit"])).findings[0]):
        assert ("use whole cells" in text) == (share < 1)


def test_without_maps_a_swept_compliance_tells_whether_cells_are_partly_closed(tmp_path):
    proposals = {"now": [1, 0, 0], "more": {"closed": [1, 1, 0]}}
    fixed = {"habitat": [1, 1, 1], "stocks": "cabezon", "proposals": proposals, "maps": False}
    cube = sweep(tmp_path, fixed, grid={"proposal": list(proposals), "proposals.more.compliance": [0.7, 1]})
    for compliance in (0.7, 1):
        points = cube.sel({"proposals.more.compliance": compliance})
        assert bool(whole_cells_caveat(points, [EffortScenario("optimised")])) == (compliance < 1)


def test_ranges_are_over_the_independent_rows_that_have_not_failed(tmp_path):
    ranges = {"stocks.cabezon.depletion": [0.4, 0.6], "fleets.sport.cost_ratio": [0.2, 0.7]}
    fixed = COAST | {"stocks": {"lingcod": {}, "cabezon": {}}}
    cube = sweep(tmp_path, fixed, grid={"proposal": ["added"]}, sample={"method": "sobol", "n": 4, "ranges": ranges})
    good = cube["sample"] != 0
    status = cube.status.where(good, NOT_CONVERGED).where(cube["sample"] != 3, 1)
    found = summary_of(cube.where(good).assign(status=status))
    rows = cube.isel(sample=[3, 4, 7, 8, 11, 12, 15], proposal=0)
    table = found.tables["change_ranges"].query("change == 'value_by_port_vs_today'")
    expected = np.percentile(rows.value_by_port / rows.value_by_port_today - 1, [50, 5, 95], axis=0)
    assert table.port.tolist() == ["West", "East"]
    assert_allclose(table[["median", "percentile_5", "percentile_95"]].T, expected, atol=1e-7)
    assert table[["rows_used", "rows_failed", "rows_with_warning"]].values.tolist() == [[7, 1, 1]] * 2
    (finding,) = found.findings
    total = np.percentile(rows.total_value / rows.value_today.sum("fleet") - 1, [50, 5, 95])
    assert "total value changes by {} ({} to {}".format(*map(change_percent, total)) in finding
    assert "1 failed point" in finding
    assert "varied by 'cost_ratio'" in finding


def test_a_sample_of_effort_includes_the_change_of_fishing(tmp_path):
    sample = {"method": "lhs", "n": 3, "ranges": {"effort_multiplier": [0.5, 0.8]}}
    found = summary_of(sweep(tmp_path, COAST | {"proposal": "added"}, sample=sample))
    assert found.findings[0].startswith(f"These changes {MIXED}")
    assert "sampled effort" in found.findings[0]
