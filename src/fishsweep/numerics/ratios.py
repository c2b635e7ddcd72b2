"""Division by amounts that may be 0, such as the effort of a fleet that has nowhere to fish."""

import numpy as np


def ratio_or_zero(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """0 where there is nothing to divide by."""
    return above / np.where(below > 0, below, np.inf)
