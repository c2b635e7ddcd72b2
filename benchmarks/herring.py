"""The herring kernels beside NumPy, vectorised over the paper's 100 rings of 50 sites."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.growth import tenfold
from benchmarks.timing import Comparison, side_by_side
from benchmarks.vectors import vector_share
from fishsweep.models.herring import model
from fishsweep.models.herring.solver.dynamics import RingParameters, project
from fishsweep.models.points import Points
from tests.reference import herring as reference

_RINGS, _SITES, _SEED = 100, 50, 1
_RATE = 0.18
_RATES = np.linspace(0, 0.6, 31)
_BIOLOGY = {"adult_survival": 0.7, "straying": 0.1, "density_dependence": 0.01, "initial_biomass": 100.0, "years": 100}
_NUMPY = "NumPy, vectorised over rings"
_GOAL = 20


def measure() -> Iterator[Comparison]:
    for behaviour in ("GWOFF", "DIFF"):
        yield _projection(behaviour)
        yield _catch_curve(behaviour)
    yield vector_share("herring, the loop over years", project, "_run")
    yield from tenfold("herring", "sites", _SITES, lambda sites: {"fixed": {"sites": sites}, "replicates": 1000})
    yield from tenfold("herring", "years", 100, lambda years: {"fixed": {"years": years}, "replicates": 1000})
    yield from tenfold("herring", "replicates", 1000, lambda count: {"replicates": count})


def _projection(behaviour: str) -> Comparison:
    rings = reference.random_rings(_SEED, range(_RINGS), _SITES)
    parameters = RingParameters(np.full(_RINGS, _RATE), **_columns(_RINGS))
    ours = partial(project, rings, rings[:0], parameters, np.arange(_RINGS), behaviour == "GWOFF")
    theirs = partial(reference.project, rings, behaviour, lambda biomass: (1 - _RATE) * biomass, **_BIOLOGY)
    np.testing.assert_allclose(ours()[0], theirs(), rtol=1e-9)
    return Comparison(f"herring {behaviour}: 100 rings for 100 years", _NUMPY, *side_by_side(ours, theirs), _GOAL)


def _catch_curve(behaviour: str) -> Comparison:
    """All that a sweep computes: the draws, the projection, the catch and the lost sites."""
    count = _RINGS * _RATES.size
    points = Points(
        count,
        {"behaviour": behaviour, "management": "global", "sites": _SITES},
        _columns(count) | {"sigma": np.ones(count), "harvest_rate": _RATES.repeat(_RINGS)},
        np.arange(count),
        _SEED,
        np.tile(np.arange(_RINGS), _RATES.size),
    )

    def ours() -> np.ndarray:
        return model.compute(points).values["catch"]

    def theirs() -> np.ndarray:
        rings = reference.random_rings(_SEED, range(_RINGS), _SITES)
        return np.ravel(
            [reference.outputs(rings, behaviour, harvest_rate=rate, **_BIOLOGY)["catch"] for rate in _RATES]
        )

    np.testing.assert_allclose(ours(), theirs(), rtol=1e-9)
    work = f"herring {behaviour}: every output at {_RATES.size} harvest rates"
    return Comparison(work, _NUMPY, *side_by_side(ours, theirs), _GOAL)


def _columns(count: int) -> dict[str, np.ndarray]:
    return {name: np.full(count, value) for name, value in _BIOLOGY.items()}
