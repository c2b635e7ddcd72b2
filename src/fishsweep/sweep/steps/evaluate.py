"""A sweep of one point, computed here and now, by the same code as a cube's."""

import logging
from functools import lru_cache

import numpy as np
import xarray as xr
from threadpoolctl import ThreadpoolController

from fishsweep.errors import RunError
from fishsweep.models.function.model import FunctionModel
from fishsweep.study.sweep import Sweep
from fishsweep.sweep.steps.compute import call_function, call_model
from fishsweep.sweep.steps.cubes import Layout
from fishsweep.sweep.store.archives import PointResults, screened


def evaluate_point(sweep: Sweep) -> xr.Dataset:
    """The point's outputs, labelled as a cube's are. Raises RunError if the model raises."""
    for note in sweep.notes:
        _say_once(f"Note on {sweep.name}: {note}")
    only = np.zeros(1, int)
    sweep.model.load("model")
    with _blas(sweep.code.digest).limit(limits=1):
        results = screened(sweep.model, _compute(sweep, only))
    form, arrays = results.form, dict(results.arrays)
    del results  # or it would keep each array that is reordered
    layout = Layout(sweep, [form])
    layout.reorder(arrays, form)
    point = layout.dataset({name: array[0] for name, array in arrays.items()}, only[0])
    return point.assign_attrs(notes=" ".join(sweep.notes)) if sweep.notes else point


def _compute(sweep: Sweep, only: np.ndarray) -> PointResults:
    if isinstance(sweep.model, FunctionModel):
        parts, reasons, cause = call_function(sweep.model, sweep.points(only))
        if reasons:
            raise RunError(f"{sweep.name} failed: {reasons[0]}") from cause
        return parts[0][1]
    try:
        return call_model(sweep.model, sweep.points(only))
    except Exception as error:
        raise RunError(f"{sweep.name} failed: {error}") from error


@lru_cache(maxsize=256)
def _say_once(note: str) -> None:
    logging.getLogger("fishsweep").warning(note)


@lru_cache(maxsize=256)
def _blas(code: str) -> ThreadpoolController:
    """Finding the loaded libraries takes longer than most points do, so it is done once for each model."""
    return ThreadpoolController()
