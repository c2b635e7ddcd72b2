"""The dimensions that a sweep adds to its grid, and where a sample puts its points.

Planning needs both, so this module does not import xarray.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

REPLICATE, SAMPLE = "replicate", "sample"
Method = Literal["sobol", "morris", "lhs"]


@dataclass(frozen=True)
class SampleDesign:
    """The rows of a sample, in the order that SALib's analyses expect. For D parameters:

    sobol    n runs of D + 2 rows: A, then A with each parameter in turn taken from B, then B (Saltelli)
    morris   n trajectories of D + 1 rows, each of which moves one parameter
    lhs      n rows, one in each nth of every range
    """

    method: Method
    n: int
    names: tuple[str, ...]  # of the parameters, as typed
    seed: int
    levels: int  # of Morris's lattice

    @property
    def run_length(self) -> int:
        """The number of rows in a run, which an analysis can only use together."""
        return {"sobol": len(self.names) + 2, "morris": len(self.names) + 1, "lhs": 1}[self.method]

    @property
    def size(self) -> int:
        """The number of rows."""
        return self.n * self.run_length

    @cached_property
    def shares(self) -> np.ndarray:
        """Each value's place in its range, from 0 to 1, by (row, parameter).

        Columns are drawn in the alphabetical order of the names, so the order typed moves no point.
        """
        rank = np.argsort(np.argsort(self.names))
        # Without a key of its own, this stream would be that of the seed's other users.
        generator = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=[0, 0]))
        return {"sobol": self._sobol, "morris": self._morris, "lhs": self._lhs}[self.method](rank, generator)

    def _sobol(self, rank: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """A longer sequence starts with the shorter one, which is why raising n reuses every point."""
        from scipy.stats import qmc  # slow to import

        count = rank.size
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="The balance properties")  # the study's notes say so
            base = qmc.Sobol(2 * count, rng=generator).random(self.n)
        a, b = base[:, None, rank], base[:, None, count + rank]
        return np.concatenate([a, np.where(np.eye(count, dtype=bool), b, a), b], axis=1).reshape(-1, count)

    def _morris(self, rank: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        from SALib.sample import morris

        problem = {"num_vars": rank.size, "names": sorted(self.names), "bounds": [[0, 1]] * rank.size}
        lattice = morris.sample(problem, self.n, num_levels=self.levels, seed=generator)[:, rank]
        return np.round(lattice * (self.levels - 1)) / (self.levels - 1)  # so that a level has one value, and one key

    def _lhs(self, rank: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        from scipy.stats import qmc

        return qmc.LatinHypercube(rank.size, rng=generator).random(self.n)[:, rank]
