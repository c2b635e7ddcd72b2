"""Stands in for the ideal free distribution until its solver is in place."""

from typing import Any


def ideal_free_equilibrium(*given: Any) -> Any:
    raise NotImplementedError("effort_model: profit is not available yet")


ideal_free_effort = ideal_free_equilibrium
