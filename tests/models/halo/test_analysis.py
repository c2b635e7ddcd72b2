"""Summaries, claims and figures, on the default study and on grids that a user might run."""

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fishsweep.models.halo.analysis.best import best_along
from fishsweep.models.halo.analysis.claims import check_claims
from fishsweep.models.halo.analysis.summary import summarise
from fishsweep.models.halo.figures import draw
from fishsweep.models.halo.parameters import HaloAnalysis
from fishsweep.plots.drawing import Drawing
from fishsweep.plots.theme import themed
from tests.models.studies import claims_in, default_grids
from tests.reference import halo as reference
from tests.support import cube_in, run_jobs, run_sweep, summary_in

CAPACITY = 6876526
LEASES = {"start": 0, "stop": 1, "step": 0.01}
FEW = {"lease_fraction": [0, 0.2, 0.6, 1]}
BY_LEASE = {"lease_response", "fleets"}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("default")
    run_jobs(default_grids("halo"), folder, until="summary")
    return folder


def drawings(folder, **options):
    with themed():
        items = list(draw(xr.open_zarr(folder / "cube.zarr"), summary_in(folder), HaloAnalysis(**options)))
    return {item.name: item for item in items if isinstance(item, Drawing)}


def test_the_default_study_tests_every_claim(results):
    claims = pd.concat([claims_in(results / name) for name in default_grids("halo")["sweeps"]])
    tested = claims[claims.verdict != "not tested"]
    assert set(tested.claim) == set(claims.claim)
    failing = tested[tested.verdict != "holds"]
    assert failing.claim.tolist() == ["Fig. S3: the best L at the best fee"]
    assert failing.value.tolist() == [0.6]
    assert claims[claims.verdict != "holds"].note.notna().all()


@pytest.mark.parametrize(
    ("change", "lease", "biomass"),
    [
        ({}, 0.37, 0.8394),
        ({"fine": 109500}, 0.67, 0.8113),
        ({"fine": 10950000}, 0.20, 0.8413),
        ({"enforcement_cost": 500}, 0.20, 0.8413),
        ({"enforcement_cost": 50000}, 0.65, 0.8156),
        ({"cost": 2400}, 0.32, 0.7712),
        ({"cost": 3600}, 0.42, 0.8868),
        ({"retention_fished": 0.1, "retention_reserve": 0.1}, 0.41, 0.7918),
        ({"retention_fished": 0.9, "retention_reserve": 0.9}, 0.35, 0.8600),
    ],
)
def test_best_lease_fractions_of_fig_2(results, change, lease, biomass):
    best = summary_in(results / "halo_drivers")[["best_lease_fraction", "biomass_at_best_lease"]]
    best = best.sel({name: (reference.DEFAULTS["published"] | change)[name] for name in best.dims})
    assert best.best_lease_fraction == lease
    assert best.biomass_at_best_lease / CAPACITY == pytest.approx(biomass, abs=5e-5)


def test_the_best_fee_is_the_authors(results):
    assert summary_in(results / "halo_fee").best_access_fee.sel(lease_fraction=0.28) == pytest.approx(4191.26, abs=25)


def test_a_cycle_is_never_the_best_lease_fraction(results):
    cube, summary = cube_in(results / "halo_cycles"), summary_in(results / "halo_cycles")
    assert cube.status.sel(lease_fraction=cube.biomass.idxmax()) == 2
    assert [summary.best_lease_fraction, summary.leases_passed_over] == [0.34, 31]


def test_the_best_is_the_lowest_of_a_tie_and_nan_if_there_is_none():
    values = dask.array.from_array([[1, 3, 3 + 1e-15], [np.nan, 1, 2], [np.nan] * 3], chunks=1)
    best = best_along(xr.DataArray(values, {"x": [10, 20, 30]}, ["case", "x"]), "x")
    np.testing.assert_allclose(best, [[20, 30, np.nan], [3, 2, np.nan]])


def test_a_claim_fails_on_wrong_numbers(results):
    cube = cube_in(results / "halo")
    claims = check_claims(cube.assign(biomass=cube.biomass * 1.01)).tables["claims"].set_index("claim")
    assert claims.verdict["Fig. 2A: X/K at the best L"] == "fails"


