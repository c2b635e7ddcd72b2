"""The models' findings, against closed forms and separately computed points."""

import numpy as np
import pytest

from fishsweep import evaluate
from fishsweep.models.points import NOT_CONVERGED
from fishsweep.models.registry import find_model
from tests.support import cube_in, run_sweep


@pytest.fixture
def findings(tmp_path):
    def of(name, failing=False, **sweep):
        cube, model = cube_in(run_sweep(tmp_path, model=name, **sweep)), find_model(name)
        if failing:
            cube = cube.where(cube.status < 0).assign(status=cube.status.copy(data=cube.status * 0 + NOT_CONVERGED))
        return model.load("summary").summarise(cube, model.analysis()).findings

    return of


def test_scale_gives_the_gain_of_the_finest_units(findings):
    coast = {"habitat": [2, 2, 1.5, 0, 0.1, 0.2, 3, 0]}
    coarse, half, fine = (evaluate("scale", **coast, scale_km=km).profit.item() for km in (8, 2, 1))
    found = findings("scale", grid={"scale_km": [8, 2, 1], "cost": [3000, 5000]}, fixed=coast)
    assert f"1 km rather than 8 km changes profit by {fine / coarse - 1:+.0%}, to {fine:,.0f} currency/yr" in found[0]
    assert found[0].endswith("Held at cost 3000.")
    assert f"{(half - coarse) / (fine - coarse):.0%}" in found[1]
    assert "over the 2 scenarios" in found[2]


def test_scale_gives_no_ratio_without_a_profit_to_compare_with(findings):
    (found,) = findings("scale", grid={"scale_km": [2, 1]}, fixed={"habitat": [1, 1], "cost": 1e9})
    assert found.startswith("No coast makes a profit in units of 2 km; units of 1 km earn 0 currency/yr")


def test_herring_finds_the_closed_form_on_a_uniform_ring(findings):
    grid = {"management": ["global", "local"], "harvest_rate": {"start": 0.2, "stop": 0.26, "step": 0.01}}
    local, best, wrong = findings("herring", grid=grid, fixed={"sigma": 0})
    assert "catches 15.3 biomass/yr per site, against 15.3 with the best harvest rate" in local
    assert "0.23 a year (0%)" in local
    assert "is 0.233 a year under DIFF (a catch of 15.3 biomass/yr per site). Held at sigma 0." in best
    assert "gives up 0% of its best catch" in wrong


def test_herring_compares_local_with_global_management(findings):
    ring = {"productivity": [-0.8, 0.9, 0.1, -0.5, 0.6, 0], "behaviour": "GWOFF"}
    shared, local = (evaluate("herring", **ring, management=each).catch.item() for each in ("global", "local"))
    (found,) = findings("herring", grid={"management": ["local", "global"]}, fixed=ring)
    assert f"catches {local:.3g} biomass/yr per site, against {shared:.3g} with one harvest rate" in found
    assert f"({local / shared - 1:+.0%})" in found


def test_schaefer_gives_the_well_mixed_overshoot(findings):
    """Mixed fast, equal patches have the harmonic mean of their capacities: 55 / (2 / 0.11) = 3.025."""
    usual, largest = findings("schaefer", grid={"k_ratio": [2, 10, 5]}, fixed={"exchange_rate": 1e9})
    assert "MSY, 13.8 biomass/area/yr, is 3.025 times the most that one harvest rate" in usual
    assert "Held at k_ratio 10, exchange_rate 1,000,000,000." in usual
    assert "up to 3.025 times the uniform MSY (k_ratio 10)" in largest


def test_halo_gives_the_best_lease_against_the_ends(findings):
    leases = [0, 0.2, 0.37, 0.6, 1]
    biomass = [evaluate("halo", variant="published", lease_fraction=at).equilibrium_biomass.item() for at in leases]
    (found,) = findings("halo", grid={"lease_fraction": leases}, fixed={"variant": "published"})
    assert np.argmax(biomass) == 2
    assert f"at {biomass[2]:,.0f} t, with 37% of the reserve leased: {biomass[2] / biomass[0] - 1:.0%} more" in found


def test_halo_names_no_best_lease_if_nobody_fishes(findings):
    (found,) = findings("halo", grid={"lease_fraction": [0, 0.5, 1]}, fixed={"price": 0})
    assert found.startswith("Equilibrium biomass is 6,876,526 t, whatever the lease_fraction.")


def test_edom_gives_each_proposals_change(findings):
    fixed = {"habitat": [1, 1, 1, 1], "cell_km": 20, "stocks": "cabezon", "fleets": "trawl"}
    fixed |= {"proposals": {"none": None, "end": [1, 0, 0, 0]}}
    today, closed = (evaluate("edom", **fixed, proposal=name).total_biomass.item() for name in ("none", "end"))
    effects, ranking = findings("edom", grid={"proposal": ["none", "end"]}, fixed=fixed)
    assert f"under 'end' (25% of the habitat closed) biomass changes by {closed / today - 1:+.0%}" in effects
    assert "'end' comes first on total biomass" in ranking


@pytest.mark.parametrize(
    ("model", "sweep"),
    [
        ("scale", {"grid": {"cost": [1000, 3000]}}),
        ("herring", {"grid": {"sigma": [0, 1]}}),
        ("halo", {"grid": {"fine": [1000, 9000]}}),
        ("scale", {"grid": {"scale_km": [128, 64], "cost": [1000, 3000]}, "failing": True}),
        ("herring", {"grid": {"management": ["global", "local"], "harvest_rate": [0.1, 0.2, 0.3]}, "failing": True}),
        ("schaefer", {"grid": {"k_ratio": [2, 10]}, "failing": True}),
    ],
)
def test_there_is_no_finding_where_the_grid_supports_none(findings, model, sweep):
    assert findings(model, **sweep) == []
