"""The records from which EDOM's stocks are built. A study's points are keyed on them, so they load no numba."""

from dataclasses import dataclass

import numpy as np

from fishsweep.spatial.dispersal import Dispersal


@dataclass(frozen=True, eq=False)
class StockTraits:
    """One stock. The symbols are those of docs/models/edom.md."""

    name: str
    price: float  # currency/t
    unfished_biomass: float  # t
    survival: float  # natural, over a year
    growth_intercept: float  # alpha, kg
    growth_slope: float  # rho
    recruit_weight: float  # wk, kg
    compensation: float  # K
    emigration: float  # e, the share of adults that leave a cell each year
    adult_km: float  # the standard deviation of their moves
    home_range_km: float  # and of the home range
    habitat: np.ndarray  # H, by cell
    larval_dispersal: Dispersal
    recruit_age: int | None = None  # years; None if no years are reported


@dataclass(frozen=True, eq=False)
class EdomBiology:
    """The stocks, in order of name, and what their larvae have in common."""

    stocks: tuple[StockTraits, ...]
    larval_concentration: float  # c*
    larval_output: np.ndarray | None = None  # relative larvae per tonne, by cell; None for 1 everywhere
