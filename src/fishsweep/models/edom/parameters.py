"""EDOM's parameters."""

from typing import Annotated, Literal

from fishsweep.fields import AnyCase, NonNegative, Number, Parameters, Positive, Share, Text, parameter
from fishsweep.models.edom.defaults import DEFAULT_FLEETS, DEFAULT_STOCKS
from fishsweep.models.edom.layers import Region
from fishsweep.models.edom.sections import Connectivity, Fleets, Habitat, LarvalOutput, Proposal, Stocks
from fishsweep.spatial.management import ALL_FLEETS

_PAPER, _OURS, _USER = "paper", "our choice", "your data"
EffortModel = Literal["fixed", "gravity", "open_access", "optimised"]


class EdomParameters(Parameters):
    region: Region | None = parameter(None, "", "the sea, for a map from GIS layers", _USER)
    habitat: Habitat | None = parameter(None, "1", "share of each cell that is nursery habitat; it is needed", _USER)
    cell_km: Positive = parameter(1.0, "km", "cell size", _PAPER)
    cell_shape: Annotated[Literal["square", "strips"], AnyCase()] = parameter(
        "square", "", "how a region is cut: into squares, or into strips across its longer side", "paper has strips"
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
    connectivity: Connectivity | None = parameter(None, "1", "larval exchange, in place of the bell", _USER)

    fleets: Fleets = parameter(DEFAULT_FLEETS, "", "the fleets, by name", "our illustration")
    effort_model: Annotated[EffortModel, AnyCase()] = parameter("gravity", "", "how effort is spread", _PAPER)
    effort_multiplier: NonNegative = parameter(1.0, "1", "effort relative to today's, where it is not free", _OURS)
    optimised_fleet: Text = parameter(ALL_FLEETS, "", "the fleet to optimise; the others keep fixed effort", _PAPER)

    proposals: dict[Text, Proposal] | None = parameter(None, "", "closures, or a design for them, by name", _USER)
    proposal: Text | None = parameter(None, "", "the proposal in force", _USER)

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
