import json
from pathlib import Path

import numpy as np
import pytest

from fishsweep import evaluate
from tests.reference import scale as reference

CASES = json.loads(Path(__file__).with_name("cases.json").read_text())
COAST_A, EFFORT_A = [1.2, 0.4, 0, 0, 2.1, 1.5, 0.1, 0.8], [0.3, 0, 0.2, 0, 0.5, 0.4, 0, 0.1]
COAST_B = [0, 0.5, 1.8, 2.4, 1.1, 0, 0, 0, 0.2, 0.9, 0, 1.6, 3.0, 2.2, 0.3, 0]
ABALONE = {"species": "red_abalone"}
CHANGED = {"dispersal_km": 10, "natural_mortality": 0.3, "price": 2, "cost": 1000}


@pytest.mark.parametrize("case", CASES)
def test_stored_cases(case):
    point = evaluate("scale", **case["parameters"])
    for name, expected in case["expect"].items():
        np.testing.assert_allclose(point[name], expected, rtol=case["rtol"])


@pytest.mark.parametrize(
    ("changes", "habitat", "effort", "expected"),
    [
        (ABALONE, COAST_A, [0] * 8, [259976.19, 0, 0]),
        (ABALONE, COAST_A, EFFORT_A, [119178.00, 10425.195, 5925.1946]),
        (ABALONE | {"fishing_age": "printed"}, COAST_A, EFFORT_A, [102064.47, 6693.7594, 2193.7594]),
        ({}, COAST_B, np.repeat([0.1, 0, 0.2, 0.2], 4), [299616.23, 24736.836, 18736.836]),
        (CHANGED, COAST_B, np.repeat([0.4, 0, 0.1, 1.2], 4), [334086.35, 46959.189, 87118.379]),
        ({}, COAST_A, [1.0] * 8, [0, 0, -24000]),
    ],
)
def test_worked_cases_of_an_independent_implementation(changes, habitat, effort, expected):
    point = evaluate("scale", habitat=habitat, fixed_effort=effort, **changes)
    np.testing.assert_allclose([point.biomass, point.catch, point.profit], expected, rtol=1e-7)
    assert point.status == (1 if expected[0] == 0 else 0)


@pytest.mark.parametrize(
    ("species", "eggs", "biomass", "catch"),
    [("cabezon", 76529.494, 2.2845688, 0.36302542), ("red_abalone", 9103078.1, 1.8119936, 0.19669031)],
)
def test_one_patch_has_the_beverton_holt_closed_form(species, eggs, biomass, catch):
    retained = np.tanh(np.arcsinh(1 / 2) / 2)
    recruits = 15000 * (1 - 1 / (1e-3 * retained * eggs))
    point = evaluate("scale", species=species, habitat=[1], fixed_effort=[0.3], dispersal_km=2, settler_survival=1e-3)
    np.testing.assert_allclose([point.biomass, point.catch], [biomass * recruits, catch * recruits], rtol=1e-7)


@pytest.mark.parametrize("seed", range(40))
def test_random_stocks_match_the_age_structured_reference(seed):
    rng = np.random.default_rng(seed)
    species = rng.choice(list(reference.SPECIES))
    patches = rng.integers(1, 60)
    habitat = np.maximum(rng.normal(0.5, 1, patches), np.arange(patches) == 0)
    effort = rng.uniform(0, 0.6, patches) * (rng.random(patches) < 0.7)
    defaults = reference.COMMON | reference.SPECIES[species]
    changes = {name: value * rng.uniform(0.9, 1.1) for name, value in defaults.items() if not name.endswith("_age")}
    changes |= {
        "dispersal_km": 10 ** rng.uniform(-1, 2),
        "fishing_age": rng.choice(["balanced", "printed"]),
        "zero_length_age": rng.uniform(-2, 0.5),
        "max_age": rng.integers(9, 40),
        "maturity_age": rng.integers(1, 6),
        "legal_age": rng.integers(1, 9),
    }
    point = evaluate("scale", species=species, habitat=habitat, fixed_effort=effort, **changes)
    for name, expected in reference.equilibrium(habitat, effort, species, **changes).items():
        np.testing.assert_allclose(point[name], expected, rtol=1e-7, atol=1e-3 * (name in ("biomass", "catch")))


@pytest.mark.parametrize("clipping", ["after", "inside"])
@pytest.mark.parametrize("phi", [-0.5, 0, 0.9])
def test_random_coasts_are_a_clipped_autoregression(phi, clipping):
    point = evaluate("scale", phi=phi, clipping=clipping, patches=50, seed=3, replicate=7)
    np.testing.assert_allclose(point.habitat_quality, reference.random_coast(3, 7, phi, 50, clipping), atol=1e-13)


def test_a_coast_without_habitat_says_so():
    point = evaluate("scale", habitat=[0, 0, 0])
    assert point.status.flag_meanings.split()[point.status.flag_values.index(point.status)] == "no_habitat"
    assert point.profit == point.biomass == 0
    assert np.isnan(point.reserve_fraction)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_an_overflow_fails_the_point():
    point = evaluate("scale", habitat=[1, 1], fixed_effort=[0.1, 0.1], weight_exponent=1e3, species="red_abalone")
    assert point.status >= 100
    assert point.drop_vars("status").to_dataarray().isnull().all()


def test_a_plan_may_come_from_a_table_and_its_closures_are_weighed_by_habitat(tmp_path):
    (tmp_path / "plan.csv").write_text("z,f\n" + "\n".join(f"{z},{f}" for z, f in zip(COAST_A, EFFORT_A, strict=True)))
    habitat, effort = ({"file": tmp_path / "plan.csv", "column": column} for column in "zf")
    point = evaluate("scale", **ABALONE, habitat=habitat, fixed_effort=effort)
    np.testing.assert_allclose([point.profit, point.closed_habitat_fraction], [5925.1946, 0.5 / 6.1], rtol=1e-7)
