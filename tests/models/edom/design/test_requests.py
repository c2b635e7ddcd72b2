"""What a design depends on, and what is refused before any job starts."""

import numpy as np
import pytest
import yaml

import fishsweep
from fishsweep.errors import InputError
from fishsweep.study.study import check_study, open_study
from tests.support import command, cube_in, plan_of, run_sweep

COAST = {"cell_km": 5, "habitat": [0.2, 0.8, 1, 0, 0.5, 0.5], "stocks": ["lingcod", "cabezon"]}
WEST = [1, 1, 1, 0, 0, 0]


def study(proposal, **fixed):
    return {"sweeps": {"coast": {"model": "edom", "fixed": COAST | fixed | {"proposals": {"best": proposal}}}}}


def point(proposal, **fixed):
    return fishsweep.evaluate("edom", **COAST | fixed, proposals={"best": proposal})


def test_an_impossible_target_exits_2_and_says_why(tmp_path):
    (tmp_path / "study.yaml").write_text(
        yaml.safe_dump(study({"design": {"habitat_fraction": 0.4, "locked_out": WEST}}))
    )
    result = command("run", "study.yaml", cwd=tmp_path)
    message = " ".join(result.stderr.split())
    assert result.returncode == 2
    assert "'locked_out' holds 66.67% of the habitat, so at most 0.3333 can be closed" in message
    assert not (tmp_path / "results" / "coast").exists()


@pytest.mark.parametrize(
    ("design", "fixed", "message"),
    [
        ({}, {}, "it needs a target"),
        ({"habitat_fraction": 30}, {}, "from 0 to 1"),
        ({"habitat_fracton": 0.3}, {}, "Did you mean 'habitat_fraction'"),
        ({"biomass_fraction": 1}, {}, "below 1"),
        ({"biomass_fraction": {"lingkod": 0.4}}, {}, "Did you mean 'lingcod'"),
        ({"habitat_fraction": 0.3, "block_km": 7}, {}, "a multiple of 5"),
        ({"habitat_fraction": 0.3, "locked_in": WEST, "locked_out": [0, 0, 1, 1, 0, 0]}, {}, "row 1, cell 3"),
        ({"habitat_fraction": 0.3, "locked_out": {"boxes": [[0, 0, 1, 1]]}}, {}, "On a typed map, give rows"),
        ({"habitat_fraction": 0.3}, {"effort_model": "open_access"}, "every network has a long-run value of 0"),
        ({"habitat_fraction": 0.3}, {"habitat": np.ones((200, 200))}, "40,000 planning blocks"),
        ({"biomass_fraction": 0.9, "locked_out": WEST}, {"effort_model": "fixed"}, "No smaller network can do better"),
        ({"biomass_fraction": 0.9, "locked_out": WEST}, {}, r"lingcod at 0\.\d+ of unfished, short of 0.9. The search"),
    ],
)
def test_planning_refuses(tmp_path, design, fixed, message):
    with pytest.raises(InputError, match=message):
        plan_of(study({"design": design}, **fixed), tmp_path)


@pytest.mark.parametrize(
    ("proposal", "message"),
    [
        ({"design": {"habitat_fraction": 30}}, r"proposals\.best\.design\.habitat_fraction: '30' is out"),
        ([{"design": {"habitat_fraction": 30}}], r"proposals\.best\[0\]\.design\.habitat_fraction: '30' is out"),
        ({"habitat_fraction": 0.3}, r"proposals\.best\.habitat_fraction: unknown key.*design"),
    ],
)
def test_an_error_names_the_place_as_it_was_typed(tmp_path, proposal, message):
    (path := tmp_path / "study.yaml").write_text(yaml.safe_dump(study(proposal)))
    with pytest.raises(InputError, match=message):
        plan_of(path, tmp_path)


@pytest.mark.parametrize(
    ("own", "is_noted"), [({"effort_model": "gravity"}, True), ({"effort_multiplier": 0.3}, False)]
)
def test_a_design_for_other_fishing_than_the_sweeps_is_noted(own, is_noted):
    given = study({"design": {"habitat_fraction": 0.3, **own}}, effort_multiplier=0.3)
    (sweep,) = check_study(open_study(given)).sweeps
    assert any("designed for gravity effort at a multiplier of 1" in note for note in sweep.notes) == is_noted
    assert len([note for note in sweep.notes if "outside_larvae" not in note]) == is_noted


