"""config/california.yaml, on the publishers' layers."""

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
    del study["sweeps"]["california_design"]
    sweep = study["sweeps"]["california"]
    # To be quick: today's effort alone, a few years, and the figures that differ on a real coast.
    sweep["grid"] |= {"effort_model": ["gravity"], "effort_multiplier": [1]}
    sweep["fixed"]["years"] = 3
    sweep["analysis"]["figures"] = ["proposals", "biomass_change", "effort"]
    path.write_text(yaml.safe_dump(study, sort_keys=False))
    run_jobs(path, folder.parent)

    first, proposals = cube_in(folder), table(folder, "proposals").set_index("proposal")
    assert proposals.status.tolist() == ["ok"] * 3
    assert_allclose(proposals.total_value_vs_today["none"], 0, atol=1e-7)
    assert proposals.closed_habitat_fraction.is_monotonic_increasing
    assert proposals.total_biomass.is_monotonic_increasing
    with rasterio.open(folder / "maps" / "closed-no_take.tif") as closed:
        area = first.sea_map.values[0, 0, 0]
        # Counting cell centres in the polygons gives 2,946 km2 of sea, of which 8.1% is no-take.
        assert_allclose(area[area > 0].sum(), 2946, rtol=0.02)
        assert_allclose(area[closed.read(1) == 1].sum() / 2946, 0.081, atol=0.005)
    drawn = {figure.stem for figure in folder.glob("figures/*.png")}
    assert drawn == {"proposals_map", "proposals_profile", "biomass_change_map", "effort_profile-no_take"}

    sweep["fixed"]["proposals"]["mine"] = {"boxes": [[-121.4, 35.5, -121.0, 35.7]]}
    sweep["grid"]["proposal"].append("mine")
    path.write_text(yaml.safe_dump(study, sort_keys=False))
    run_jobs(path, folder.parent, until="cube")
    second = cube_in(folder)
    assert (second.points_computed, second.points_reused) == (1, 3)
    assert second.sel(proposal=first.proposal).equals(first)
