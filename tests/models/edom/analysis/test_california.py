"""config/california.yaml, on the publishers' layers."""

import numpy as np
import pytest
import rasterio
import yaml
from numpy.testing import assert_allclose

from tests.support import ROOT, SHARED_DATA, cube_in, run_jobs

LAYERS = SHARED_DATA / "california"


@pytest.mark.skipif(
    not LAYERS.is_dir(), reason="the California layers are absent; docs/guides/california.md names them"
)
@pytest.mark.slow
def test_the_study_runs_to_figures_and_a_new_proposal_is_all_that_is_computed(tmp_path, table):
    (tmp_path / "california").symlink_to(LAYERS)
    path, folder = tmp_path / "california.yaml", tmp_path / "results" / "california"
    study = yaml.safe_load((ROOT / "config" / "california.yaml").read_text())
    sweep = study["sweeps"]["california"]
    study["sweeps"] = {"california": sweep}
    # To be quick: coarser cells, gravity alone, a few years, and the figures that differ on a real coast.
    sweep["grid"] = {"proposal": ["repeal_buchon", "today", "all_petitions"]}
    sweep["fixed"] |= {"cell_km": 2, "years": 3}
    sweep["analysis"] = {"figures": ["scorecard", "proposals", "biomass_change", "effort"], "resolution_check": False}
    path.write_text(yaml.safe_dump(study, sort_keys=False))
    run_jobs(path, folder.parent)

    first, proposals = cube_in(folder), table(folder, "proposals").set_index("proposal")
    assert proposals.status.tolist() == ["ok"] * 3
    assert proposals.total_value_vs_today["today"] == 0
    assert proposals.closed_habitat_fraction.is_monotonic_increasing
    ports = table(folder, "ports").groupby("proposal", sort=False)
    assert (ports.get_group("today").catch_vs_today == 0).all()
    assert_allclose(ports.catch.sum(), proposals.total_catch)  # both fleets have ports
    with rasterio.open(folder / "maps" / "sea.tif") as sea:
        # Counting cell centres in the polygons gives 2,946 km2 of sea.
        assert_allclose(np.nansum(sea.read(1)), 2946, rtol=0.02)
    drawn = {figure.stem for figure in folder.glob("figures/*.png")}
    maps = {"proposals_map", "proposals_profile", "biomass_change_map", "effort_profile-all_petitions"}
    assert drawn == {"scorecard", *maps}

    sweep["fixed"]["proposals"]["mine"] = ["baseline", {"boxes": [[-121.4, 35.5, -121.0, 35.7]]}]
    sweep["grid"]["proposal"].append("mine")
    path.write_text(yaml.safe_dump(study, sort_keys=False))
    run_jobs(path, folder.parent, until="cube")
    second = cube_in(folder)
    assert (second.points_computed, second.points_reused) == (1, 3)
    assert second.sel(proposal=first.proposal).equals(first)
