"""Compute some points of a sweep, and catch those that raise."""

import traceback
from dataclasses import dataclass, field

import numpy as np

from fishsweep.errors import RunError
from fishsweep.models.function.model import FunctionModel
from fishsweep.study.sweep import Sweep
from fishsweep.sweep.function_pieces import call_function, check_forms
from fishsweep.sweep.keys import PointKeys
from fishsweep.sweep.pieces import ContractError, Form, Piece, compute_piece

Raised = tuple[list[int], str]  # a point's key, and the reason


@dataclass
class Harvest:
    points: int
    seconds: float  # estimated
    pieces: list[tuple[np.ndarray, Piece]] = field(default_factory=list)  # with their keys
    raised: list[Raised] = field(default_factory=list)


class Harvester:
    def __init__(self, sweep: Sweep) -> None:
        sweep.model.load("model")
        if sweep.model.digest("model") != sweep.code:
            raise RunError(
                f"The code of {sweep.model.name} here is not that with which the run was planned. "
                "It has been edited since, or this host has another version of fishsweep or Python."
            )
        self.sweep, self.keys = sweep, PointKeys(sweep)
        self._first_form: list[Form] = []

    def by_block(self, numbers: np.ndarray) -> list[np.ndarray]:
        return np.split(numbers, np.flatnonzero(np.diff(numbers // self.sweep.block_size)) + 1)

    def gather(self, numbers: np.ndarray) -> Harvest:
        harvest = Harvest(numbers.size, 0.0)
        for part in self.by_block(numbers):
            harvest.seconds += part.size * self.sweep.block_of(part[0]).cost.seconds
            if isinstance(model := self.sweep.model, FunctionModel):
                self._call(model, part, harvest)
            else:
                self._compute(part, harvest)
        return harvest

    def _call(self, model: FunctionModel, numbers: np.ndarray, harvest: Harvest) -> None:
        """A function takes one point at a time, so those to blame are known at once."""
        keys = self.keys.of(numbers)
        pieces, reasons, error = call_function(model, self.sweep.points(numbers))
        forms = [*self._first_form, *(piece.form for _, piece in pieces)]
        check_forms(self.sweep, forms)  # the cube would, but only after every point
        self._first_form = forms[:1]
        harvest.pieces += [(keys[rows], piece) for rows, piece in pieces]
        if error and not harvest.raised:
            traceback.print_exception(error)
        harvest.raised += zip(keys[list(reasons)].tolist(), reasons.values(), strict=True)

    def _compute(self, numbers: np.ndarray, harvest: Harvest) -> None:
        """If the call raises, halve it until the points to blame stand alone."""
        try:
            harvest.pieces.append((self.keys.of(numbers), compute_piece(self.sweep.model, self.sweep.points(numbers))))
            return
        except Exception as error:
            if isinstance(error, ContractError | MemoryError) or type(error).__module__.startswith("numba"):
                raise  # the code or the machine is at fault, not a point
            if numbers.size == 1:
                if not harvest.raised:
                    traceback.print_exc()
                harvest.raised.append((self.keys.of(numbers)[0].tolist(), f"{type(error).__name__}: {error}"))
                return
        for half in np.array_split(numbers, 2):
            self._compute(half, harvest)
