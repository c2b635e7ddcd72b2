"""Routes by sea as their equations read, with dense matrices. It shares no code with the product."""

from unittest import mock

import numpy as np
from scipy.linalg import expm

from tests.reference import edom


def diffusion(is_sea, cell_km, sd, drift=(0, 0)):
    """exp(Q) by (to, from) on whole cells. Each axis has the mean `drift`, and the variance sd^2 where it can."""
    places = np.argwhere(is_sea)[:, ::-1]
    steps, rates = places[:, None] - places, 0.0
    for axis, moved in enumerate(np.array(drift) / cell_km):
        adjacent = (np.abs(steps[..., axis]) == 1) & (steps[..., 1 - axis] == 0)
        rates = rates + adjacent * (max((sd / cell_km) ** 2, abs(moved)) + steps[..., axis] * moved) / 2
    return expm(rates - np.diag(rates.sum(axis=0)))


def stock(traits, is_sea, cell_km, habitat, drift=(0, 0)):
    """The reference's stock, with each Gaussian kernel replaced."""
    with mock.patch.object(edom, "bell", lambda centres, *spread: diffusion(is_sea, cell_km, *spread)):
        return edom.Stock(traits, None, np.full(is_sea.sum(), cell_km**2), habitat, drift=drift)
