import pandas as pd

from tests.support import default_study


def default_grids(model):
    """A model's default sweeps without its sample, on which no paper makes a claim."""
    study = default_study(model)
    return study | {"sweeps": {name: sweep for name, sweep in study["sweeps"].items() if "sample" not in sweep}}


def claims_in(folder):
    return pd.read_csv(folder / "tables" / "claims.csv")
