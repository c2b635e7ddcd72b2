"""The record of results versions is complete, and `make record` adds to it only on evidence."""

import json
from dataclasses import is_dataclass
from typing import Literal, get_args, get_origin

import numpy as np
import pytest

from fishsweep.models.registry import find_model, model_names
from fishsweep.models.versions import RECORD
from fishsweep.source import syntax_trees
from fishsweep.study.study import check_study, open_study
from tests.support import command, copy_project, cube_in
from tools.results_versions import (
    STUDY,
    compute,
    current_digests,
    differences,
    latest_version,
    reference_file,
    reference_sweeps,
)

RECORDED = json.loads(RECORD.read_bytes())


@pytest.mark.parametrize(("model", "digest"), current_digests().items(), ids=current_digests())
def test_the_code_is_recorded_under_the_latest_version(model, digest):
    versions = [int(version) for version, listed in RECORDED.get(model, {}).items() if digest in listed]
    assert versions == [latest_version(RECORDED, model)], f"The code of {model} has changed: run 'make record'."


@pytest.mark.slow
def test_the_code_gives_its_versions_reference_points():
    """Less strictly than `make record` asks, since another processor moves EDOM's optimised effort by up to 4e-8."""
    for model, computed in compute(list(RECORDED)).items():
        stored = dict(np.load(reference_file(model, latest_version(RECORDED, model))))
        assert stored.keys() == computed.keys()
        by_sweep = ({key: values.reshape(1, -1) for key, values in each.items()} for each in (stored, computed))
        assert not list(differences(*by_sweep, tolerance=1e-6))


@pytest.mark.parametrize("model", model_names())
def test_the_reference_sweeps_reach_every_parameter_and_choice(model):
    parts = [sweep.get(part, {}) for sweep in reference_sweeps(model).values() for part in ("grid", "fixed")]
    for name, field in find_model(model).parameters.model_fields.items():
        given = [part[name] for part in parts if name in part]
        assert given, name
        if get_origin(field.annotation) is Literal:
            assert set(np.hstack(given)) == set(get_args(field.annotation)), name


def records_in(value):
    if is_dataclass(value):
        yield value
        value = vars(value)
    if isinstance(value, dict | list | tuple) or getattr(value, "dtype", None) == np.dtype(object):
        for part in value.values() if isinstance(value, dict) else getattr(value, "flat", value):
            yield from records_in(part)


def test_the_digest_covers_the_methods_of_every_record_that_reaches_a_model():
    """An effort rule, say, arrives as an object: its code would run whether or not model.py imported it."""
    classes = set()
    for sweep in check_study(open_study(STUDY)).sweeps:
        its_classes = {type(each) for block in sweep.blocks for each in records_in([block.settings, block.columns])}
        assert {each.__module__ for each in its_classes} <= syntax_trees(f"{sweep.model.package}.model").keys()
        classes |= its_classes
    assert "GravityEffort" in {each.__name__ for each in classes}


@pytest.mark.parametrize(
    ("new", "found"),
    [
        ({"s/map": [[1 + 5e-13, 2e-13, np.nan]], "added/map": [[1.0]]}, []),
        ({"s/map": [[1 + 2e-12, 0, np.nan]]}, ["s/map differs by up to 2.0e-12 of its size"]),
        ({"s/map": [[1.0, 0, 0]]}, ["s/map is NaN in other places"]),
        ({"s/map": [[1.0, 0]]}, ["s/map has another shape or type"]),
        ({"s/chart": [[1.0, 0, np.nan]]}, ["s/chart is new", "s/map is gone"]),
    ],
)
def test_what_counts_as_a_change_of_results(new, found):
    old = {"s/map": np.array([[1.0, 0, np.nan]])}
    assert list(differences(old, {key: np.array(values) for key, values in new.items()})) == found


@pytest.mark.slow
def test_an_upgrade_keeps_stored_points_unless_it_changes_results(tmp_path):
    """As a maintainer edits a model and records it, with a user's results beside."""
    copy_project(tmp_path, "tools", "tests/reference_points")
    (tmp_path / "study.yaml").write_text("sweeps: {s: {model: schaefer, grid: {k_ratio: [2, 3]}}}")
    source, env = tmp_path / "src/fishsweep/models/schaefer/model.py", {"PYTHONPATH": "src"}
    version = latest_version(RECORDED, "schaefer")

    def run():
        done = command("run", "study.yaml", "--until", "cube", cwd=tmp_path, env=env)
        assert done.returncode == 0, done.stderr
        return cube_in(tmp_path / "results/s")

    def stored():
        return json.loads(command("plan", "study.yaml", "--json", cwd=tmp_path, env=env).stdout)["s"]["stored"]

    def record(*options):
        return command(*options, module="tools.results_versions", cwd=tmp_path, env=env)

    first = run()
    assert first.results_version == version
    source.write_text(source.read_text() + '\nMESSAGE = "reworded"\n')
    assert stored() == 0
    assert record().returncode == 0
    assert stored() == 2

    source.write_text(source.read_text() + _SLIGHTLY_MORE)
    refused = record()
    assert refused.returncode == 1
    assert "schaefer_patches/global_msy differs by up to 1.0e-11" in refused.stdout
    edited = run()
    assert (edited.points_computed, edited.attrs.get("results_version")) == (2, None)
    np.testing.assert_array_equal(edited.global_msy, first.global_msy * (1 + 1e-11))

    assert record("--raise", "schaefer").returncode == 0
    raised = run()
    assert (raised.points_computed, raised.results_version) == (2, version + 1)
    np.testing.assert_array_equal(raised.global_msy, edited.global_msy)


_SLIGHTLY_MORE = """
_exact = compute
def compute(points):
    results = _exact(points)
    results.values["global_msy"][:] *= 1 + 1e-11
    return results
"""