@pytest.mark.parametrize(
    "fixed", [{"price": 1000}, {"years": 10}, {"initial_biomass": 1e6}, {"pooled_share": 0.5}, {"fixed_detection": 0}]
)
def test_claims_are_not_tested_at_other_settings(tmp_path, fixed):
    fixed = fixed | {"variant": "published"}
    claims = claims_in(run_sweep(tmp_path, "summary", model="halo", grid={"lease_fraction": LEASES}, fixed=fixed))
    assert set(claims.verdict) == {"not tested"}
    assert claims.note.notna().all()


def test_the_default_studys_maps_and_curves_show_the_cube(results):
    curves = drawings(results / "halo_drivers", figures="lease_drivers")["lease_drivers"].figure
    retention = next(panel for panel in curves.axes if "retention" in panel.get_title("left"))
    dots = [line.get_xydata()[0] for line in retention.lines if line.get_marker() == "o"]
    np.testing.assert_allclose(dots, [[0.41, 0.7918], [0.37, 0.8394], [0.35, 0.86]], atol=5e-5)
    panel = drawings(results / "halo_budget", figures="lease_map")["lease_map-budget"].figure.axes[0]
    assert panel.lines[0].get_xdata().tolist() == [0.37] * 12 + [0.36, 0.35, 0.34, 0.29, 0]


def test_each_variant_is_held_at_its_own_defaults(tmp_path):
    grid = FEW | {"variant": ["proof", "published"], "cost": [1800, 3000]}
    drawn = drawings(run_sweep(tmp_path, "summary", model="halo", grid=grid), figures="lease_response")
    assert "cost 1,800" in drawn["lease_response-proof"].caption
    assert "cost 3,000" in drawn["lease_response-published"].caption


def test_summaries_and_figures_read_only_the_outputs_that_they_show(results):
    def unreadable(block):
        raise AssertionError("an output was loaded for nothing")

    cube = xr.open_zarr(results / "halo_fee" / "cube.zarr")
    for name in cube.data_vars.keys() - {"equilibrium_biomass", "biomass", "effort_illegal"}:
        cube[name].data = cube[name].data.map_blocks(unreadable, meta=np.empty((0, 0)))
    options = HaloAnalysis(figures=["best_fee", "lease_map", "lease_drivers"])
    with themed():
        items = list(draw(cube, summarise(cube, options).data.assign_attrs(cube.attrs), options))
    assert [type(item) for item in items] == [Drawing] * 3


@pytest.mark.parametrize(
    ("sweep", "expected"),
    [
        ({}, set()),
        (
            {"grid": {"variant": ["proof", "published"]}, "fixed": {"trajectories": True}},
            {"trajectories-proof", "trajectories-published"},
        ),
        ({"grid": {"lease_fraction": 0.3, "access_fee": [0, 500]}}, set()),
        ({"grid": FEW | {"trajectories": [False, True]}, "replicates": 2}, BY_LEASE | {"trajectories"}),
        (
            {"grid": FEW | {"capacity": [1e6, 1e7], "years": [0, 1, 2, 3, 5, 10, 30, 90]}},
            BY_LEASE | {"lease_drivers", "lease_map-years"},
        ),
        (  # every point collapses
            {"grid": FEW | {"access_fee": {"start": 0, "stop": 7, "step": 1}}, "fixed": {"initial_biomass": 0}},
            BY_LEASE | {"lease_drivers", "lease_map-access_fee", "best_fee"},
        ),
        (  # every point fails
            {"grid": FEW, "fixed": {"cost_exponent": 1.0001, "trajectories": True}},
            BY_LEASE | {"trajectories"},
        ),
    ],
)
@pytest.mark.slow
def test_any_grid_is_summarised_and_drawn(tmp_path, sweep, expected):
    folder = run_sweep(tmp_path, "summary", model="halo", **sweep)
    assert all({"units", "long_name"} <= variable.attrs.keys() for variable in summary_in(folder).variables.values())
    drawn = drawings(folder)
    assert drawn.keys() == expected
    for drawing in drawn.values():
        drawing.figure.draw_without_rendering()
