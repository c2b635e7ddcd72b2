"""What a package needs to add a model of its own. These names are public: see docs/guides/own-model.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fishsweep.fields import Number, Parameters, parameter
from fishsweep.models.contract import Cost, Inputs, Model, Quantity
from fishsweep.models.points import Points, Results

if TYPE_CHECKING:
    from fishsweep.analysis.summary import Summary
    from fishsweep.plots.drawing import Drawing

__all__ = [
    "Cost",
    "Drawing",
    "Inputs",
    "Model",
    "Number",
    "Parameters",
    "Points",
    "Quantity",
    "Results",
    "Summary",
    "parameter",
]
# Imported on demand, so that a simulation job loads neither xarray nor a plotting library.
_HEAVY = {"Summary": "fishsweep.analysis.summary", "Drawing": "fishsweep.plots.drawing"}


def __getattr__(name: str) -> Any:
    if name not in _HEAVY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HEAVY[name]), name)
