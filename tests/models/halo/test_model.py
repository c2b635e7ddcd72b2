import json
from pathlib import Path

import numpy as np
import pytest

from fishsweep import evaluate
from fishsweep.errors import InputError
from fishsweep.models.halo.definition import MODEL, resolve
from tests.reference import halo as reference
from tests.support import cube_in, run_jobs, run_sweep

CAPACITY = 6876526
CASES = json.loads(Path(__file__).with_name("cases.json").read_text())
FINAL = [
    "biomass_fished",
    "biomass_reserve",
    "effort_open",
    "effort_lease",
    "effort_illegal",
    "effort_enforcement",
    "detection",
]
UNEVEN = {"budget": 1e5, "reserve_share": 0.3, "retention_fished": 0.9, "retention_reserve": 0.6}


@pytest.mark.parametrize("case", CASES)
def test_stored_cases(case):
    point = evaluate("halo", **case["parameters"])
    assert point.status == 0
    assert {name: float(point[name]) for name in case["expect"]} == pytest.approx(case["expect"], rel=case["rtol"])


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        (
            {"variant": "published", "lease_fraction": 0.37},
            [2752181.2, 3019919.2, 9335.0579, 375.00613, 4.3108595, 112.50184, 0.054698088],
        ),
        (
            {"variant": "published", "lease_fraction": 0.2, **UNEVEN},
            [3140820, 1146008.2, 14498.967, 0.72575727, 74.230015, 20.217727, 0.010057941],
        ),
        ({}, [1969763.2, 2213022.3, 16803.619, 7181.9026, 1699.1929, 1823.9635, 0.83861517]),
        (
            reference.DEFAULTS["published"] | {"lease_fraction": 0.2, "years": 4},
            [2733272, 2966701.3, 9122.9731, 37.338892, 3768.6003, 11.201667, 0.0055851783],
        ),
    ],
)
def test_worked_cases(parameters, expected):
    point = evaluate("halo", **parameters)
    assert [float(point[name]) for name in FINAL] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("form", reference.FORMS, ids=str)
def test_the_final_year_matches_the_plain_reference(compute_all, form):
    points = [point | {"years": point["years"] % 8} for point in reference.random_points(150, 1, **form)]
    ours = compute_all(points)
    for at, point in enumerate(points):
        expected = reference.final_year(point)
        if reference.empties_a_patch(point):
            expected = {name: value for name, value in expected.items() if not name.startswith(("catch", "profit"))}
        assert {name: ours[name][at] for name in expected} == pytest.approx(expected, rel=1e-7, abs=1e-9), point


@pytest.mark.parametrize("form", reference.FORMS, ids=str)
def test_a_point_does_not_depend_on_the_others_computed_with_it(compute_all, form):
    points = reference.random_points(100, 2, **form)
    together, backwards = compute_all(points), compute_all(points[:10:-1])
    alone = [compute_all([point]) for point in points[:11]]
    for name, values in together.items():
        np.testing.assert_array_equal(values, [*(each[name][0] for each in alone), *backwards[name][::-1]], name)


@pytest.mark.parametrize("form", reference.FORMS, ids=str)
def test_fish_are_conserved_and_never_negative(compute_all, form):
    points = reference.random_points(300, 3, **form)
    ours = compute_all(points)
    for name in MODEL.outputs.keys() & ours.keys():
        if name.startswith(("catch", "effort", "biomass_fished", "biomass_reserve")):
            assert ours[name].min() >= 0
    r = np.array([point["growth_rate"] for point in points])
    if form["pooled"]:
        patches = [(ours["biomass"], 1)]
    else:
        share = np.array([point["reserve_share"] for point in points])
        patches = [(ours["biomass_fished"], 1 - share), (ours["biomass_reserve"], share)]
    grown = sum(np.maximum(x + r * x * (1 - x / (part * CAPACITY)), 0) for x, part in patches)
    caught = ours["catch_open"] + ours["catch_lease"] + ours["catch_illegal"]
    assert any(map(reference.empties_a_patch, points))
    np.testing.assert_allclose(ours["biomass"] * (1 + ours["biomass_change"]) + caught, grown, rtol=1e-9, atol=1e-3)


