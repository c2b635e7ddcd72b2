"""Reads proposals as a study does, on typed maps or on the layers of tests/inputs/gis/maps.py."""

from pathlib import Path

from fishsweep.inputs.files import InputFiles
from fishsweep.models.edom.parameters import EdomParameters
from fishsweep.spatial.study.proposals import ProposalReader
from fishsweep.spatial.study.study_map import StudyMap

FLEETS = ("line", "trawl")
STOCKS = ("cabezon", "lingcod")


def read(proposals, maps=None, habitats=None, **keys):
    """The reader and its map. With `maps`, the region is its sea, and the habitat is reef.gpkg unless it is given."""
    on_layers = {"region": {"file": "sea.gpkg"}, "habitat": {"file": "reef.gpkg"}} if maps else {"habitat": [1] * 4}
    given = on_layers | {"cell_km": 1, "fleets": list(FLEETS), "proposals": proposals} | keys
    values = dict(EdomParameters.model_validate(given))
    files = maps.files if maps else InputFiles(Path())
    study_map = StudyMap(values["region"], values["habitat"], values["cell_km"], values["cell_shape"], files)
    return ProposalReader(values, STOCKS, habitats or [("habitat", values["habitat"])], study_map), study_map
