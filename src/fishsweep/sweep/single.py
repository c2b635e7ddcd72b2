"""A sweep of one point, computed here and now, by the same code as a cube's."""

import logging
from functools import cache, lru_cache
from importlib import import_module

import numpy as np
import xarray as xr
from threadpoolctl import ThreadpoolController

from fishsweep.errors import RunError
from fishsweep.models.points import OK
from fishsweep.study.sweep import Sweep
from fishsweep.sweep.layout import Layout
from fishsweep.sweep.pieces import compute_piece, screened


def evaluate_point(sweep: Sweep) -> xr.Dataset:
    for note in sweep.notes:
        _say_once(f"Note on {sweep.name}: {note}")
    only = np.zeros(1, int)
    with _blas(sweep.model.package).limit(limits=1):
        try:
            piece = screened(sweep.model, compute_piece(sweep.model, sweep.points(only)))
        except Exception as error:
            raise RunError(f"{sweep.name} failed: {error}") from error
    layout = Layout(sweep, [piece.form])
    arrays = layout.blank(1, OK)
    layout.place(arrays, only, piece, only)
    point = layout.dataset({name: array[0] for name, array in arrays.items()}, only[0])
    return point.assign_attrs(notes=" ".join(sweep.notes)) if sweep.notes else point


@lru_cache(maxsize=256)
def _say_once(note: str) -> None:
    logging.getLogger("fishsweep").warning(note)


@cache
def _blas(package: str) -> ThreadpoolController:
    """Finding the loaded libraries takes longer than most points do, so it is done once for each model."""
    import_module(f"{package}.model")
    return ThreadpoolController()