def test_a_proposal_may_have_only_one_design(tmp_path):
    with pytest.raises(InputError, match="2 designs"):
        plan_of(study([{"design": {"habitat_fraction": 0.3}}] * 2), tmp_path)


def test_a_biomass_target_is_not_refused_just_because_the_largest_network_misses_it():
    """All the cabezon live in the water that is locked out, so each closure sends more effort after them."""
    stocks = {"lingcod": {}, "cabezon": {"habitat": [1, 1, 1, 0, 0, 0]}}
    assert point([0, 0, 0, 1, 1, 1], stocks=stocks).depletion.sel(species="cabezon") < 0.28
    found = point({"design": {"biomass_fraction": {"cabezon": 0.28}, "locked_out": WEST}}, stocks=stocks)
    assert found.depletion.sel(species="cabezon") >= 0.28


def test_other_closures_stay_and_only_those_closed_to_all_fleets_count():
    others = [{"closed": [0, 0, 1, 0, 0, 0]}, {"closed": [0, 1, 0, 0, 0, 0], "fleets": "sport"}]
    light = {"effort_model": "fixed", "effort_multiplier": 0.05}  # so every closure of habitat is a loss
    found = point([*others, {"design": {"habitat_fraction": 1 / 3, "locked_out": [0, 0, 0, 1, 0, 0]}}], **light)
    assert found.equals(point(others, **light))
    assert point([*others, {"design": {"habitat_fraction": 0.35}}], **light).closed_habitat_fraction >= 0.35


def test_a_design_for_one_way_of_fishing_is_scored_under_the_others():
    design = {"habitat_fraction": 0.3}
    own = point({"design": design}, effort_model="fixed", effort_multiplier=0.2)
    held = {"design": design | {"effort_model": "fixed", "effort_multiplier": 0.2}}
    assert not own.closed_map.equals(point({"design": design}, effort_multiplier=2).closed_map)
    for fishing in ({"effort_multiplier": 2}, {"effort_model": "open_access"}):
        assert point(held, **fishing).closed_map.equals(own.closed_map)


def test_a_design_is_keyed_by_its_own_options_and_does_not_depend_on_the_other_points(tmp_path):
    def run(proposals, **grid):
        grid = {"proposal": list(proposals), **grid}
        return cube_in(run_sweep(tmp_path, model="edom", grid=grid, fixed=COAST | {"proposals": proposals}))

    design = {"habitat_fraction": 0.3}
    first = run({"a": {"design": design}, "b": WEST}, effort_multiplier=[0.5, 1])
    alone = point({"design": design}, effort_multiplier=0.5)
    assert first.sel(proposal="a", effort_multiplier=0.5, drop=True).equals(alone)
    changes = [{"habitat_fraction": 0.6}, {"biomass_fraction": 0.4}, {"compactness": 9}, {"block_km": 10}]
    changes += [{"locked_in": WEST}, {"locked_out": WEST}, {"trials": 99}, {"effort_model": "fixed"}]
    others = {f"other_{number}": {"design": design | change} for number, change in enumerate(changes)}
    second = run({**others, "renamed": {"design": design | {"block_km": 5}}})
    assert (second.points_computed, second.points_reused) == (len(changes), 1)


def test_proposals_that_set_one_problem_hold_one_record_and_so_share_its_search():
    design = {"habitat_fraction": 0.3, "locked_out": WEST}
    proposals = {
        "usual": {"design": design},
        "for_gravity": {"design": design | {"effort_model": "gravity"}},
        "other_lock": {"design": design | {"locked_out": WEST[::-1]}},
    }
    sweep = {"model": "edom", "fixed": COAST | {"proposals": proposals}, "grid": {"proposal": list(proposals)}}
    (block,) = check_study(open_study({"sweeps": {"coast": sweep}})).sweeps[0].blocks
    usual, for_gravity, other_lock = block.columns["design"].flat
    assert usual is for_gravity
    assert usual is not other_lock


def test_a_plan_holds_one_byte_for_each_fleet_and_cell_of_a_proposal():
    (block,) = check_study(open_study(study(WEST))).sweeps[0].blocks
    assert block.columns["management"].item().open_share.nbytes == 2 * len(WEST)
