import pytest

from fishsweep.analysis.claims import Claim, Measurement, Untestable, check_each, verdict_of


def doubles(species):
    def ratio_in(ratios):
        if species not in ratios:
            raise Untestable(f"the sweep lacks {species}")
        return ratios[species] + 0.0

    def judge(ratio):
        return verdict_of(ratio >= 2, mostly=ratio > 1)

    return Claim("yield doubles", ratio_in, paper=2, judge=judge, scenario={"species": species})


def test_a_claim_that_cannot_be_tested_keeps_its_row_and_says_why():
    summary = check_each(map(doubles, "abcd"), {"a": 2, "c": 1.5, "d": 1}, caveat="our own map")
    table = summary.tables["claims"]
    assert table.verdict.tolist() == ["holds", "not tested", "mostly", "fails"]
    assert table.loc[1, ["species", "paper", "note"]].tolist() == ["b", 2, "the sweep lacks b"]
    assert summary.caveats == ["our own map"]


def test_a_fault_in_a_check_is_not_passed_off_as_untested():
    with pytest.raises(TypeError):
        check_each([doubles("a")], {"a": "two"})


@pytest.mark.parametrize(
    ("found", "verdict", "note"),
    [
        (2.04, "holds", "read off Fig. 2"),
        (2.06, "fails", "the paper rounds"),
        (float("nan"), "fails", "the paper rounds"),
        (Measurement(None, "1, 2, 3", verdict="holds", note="held at m 1"), "holds", "read off Fig. 2; held at m 1"),
    ],
)
def test_the_tolerance_decides_unless_the_measurement_does(found, verdict, note):
    claim = Claim("it is 2", lambda found: found, 2, 0.05, remark="read off Fig. 2", if_not="the paper rounds")
    result = claim.check(found)
    assert (result.verdict, result.note) == (verdict, note)
