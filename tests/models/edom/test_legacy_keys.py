"""Points that release 0177118 stored keep their keys, and nothing that it lacked is given one of them."""

from dataclasses import dataclass, fields, make_dataclass, replace

import numpy as np
import pytest

from fishsweep.models.edom import legacy_keys
from fishsweep.models.edom.legacy_keys import legacy_inputs
from fishsweep.spatial.effort_rules import GravityEffort
from fishsweep.spatial.management import Management
from fishsweep.study.study import check_study, open_study
from fishsweep.sweep.store.keys import PointKeys
from tests.models.edom.legacy_sweeps import SWEEPS

# The sum of each sweep's keys, as the code of that release computed them.
KEYS_OF_THE_RELEASE = {
    "defaults": [7307026335581617850, 1143330659957391018],
    "effort": [15142636244406524766, 8766901506664007209],
    "one_fleet": [13285056162586351340, 15771031775402442160],
    "designs": [1645244376029016142, 8932249426169287514],
    "fleets": [6005173886337267379, 9747189431621411836],
    "larvae": [11854582966055115514, 11466371075978247244],
    "transients": [7617535113640792910, 3584558808603870808],
    "sample": [4458892263054853408, 15882180166169914632],
}


def sweep_of(name):
    return check_study(open_study({"seed": 1, "sweeps": {name: {"model": "edom", **SWEEPS[name]}}})).sweeps[0]


def with_a_new_field(record, value, monkeypatch):
    """The record as it would be if its own class had gained a field."""
    grown = make_dataclass("Grown", [("new", object, None)], bases=(type(record),), frozen=True, eq=False)
    monkeypatch.setitem(legacy_keys._KNOWN_FIELDS, grown, legacy_keys._KNOWN_FIELDS[type(record)])
    return grown(**{field.name: getattr(record, field.name) for field in fields(record) if field.init}, new=value)


def replacing(whole, path, change):
    """`whole`, with `change` applied to the part to which the keys, indices and field names of `path` lead."""
    if not path:
        return change(whole)
    step, *rest = path
    if isinstance(whole, dict):
        return whole | {step: replacing(whole[step], rest, change)}
    if isinstance(whole, tuple):
        return (*whole[:step], replacing(whole[step], rest, change), *whole[step + 1 :])
    if isinstance(whole, np.ndarray):
        column = whole.copy()
        column.flat[step] = replacing(whole.flat[step], rest, change)
        return column
    return replace(whole, **{step: replacing(getattr(whole, step), rest, change)})


def legacy_inputs_after(sweep, path, change):
    block = sweep_of(sweep).blocks[0]
    return legacy_inputs(*replacing((block.settings, block.columns), path, change))


@pytest.mark.parametrize("name", SWEEPS)
def test_the_keys_are_those_of_the_release(name):
    sweep, blocks = sweep_of(name), []
    for block in sweep.blocks:
        settings, columns = legacy_inputs(block.settings, block.columns)
        blocks.append(replace(block, settings=settings, columns=columns))
    assert PointKeys(replace(sweep, blocks=tuple(blocks))).all().sum(axis=0).tolist() == KEYS_OF_THE_RELEASE[name]


@pytest.mark.parametrize(
    ("sweep", "path"),
    [
        ("defaults", (0, "scenario")),
        ("defaults", (0, "scenario", "seascape")),
        ("defaults", (0, "scenario", "biology")),
        ("defaults", (0, "scenario", "fleets", 1)),
        ("defaults", (0, "scenario", "biology", "stocks", 2)),
        ("defaults", (0, "scenario", "biology", "stocks", 2, "larval_dispersal")),
        ("transients", (0, "scenario", "transient")),
        ("defaults", (1, "management", 0)),
        ("effort", (1, "effort_rule", 15)),
        ("designs", (1, "design", 1)),
        ("designs", (1, "design", 1, "effort_rule")),
    ],
    ids=str,
)
def test_a_new_field_has_no_old_key_unless_it_is_none(sweep, path, monkeypatch):
    assert legacy_inputs_after(sweep, path, lambda record: with_a_new_field(record, None, monkeypatch))
    assert legacy_inputs_after(sweep, path, lambda record: with_a_new_field(record, 0, monkeypatch)) is None


@dataclass(frozen=True)
class AnotherGravity(GravityEffort):
    pass


@pytest.mark.parametrize(
    ("path", "change"),
    [
        ((0,), lambda settings: settings | {"baseline": "adopted"}),
        ((1,), lambda columns: columns | {"quota": np.array(5.0)}),
        ((1, "effort_rule", 0), lambda rule: AnotherGravity()),
        ((1, "management", 0), lambda management: Management(management.open_share / 2)),
    ],
    ids=["setting", "column", "effort rule", "partly closed cells"],
)
def test_nothing_else_that_is_new_has_an_old_key(path, change):
    assert legacy_inputs_after("defaults", path, change) is None
