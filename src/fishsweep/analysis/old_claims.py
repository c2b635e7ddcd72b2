"""What a paper says, set beside what a cube shows."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Protocol, TypeVar

import pandas as pd

from fishsweep.analysis.claims import Untestable
from fishsweep.analysis.summary import Summary
from fishsweep.wording import FAILS, HOLDS, MOSTLY, NOT_TESTED, VERDICTS


@dataclass(frozen=True)
class Finding:
    """One claim in one scenario. A column that is None throughout is left out of the table."""

    claim: str
    verdict: str = NOT_TESTED
    scenario: Mapping[str, Any] = field(default_factory=dict)
    paper: float | None = None  # the published number, if there is one
    value: float | None = None  # ours
    tolerance: float | None = None
    measured: str = ""  # what `value` is, or the measurements in words
    criterion: str = ""
    support: float | None = None  # the share of bootstrap resamples that give the same verdict
    note: str = ""  # why it is not tested, or not reproduced


Evidence = TypeVar("Evidence", contravariant=True)


class Claim(Protocol[Evidence]):
    def stated(self) -> Iterable[Finding]:
        """Its rows of the table before any test: one for each scenario of which the paper says it."""

    def check(self, stated: Finding, evidence: Evidence) -> Finding:
        """One of those rows, with its verdict. Raises Untestable."""


def verdict_of(holds: bool, mostly: bool = False) -> str:
    return HOLDS if holds else MOSTLY if mostly else FAILS


def check_each(claims: Iterable[Claim[Evidence]], evidence: Evidence, caveat: str = "") -> Summary:
    return claims_summary(list(tested(claims, evidence)), caveat)


def tested(claims: Iterable[Claim[Evidence]], evidence: Evidence) -> Iterator[Finding]:
    """Every claim gets its rows, with the reason where it cannot be tested."""
    for claim in claims:
        for stated in claim.stated():
            try:
                yield claim.check(stated, evidence)
            except Untestable as reason:
                yield replace(stated, note=str(reason))


def claims_summary(findings: Sequence[Finding], caveat: str = "") -> Summary:
    """The table claims.csv, and a line for the terminal. The caveat goes with every verdict."""
    scenarios = pd.DataFrame([dict(finding.scenario) for finding in findings], index=range(len(findings)))
    rest = pd.DataFrame([asdict(finding) for finding in findings]).drop(columns="scenario")
    table = pd.concat([rest[["claim"]], scenarios, rest.drop(columns="claim").dropna(axis=1, how="all")], axis=1)
    counts = Counter(finding.verdict for finding in findings)
    tally = ", ".join(f"{verdict} {counts[verdict]:,}" for verdict in VERDICTS if counts[verdict])
    tables = {"claims": table.assign(caveat=caveat) if caveat else table}
    if counts[NOT_TESTED] == len(findings):
        return Summary(tables=tables)
    note = f"the paper's claims: {tally} (tables/claims.csv)."
    return Summary(tables=tables, notes=[note], caveats=[caveat] if caveat else [])
