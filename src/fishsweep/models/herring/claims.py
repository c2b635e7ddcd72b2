"""Check the numbers and trends that the paper reports against a cube."""

import xarray as xr

from fishsweep.analysis.old_claims import check_each
from fishsweep.analysis.summary import Summary
from fishsweep.models.herring.claimed_numbers import NUMBERS
from fishsweep.models.herring.claimed_trends import TRENDS
from fishsweep.models.herring.evidence import PAPER_RINGS, Evidence

CAVEAT = (
    f"Tolerances allow for the Monte Carlo error of the paper's {PAPER_RINGS} rings, but not for that of this sweep. "
    "With under about 500 replicates, a claim can fail by chance."
)


def check_claims(cube: xr.Dataset, summary: xr.Dataset) -> Summary:
    return check_each([*NUMBERS, *TRENDS], Evidence(cube, summary), CAVEAT)
