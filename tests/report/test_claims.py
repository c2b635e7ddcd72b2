"""From the verdicts in claims.csv to one standing for each claim."""

from types import SimpleNamespace

import pytest

from fishsweep.analysis.claims import ClaimResult, claims_summary
from fishsweep.analysis.summary import write_table
from fishsweep.models.edom.analysis.claims import CAVEAT as EDOM_CAVEAT
from fishsweep.models.herring.analysis.claims import CAVEAT as HERRING_CAVEAT
from fishsweep.report.claims import Standing, gather_claims, read_claims
from fishsweep.wording import FAILS, HOLDS, MOSTLY, NOT_TESTED


@pytest.fixture
def claim_from(tmp_path):
    def through_the_files(*results_by_sweep, caveat=""):
        sweeps = []
        for number, results in enumerate(results_by_sweep):
            write_table(claims_summary(results, caveat).tables["claims"], tmp_path / "claims.csv")
            sweep = SimpleNamespace(name=f"sweep_{number}", model="model", reference="")
            sweeps.append((sweep, read_claims(tmp_path / "claims.csv")))
        (paper,) = gather_claims(sweeps)
        (claim,) = (claim for claims in paper.claims.values() for claim in claims)
        return claim

    return through_the_files


@pytest.mark.parametrize(
    ("verdicts", "paper", "caveat", "standing"),
    [
        ([HOLDS, NOT_TESTED], 2.5, HERRING_CAVEAT, Standing.REPRODUCED),
        ([HOLDS], 0, "", Standing.REPRODUCED),
        ([HOLDS, HOLDS], None, "", Standing.QUALITATIVE),
        ([HOLDS], 2.5, EDOM_CAVEAT, Standing.QUALITATIVE),
        ([FAILS, NOT_TESTED], 2.5, EDOM_CAVEAT, Standing.NOT_REPRODUCED),
        ([FAILS], None, "", Standing.NOT_REPRODUCED),
        ([HOLDS, FAILS], None, EDOM_CAVEAT, Standing.PARTLY),
        ([HOLDS, MOSTLY], 2.5, "", Standing.PARTLY),
        ([MOSTLY], 2.5, "", Standing.PARTLY),
        ([NOT_TESTED, NOT_TESTED], 2.5, "", Standing.UNTESTED),
    ],
)
def test_standing_over_several_sweeps(claim_from, verdicts, paper, caveat, standing):
    sweeps = [[ClaimResult("it rises", verdict, paper=paper)] for verdict in verdicts]
    assert claim_from(*sweeps, caveat=caveat).standing is standing


def test_a_claim_says_in_how_many_scenarios_it_holds_and_where_it_fails(claim_from):
    verdicts = {"cod": HOLDS, "=sole": FAILS, "hake": HOLDS, "ling": MOSTLY, "dab": NOT_TESTED}
    mixed = [ClaimResult("it rises", verdict, {"species": name}) for name, verdict in verdicts.items()]
    claim = claim_from(mixed, [ClaimResult("it rises", HOLDS)], [ClaimResult("it rises", HOLDS)])
    assert {tally: len(sweeps) for tally, sweeps in claim.sweeps_by_tally.items()} == {
        "holds in 2 of 4 scenarios, mostly holds in 1, fails in 1 (species =sole)": 1,
        "holds": 2,
    }


def test_our_values_have_as_many_digits_as_the_papers(claim_from):
    claim = claim_from(*([ClaimResult("X/K", HOLDS, paper=0.841198, value=ours)] for ours in (0.8412034, 0.8411912)))
    assert (claim.paper, claim.value) == ("0.841198", "0.841191 to 0.841203")
