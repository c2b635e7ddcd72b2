"""EDOM as the sweep engine sees it: from its parameters to all that its points depend on, and no more."""

from typing import Any

import numpy as np

from fishsweep.errors import ParameterError
from fishsweep.inputs.files import InputFiles
from fishsweep.models.contract import Inputs, Model
from fishsweep.models.edom import parameters
from fishsweep.models.edom.parameters import LarvalOutput, LarvalSources
from fishsweep.models.edom.solver.biology import EdomBiology
from fishsweep.models.edom.stocks import default_relative_catchability, read_stocks
from fishsweep.models.maps import declaration
from fishsweep.models.maps.resolution_check import choose_resolution_check
from fishsweep.spatial.dispersal import ConnectivityMatrix
from fishsweep.spatial.interface import MapModel, MapScenario
from fishsweep.spatial.seascape import Seascape
from fishsweep.spatial.study.fleets import FleetReader
from fishsweep.spatial.study.proposals import ProposalReader
from fishsweep.spatial.study.routes import notes_on_drift, with_routes
from fishsweep.spatial.study.study_map import StudyMap
from fishsweep.spatial.study.today import read_baseline


def resolve(values: dict[str, Any], files: InputFiles) -> Inputs:
    """The scenario, and the management, effort rule and design of each point."""
    study_map = StudyMap(values["region"], values["habitat"], values["cell_km"], values["cell_shape"], files)
    stocks = read_stocks(values, study_map)
    names = tuple(stock.name for stock in stocks.traits)
    if values["habitat"] is None:
        habitats, habitat = stocks.habitats, np.mean([stock.habitat for stock in stocks.traits], axis=0)
    else:
        habitats, habitat = [("habitat", values["habitat"])], study_map.habitat("habitat", values["habitat"])
    proposals = ProposalReader(values, names, habitats, study_map)
    baseline = read_baseline(values["baseline_years"], proposals)
    reader = FleetReader(stocks.names_as_typed, habitat, baseline, study_map, default_relative_catchability)
    fleets = reader.read(values["fleets"])
    larval_output = _larval_output(values["larval_output"], study_map)
    biology = EdomBiology(stocks.traits, values["larval_concentration"], larval_output)
    map_axes = {"x": study_map.x, "y": study_map.y} if values["maps"] else None
    seascape = with_routes(study_map.seascape(habitat), values["routes"], study_map)
    study_map.notes += notes_on_drift({stock.name: stock.larval_dispersal for stock in stocks.traits}, seascape.cell_km)
    transient = declaration.transient_settings(values)
    scenario = MapScenario(
        seascape,
        names,
        biology,
        fleets,
        stocks.depletion,
        transient,
        map_axes,
        baseline,
        stocks.landings,
        stocks.outside_larvae,
    )
    ignored = {}
    if all(isinstance(stock.larval_dispersal, ConnectivityMatrix) for stock in biology.stocks):
        ignored = dict.fromkeys(("drift_km", "drift_bearing"), "'connectivity' says where larvae go")
    return declaration.map_inputs(
        values, scenario, proposals, study_map, _build, stocks.harvest_limits, stocks.names_as_typed, ignored
    )


def _build(seascape: Seascape, biology: EdomBiology) -> MapModel:
    """Planning solves the model only to check a design's biomass targets. No other study loads the kernels."""
    from fishsweep.models.edom.solver.populations import EdomPopulations

    return EdomPopulations(seascape, biology)


def _larval_output(given: LarvalOutput | None, study_map: StudyMap) -> np.ndarray | None:
    if given is None:
        return None
    if isinstance(given, LarvalSources):
        output = np.where(study_map.marked("larval_output", given), 1.0, given.elsewhere)
    else:
        output = study_map.by_cell("larval_output", given)
    if not output.any():
        raise ParameterError("larval_output", "no cell sends out larvae.")
    return output


MODEL = Model(
    name="edom",
    question="What would each MPA proposal do to each stock and fleet?",
    citation=(
        'Walters, Hilborn and Costello, "Comparison of marine protected area policies using a multispecies, '
        'multigear equilibrium optimization model (EDOM)"'
    ),
    package=__package__,
    parameters=parameters.EdomParameters,
    analysis=parameters.EdomAnalysis,
    columns=declaration.COLUMNS,
    outputs=declaration.OUTPUTS,
    dimensions=declaration.DIMENSIONS,
    warnings=declaration.WARNINGS,
    resolve=resolve,
    estimate=declaration.estimate,
    reads_samples=True,
    choose_check=choose_resolution_check,
)