def test_an_unfished_stock_fills_its_capacity_only_if_dispersal_suits_the_reserve_share():
    assert evaluate("halo", price=0).equilibrium_biomass == pytest.approx(CAPACITY, rel=1e-12)
    assert evaluate("halo", price=0, reserve_share=0.3).equilibrium_biomass / CAPACITY == pytest.approx(0.912, abs=5e-4)


@pytest.mark.parametrize(("lease", "expected"), [(0, 0.534), (0.5, 0.630), (1, 0.517)])
def test_in_the_proof_splitting_the_reserve_lowers_effort_by_itself(lease, expected):
    point = evaluate("halo", lease_fraction=lease, access_fee=0, fine=0)
    assert point.biomass / CAPACITY == pytest.approx(expected, abs=5e-4)


def test_trajectories_hold_each_years_outputs():
    given = reference.ARTICLE_ECONOMY | {"lease_fraction": 0.2}
    whole = evaluate("halo", years=6, trajectories=True, **given)
    assert whole.year.values.tolist() == list(range(7))
    assert whole.biomass_by_year[0] == pytest.approx(0.51 * CAPACITY)
    for year in (0, 3, 6):
        point = evaluate("halo", years=year, **given)
        assert "year" not in point.dims
        for name in ["biomass", *FINAL]:
            assert whole[f"{name}_by_year"].sel(year=year) == point[name]


def test_evaluate_equals_the_cubes_cell(tmp_path):
    grid = {"variant": ["published", "proof"], "years": [3, 40], "capacity": [5e6, 7e6], "cost": [400, 1150, 3000]}
    cube = cube_in(run_sweep(tmp_path, model="halo", grid=grid))
    assert set(cube.status.values.ravel()) >= {0, 1, 3}
    for index in np.ndindex(cube.status.shape):
        cell = {name: values[at] for (name, values), at in zip(grid.items(), index, strict=True)}
        point = evaluate("halo", **cell)
        for name in point.data_vars:
            np.testing.assert_array_equal(cube[name].values[index], point[name])


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"variant": "published"}, {"variant": "published", "initial_biomass": 5501220.8}),
        ({}, {"initial_biomass": 3507028.26}),
        ({"pooled_share": 0.4}, {"pooled_share": 0.4, "reserve_share": 0.2, "retention_fished": 0.1}),
        ({"fixed_detection": 0.5}, {"fixed_detection": 0.5, "detection_rate": 1}),
    ],
)
def test_equal_points_are_computed_once(tmp_path, one, other):
    sweeps = {"one": {"model": "halo", "fixed": one}, "other": {"model": "halo", "fixed": other}}
    plan = run_jobs({"sweeps": sweeps}, tmp_path, until="cube")
    assert [sweep.to_compute for sweep in plan.sweeps] == [1, 0]


def test_an_unused_value_is_reported():
    assert "'retention_reserve' has no effect" in evaluate("halo", pooled_share=0.5, retention_reserve=0.2).notes
    assert "'detection_rate' has no effect" in evaluate("halo", fixed_detection=0, detection_rate=0.1).notes


def test_resolve_builds_no_array_over_several_axes():
    names = sorted(MODEL.columns)
    values = dict(zip(names, np.ix_(*[[0.25, 0.5]] * len(names)), strict=True))
    inputs = resolve(values | {"variant": "proof", "trajectories": False, "initial_biomass": None}, None)
    assert max(np.size(value) for value in inputs.values.values()) == 2


@pytest.mark.parametrize(
    "bad",
    [
        {"lease_fraction": 1.01},
        {"cost_exponent": 1},
        {"reserve_share": 0},
        {"enforcement_cost": 0},
        {"years": 2.5},
        {"years": 20_000, "trajectories": True},
        {"variant": "draft"},
    ],
)
def test_bad_values_are_refused_by_name(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        evaluate("halo", **bad)


def test_trajectories_of_several_lengths_are_refused(tmp_path):
    with pytest.raises(InputError, match="Give 20"):
        run_sweep(tmp_path, model="halo", grid={"years": [10, 20]}, fixed={"trajectories": True})
