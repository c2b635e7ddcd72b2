import pandas as pd
import pytest
import xarray as xr

from fishsweep.models.edom import figures
from fishsweep.models.edom.parameters import EdomAnalysis
from fishsweep.plots.drawing import Drawing
from fishsweep.plots.theme import themed


@pytest.fixture(scope="session")
def coast():
    """Twelve cells of 5 km, of which `small` closes 1.4 and `half` 3 of the 6 cells' worth of habitat."""
    return {
        "cell_km": 5,
        "habitat": [0.2, 0.8, 0.6, 0.1, 0.5, 0.3, 1, 0.6, 0, 0.7, 0.9, 0.3],
        "stocks": {"lingcod": {}, "cabezon": {}},
        "proposals": {
            "small": [0, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0],
            "open": None,
            "half": [0, 1, 1, 0, 0, 0, 1, 1, 0, 0, 0, 0],
        },
    }


@pytest.fixture(scope="session")
def table():
    return lambda folder, name: pd.read_csv(folder / "tables" / f"{name}.csv")


@pytest.fixture(scope="session")
def draw():
    """A cube's drawings by name, and the reasons for those left out."""

    def drawn(cube, **options):
        with themed():
            items = list(figures.draw(cube, xr.Dataset(), EdomAnalysis(**options)))
        drawings = {item.name: item for item in items if isinstance(item, Drawing)}
        return drawings, {item.name: item.reason for item in items if not isinstance(item, Drawing)}

    return drawn
