"""Cases worked by another implementation, and random studies against the dense reference."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fishsweep import evaluate
from tests.reference import spatial as reference
from tests.spatial.random_studies import FEATURES, assert_matches_the_reference, random_study, some_features

CASES = json.loads(Path(__file__).with_name("cases.json").read_text())


@pytest.mark.parametrize("case", CASES)
def test_stored_cases(case):
    point, solved = evaluate("edom", **case["parameters"]), reference.solve(case["parameters"])
    for name, expected in case["expect"].items():
        if isinstance(expected, dict):
            assert point.port.values.tolist() == list(expected)
            expected = list(expected.values())
        assert_allclose(point[name], expected, rtol=case["rtol"], err_msg=name)
        assert_allclose(solved[name], expected, rtol=case["rtol"], err_msg=f"the reference's {name}")


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_matches_the_reference(feature):
    assert_matches_the_reference(random_study(FEATURES.index(feature), {feature}))


@pytest.mark.parametrize("seed", [*range(7), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(7, 100))])
def test_random_combinations_match_the_reference(seed):
    assert_matches_the_reference(random_study(seed, some_features(seed)))


@pytest.mark.parametrize("effort_model", ["gravity", "fixed"])
def test_whole_cells_and_a_fleets_own_closed_area_match_the_reference(effort_model):
    study = random_study(3, {"shares", "baseline_years", "repeal", "ports"})
    study["fleets"]["trawl"]["closed"] = np.indices(np.shape(study["habitat"]))[0] == 1
    assert_matches_the_reference(study | {"partial_cells": False, "effort_model": effort_model})


def test_the_references_sea_kernel_has_the_variance_of_the_gaussian():
    centres = 2.0 * np.argwhere(np.ones((1, 61)))
    spread = reference.sea_kernel(centres, 2, sd=5)[:, 30]
    assert (spread.sum(), spread @ (centres[:, 1] - 60) ** 2) == pytest.approx((1, 25))
