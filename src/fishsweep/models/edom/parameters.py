"""EDOM's parameters. stocks.py has those of a stock, and spatial/study the sections that map models share."""

from typing import Annotated, Any, Literal

from pydantic import Tag

from fishsweep.fields import AnyCase, NonNegative, Number, Parameters, Positive, Share, Text, parameter
from fishsweep.models.edom.stocks import DEFAULT_STOCKS, Stocks
from fishsweep.models.maps.declaration import EffortModel
from fishsweep.spatial.analysis.options import MapAnalysis
from fishsweep.spatial.management import ALL_FLEETS
from fishsweep.spatial.study.connectivity import Connectivity
from fishsweep.spatial.study.fleets import NamedFleets
from fishsweep.spatial.study.layers import ROWS_OR_LAYER, AmountRows, AreaLayer, Habitat, Region
from fishsweep.spatial.study.proposals import Proposal

_PAPER, _OURS, _USER = "paper", "our choice", "your data"
DEFAULT_FLEETS: dict[str, Any] = {"sport": {}, "commercial": {}}


class LarvalSources(AreaLayer):
    """An area whose fish send out all their larvae. Those `elsewhere` send that share of theirs."""

    elsewhere: Share = 0.1


LarvalOutput = Annotated[AmountRows | Annotated[LarvalSources, Tag("<layer>")], ROWS_OR_LAYER]


class EdomParameters(Parameters):
    region: Region | None = parameter(None, "", "the sea, for a map from GIS layers", _USER)
    habitat: Habitat | None = parameter(None, "1", "share of each cell that is nursery habitat; it is needed", _USER)
    cell_km: Positive = parameter(1.0, "km", "cell size", _PAPER)
    cell_shape: Annotated[Literal["square", "strips"], AnyCase()] = parameter(
        "square", "", "how a region is cut: into squares, or into strips across its longer side", "paper has strips"
    )
    routes: Annotated[Literal["straight", "sea"], AnyCase()] = parameter(
        "straight", "", "how fish and larvae move: in straight lines, also across land, or through the water", _PAPER
    )

    stocks: Stocks = parameter(DEFAULT_STOCKS, "", "the stocks to model, by name or from a table", _PAPER)
    larval_concentration: Share = parameter(
        1.0, "1", "c*: at 0 all larvae over a cell find its habitat; at 1 only those above it", _OURS
    )
    drift_km: Annotated[float, Number(at_least=-1e4, at_most=1e4)] = parameter(0.0, "km", "mean larval drift", _OURS)
    drift_bearing: Annotated[float, Number(at_least=0, at_most=360)] | None = parameter(
        None, "degrees", "direction of drift from map north; by default east on a wide map, south on a tall one", _USER
    )
    larval_output: LarvalOutput | None = parameter(None, "1", "larvae per tonne by cell: sources and sinks", _USER)
    connectivity: Connectivity | None = parameter(None, "1", "larval exchange, in place of the Gaussian kernel", _USER)

    fleets: NamedFleets = parameter(DEFAULT_FLEETS, "", "the fleets, by name", "our illustration")
    effort_model: EffortModel = parameter("gravity", "", "how effort is spread", _PAPER)
    effort_multiplier: NonNegative = parameter(1.0, "1", "effort relative to today's, where it is not free", _OURS)
    optimised_fleet: Text = parameter(ALL_FLEETS, "", "the fleet to optimise; the others keep fixed effort", _PAPER)

    proposals: dict[Text, Proposal] | None = parameter(
        None, "", "closures, repeals and quotas, or a design, by name", _USER
    )
    proposal: Text | None = parameter(None, "", "the proposal in force", _USER)
    baseline: Text | None = parameter(None, "", "the proposal in force today; without it, nothing is closed", _USER)
    baseline_years: Annotated[int, Number(at_least=0, at_most=200)] | None = parameter(
        None, "yr", "years since the baseline took force; without it, today is its equilibrium", _USER
    )
    partial_cells: bool = parameter(
        True, "", "whether a closure takes its share of a cell, or else all of a cell that it half covers", _OURS
    )

    maps: bool = parameter(True, "", "whether to keep the outputs by cell", _OURS)
    years: Annotated[int, Number(at_least=0, at_most=2000)] = parameter(
        0, "yr", "last year of the transient; 0 for none", _OURS
    )
    start: Annotated[Literal["today", "unfished"], AnyCase()] = parameter(
        "today", "", "the state from which the transient starts", _OURS
    )
    discount_rate: Share = parameter(0.03, "1/yr", "discount rate", _OURS)
    recruitment_noise: Annotated[float, Number(at_least=0, at_most=3)] = parameter(
        0.0, "1", "standard deviation of log recruitment in the transient", _OURS
    )


class EdomAnalysis(MapAnalysis):
    """These options change summaries and figures, never the cube's points."""
