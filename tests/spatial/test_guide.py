"""docs/guides/your-coast.md, followed on files like those that its reader has."""

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely

from tests.pages import blocks_of
from tests.support import ROOT, command, cube_in

GUIDE = ROOT / "docs/guides/your-coast.md"
LAYERS = {
    "land": {"Mainland": (174.0, -37.0, 174.78, -35.5), "Peninsula": (174.7, -36.33, 174.95, -36.3)},
    "reef": {"North": (174.78, -36.28, 174.83, -36.12), "South": (174.78, -36.48, 174.83, -36.35)},
    "reserves": {"North Reef": (174.78, -36.15, 174.85, -36.12), "South Reef": (174.78, -36.48, 174.85, -36.45)},
    "proposed": {"Harbour Reef": (174.78, -36.26, 174.85, -36.18)},
}


def save_the_readers_files(folder):
    for name, boxes in LAYERS.items():
        shapes, names = shapely.to_wkb([shapely.box(*box) for box in boxes.values()]), np.array(list(boxes), object)
        pyogrio.raw.write(folder / f"{name}.shp", shapes, [names], ["NAME"], geometry_type="Polygon", crs="EPSG:4326")


@pytest.mark.slow
def test_the_guide_leads_from_files_to_the_change_by_stock_and_port(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_the_readers_files(tmp_path)
    for block in blocks_of(GUIDE):
        block.save()
    done = command("run", "coast.yaml", cwd=tmp_path)
    assert done.returncode == 0, done.stderr

    folder = tmp_path / "results/coast"
    today = cube_in(folder).isel(proposal=0)
    assert today.depletion_today.values == pytest.approx([0.25, 0.4])
    assert today.catch_today.values.ravel() == pytest.approx([400, 60])
    stocks, ports = (pd.read_csv(folder / f"tables/{name}.csv", index_col=[0, 1]) for name in ("stocks", "ports"))
    assert stocks.biomass_vs_today["extend", "blue_cod"] > 0 > stocks.biomass_vs_today["repeal", "blue_cod"]
    assert (ports.catch_vs_today["today"] == 0).all()
    assert ports.catch["extend"].sum() == pytest.approx(stocks.catch["extend"].sum())
    for name in ["fleets", "ports_by_year", "reserves", "calibration", "life_histories", "resolution"]:
        assert (folder / f"tables/{name}.csv").exists(), name
    assert {"scorecard", "transients-gravity"} <= {figure.stem for figure in folder.glob("figures/*.png")}
