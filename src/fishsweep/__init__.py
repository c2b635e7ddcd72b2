"""Scenario sweeps of spatial fisheries models. Public are the names in `__all__`, and `fishsweep.plugin`."""

from fishsweep.api import evaluate, run, snakefile
from fishsweep.errors import FishsweepError, InputError, RunError

__version__ = "0.1.0"
__all__ = ["FishsweepError", "InputError", "RunError", "evaluate", "run", "snakefile"]
