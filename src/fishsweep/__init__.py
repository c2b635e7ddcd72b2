"""Scenario sweeps of spatial fisheries models. The names in `__all__` are public; every submodule is private."""

from fishsweep.api import evaluate, run
from fishsweep.errors import FishsweepError, InputError, RunError

__version__ = "0.1.0"
__all__ = ["FishsweepError", "InputError", "RunError", "evaluate", "run"]
