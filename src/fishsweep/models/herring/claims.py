"""Check the numbers and trends that the paper reports against a cube."""

import xarray as xr

from fishsweep.analysis.claims import NOT_TESTED, Finding, claims_summary
from fishsweep.analysis.summary import Summary
from fishsweep.models.herring.claimed_numbers import NUMBERS, Number
from fishsweep.models.herring.claimed_trends import TRENDS, Trend
from fishsweep.models.herring.evidence import PAPER_RINGS, Evidence, UntestableError

CAVEAT = (
    f"Tolerances allow for the Monte Carlo error of the paper's {PAPER_RINGS} rings, but not for that of this sweep. "
    "With under about 500 replicates, a claim can fail by chance."
)


def check_claims(cube: xr.Dataset, summary: xr.Dataset) -> Summary:
    evidence, findings = Evidence(cube, summary), []
    claims: list[Number | Trend] = [*NUMBERS, *TRENDS]
    for claim in claims:
        try:
            findings.append(claim.check(evidence))
        except UntestableError as reason:
            findings.append(Finding(claim.text, NOT_TESTED, paper=getattr(claim, "paper", None), note=str(reason)))
    return claims_summary(findings, CAVEAT)
