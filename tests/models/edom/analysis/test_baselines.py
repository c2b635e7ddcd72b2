"""Summaries and figures with a baseline, ports and quotas, against points that are computed on their own."""

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from numpy.testing import assert_allclose, assert_array_equal

import fishsweep
from fishsweep.models.edom.analysis.summary import summarise
from fishsweep.models.edom.parameters import EdomAnalysis
from fishsweep.plots.colours import NOTHING
from fishsweep.spatial.analysis.changes import changes
from fishsweep.spatial.analysis.comparison import no_closures
from fishsweep.spatial.analysis.findings import change_percent, closed_percent
from tests.support import cube_in, run_sweep

# There are 4 cells' worth of habitat. Today 1.25 of them are closed; 'added' closes 1.75, and 'repeal' 1.
PROPOSALS = {
    "quota": {"quota": {"lingcod": 60}},
    "same": "baseline",
    "now": [[0, 1, 0.5, 0], [0, 0, 0, 0]],
    "added": ["baseline", {"closed": [[0, 0, 0, 1], [0, 0, 0, 0]]}],
    "repeal": ["baseline", {"open": [[0, 0, 1, 0], [0, 0, 0, 0]]}],
    "all_repealed": ["baseline", {"open": [[1, 1, 1, 1], [1, 1, 1, 1]]}],
    "west_shut": ["baseline", {"closed": [[1, 1, 1, 0], [1, 1, 1, 0]], "fleets": "sport"}],
}
PORTS = {"West": {"x_km": 0, "y_km": 0, "share": 0.6}, "East": {"x_km": 30, "y_km": 10, "share": 0.4}}
BAY = {
    "cell_km": 10,
    "habitat": [[0.5, 1, 0.5, 0.5], [0.25, 0.25, 0.5, 0.5]],
    "stocks": {"lingcod": {"landings": 100, "depletion": 0.45}, "cabezon": {"depletion": 0.5}},
    "fleets": {"sport": {"ports": PORTS, "travel_km": 2}, "commercial": {}},
    "proposals": PROPOSALS,
    "baseline": "now",
}
AGED = BAY | {"baseline_years": 3, "years": 4}


def summary_of(cube):
    return summarise(cube, EdomAnalysis())


def sweep(tmp_path, fixed, **rest):
    return cube_in(run_sweep(tmp_path, model="edom", fixed=fixed, **rest))


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    return sweep(tmp_path_factory.mktemp("bay"), AGED, grid={"proposal": list(PROPOSALS)})


@pytest.fixture(scope="module")
def summary(cube):
    return summary_of(cube)


def test_every_change_is_against_carrying_on_even_with_the_baseline_off_the_grid(cube, summary):
    now, added = (fishsweep.evaluate("edom", **AGED, proposal=name) for name in ("now", "added"))
    assert abs(now.depletion / now.depletion_today - 1).max() > 0.01  # so today itself would give other numbers
    found = changes(cube.sel(proposal=["added"])).sel(proposal="added")
    for name in ("biomass", "value", "total_value", "catch_by_port", "value_by_port", "catch_by_stock_and_port"):
        assert_allclose(found[f"{name}_vs_today"], added[name] / now[name] - 1, atol=1e-8)
    for name, summed in (("catch", "fleet"), ("catch_by_fleet", "species")):
        assert_allclose(found[f"{name}_vs_today"], added.catch.sum(summed) / now.catch.sum(summed) - 1, atol=1e-8)
    for name in found.data_vars:
        assert found[name].long_name.endswith("against carrying on under 'now'")
        assert (summary.data[name].sel(proposal=["now", "same"]) == 0).all()


def test_no_closures_is_neither_a_quota_nor_the_word_baseline_nor_a_partial_repeal(cube):
    assert no_closures(cube) == "all_repealed"
    assert no_closures(cube.drop_sel(proposal="all_repealed")) is None


def test_regret_is_a_share_of_the_value_of_carrying_on(cube, summary):
    ranked = summary.data.sel(criterion="total value", ranked_under="all")
    regret = cube.total_value.max() - cube.total_value
    assert_allclose(ranked.mean_relative_regret, regret / cube.total_value.sel(proposal="now"), atol=1e-9)
    assert any("add 'now' to" in note for note in summary_of(cube.sel(proposal=["added", "repeal"])).notes)


def test_the_finding_gives_the_closed_habitat_the_worst_port_the_quota_and_the_age(cube, summary):
    finding, now = summary.findings[0], cube.sel(proposal="now")
    assert finding.startswith("In the long run and against carrying on under 'now'")
    assert "'added' (closed habitat goes from 31% to 44%)" in finding
    assert "'repeal' (closed habitat goes from 31% to 25%)" in finding
    assert "is West (value −100%, catch −100%), as its boats stay in" in finding
    left = cube.fleet_effort.sel(proposal="quota", fleet="sport") / now.fleet_effort.sel(fleet="sport")
    assert f"The quota on lingcod binds, and cuts effort to {left.item():.0%} for sport and commercial" in finding
    most = (now.depletion / [0.45, 0.5] - 1).max().item()
    assert "After 3 years under 'now'" in finding
    assert f"{most:+.0%} with no new rule" in finding
    assert "by port are for sport alone" in finding
    assert any("proposal west_shut: the sport boats of West stay in" in note for note in summary.notes)


def test_todays_closed_habitat_is_read_from_the_cube_if_the_baseline_is_off_the_grid(cube):
    today = cube.sel(proposal="now", drop=True)
    given = {f"{name}_today": today[name] for name in ("closed_habitat_fraction", "closed_habitat_by_fleet")}
    part = cube.sel(proposal=["west_shut"])
    finding = summary_of(part.assign({name: each + 0 * part.total_value for name, each in given.items()})).findings[0]
    assert "habitat closed to all fleets stays at 31%; to sport, it goes from 31% to 75%" in finding


def test_the_tables_by_port_sum_to_their_fleet(summary):
    tables = summary.tables
    sport = tables["fleets"].query("fleet == 'sport'").set_index("proposal").sort_index()
    for name in ("catch", "value", "value_today", "value_carrying_on"):
        assert_allclose(tables["ports"].groupby("proposal")[name].sum(), sport[name])
    assert_allclose(tables["port_catches"].groupby("proposal").catch.sum(), sport.catch)
    by_year = tables["fleets_by_year"].query("fleet == 'sport'").groupby(["proposal", "year"]).value.sum()
    assert_allclose(tables["ports_by_year"].groupby(["proposal", "year"]).value.sum(), by_year)
    today = tables["calibration"].groupby("species", sort=False).first()
    assert today.unfished_biomass["cabezon"] == 3500  # the paper's


def test_each_fleet_is_given_the_quota_that_binds_it(tmp_path):
    limits = [
        {"quota": {"lingcod": 5, "cabezon": 1e5}, "fleets": "sport"},
        {"quota": {"cabezon": 10}, "fleets": "commercial"},
    ]
    fixed = BAY | {"proposals": {"now": None, "two": limits, "one": limits[:1]}}
    found = summary_of(sweep(tmp_path, fixed, grid={"proposal": ["now", "two", "one"]})).tables
    assert found["stocks"].quota_binds.tolist() == [0, 0, 1, 1, 1, 0]
    assert (found["fleets"].quota_factor < 1).tolist() == [False, False, True, True, True, False]
    assert found["fleets"].binding_quota.tolist() == ["", "", "lingcod", "cabezon", "lingcod", ""]


def test_claims_that_presume_no_closures_today_are_not_tested(summary):
    claims = summary.tables["claims"].set_index("claim")
    for words in ("before any recovery", "costs half", "the loss is less", "a fleet gains"):
        (note,) = claims.note[claims.index.str.contains(words)]
        assert "presumes no closures today" in note
    (verdict,) = claims.verdict[claims.index.str.contains("Eq. 9")]
    assert verdict == "holds"  # for the fleet without ports


def test_figures_compare_with_carrying_on_without_a_proposal_that_closes_nothing(cube, draw):
    part = cube.sel(proposal=["now", "added", "repeal"])
    drawings, left_out = draw(
        part, figures=["scorecard", "proposals", "biomass_change", "transients", "density_ratios"]
    )
    assert not left_out
    now, added, _ = part.biomass_map.sum("species").values
    assert_allclose(drawings["biomass_change_map"].figure.axes[0].images[0].get_array(), added / now)
    for name, output in (("", part.biomass_by_year), ("-ports", part.value_by_port_by_year)):
        lines, first = drawings[f"transients-gravity{name}"].figure.axes[0].lines, output.values[:, 0]
        assert_allclose([line.get_ydata() for line in lines], first - first[0], atol=1e-6 * first.max())
        assert to_rgb(lines[0].get_color()) == NOTHING
    dots = drawings["density_ratios"].figure.axes[0].collections[2].get_offsets()
    assert_allclose(dots[:, 0], part.habitat_density_ratio_after)
    by_port = [text.get_text() for text in drawings["scorecard"].figure.axes[2].texts]
    assert by_port == [change_percent(each) for each in (part.catch_by_port / part.catch_by_port[0] - 1).values.flat]

    # Kept, added and reopened, each as deep as its share of the cell.
    depths = np.array(
        [
            [image.get_array()[0, :, 3] for image in panel.images[2:]]
            for panel in drawings["proposals_map"].figure.axes[:2]
        ]
    )
    expected = [[[0, 1, 0.5, 0], [0, 0, 0, 1], [0, 0, 0, 0]], [[0, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0.5, 0]]]
    assert_allclose(depths / depths.max(), expected)
    ports = [line.get_xydata()[0] for line in drawings["proposals_map"].figure.axes[0].lines]
    assert_array_equal(ports, [[0.5, -0.5], [3.5, -1.5]])


def test_the_baseline_and_its_age_may_be_axes(tmp_path, draw):
    fixed = BAY | {"proposals": {"now": PROPOSALS["now"], "none": None}}
    del fixed["baseline"]
    grid = {"proposal": ["now", "none"], "baseline": ["now", "none"], "baseline_years": [2, 9]}
    cube = sweep(tmp_path, fixed, grid=grid)
    found = summary_of(cube)
    is_zero = (found.data.biomass_vs_today == 0).all(["species", "baseline_years"])
    assert_array_equal(is_zero.transpose("proposal", "baseline"), np.eye(2))
    assert "against carrying on under 'now'" in found.findings[0]
    assert "Held at baseline now" in found.findings[0]
    assert not draw(cube, figures=["ranking", "sensitivity"])[1]


def test_a_sample_with_replicates_keeps_ports_and_quotas(tmp_path):
    fixed = AGED | {"recruitment_noise": 0.3, "proposals": {name: PROPOSALS[name] for name in ("now", "quota")}}
    sample = {"method": "lhs", "n": 3, "ranges": {"proposals.quota.quota.lingcod": [20, 40]}}
    cube = sweep(tmp_path, fixed, grid={"proposal": ["now", "quota"]}, sample=sample, replicates=2)
    tables = summary_of(cube).tables
    capped = tables["stocks"].query("proposal == 'quota' and species == 'lingcod'")
    assert_allclose(capped.catch, capped["proposals.quota.quota.lingcod"], rtol=1e-6)
    assert set(tables["fleets"].query("proposal == 'quota'").binding_quota) == {"lingcod"}
    assert_allclose(tables["ports_by_year"].value_mean.sum(), cube.value_by_port_by_year.mean("replicate").sum())


def test_today_under_profit_is_kept_apart_in_the_calibration(tmp_path):
    fixed = BAY | {"fleets": "trawl", "proposal": "now", "proposals": {"now": [[0, 1, 0, 0], [0, 0, 0, 0]]}}
    table = summary_of(sweep(tmp_path, fixed, grid={"effort_model": ["gravity", "profit"]})).tables["calibration"]
    alone = [fishsweep.evaluate("edom", **fixed, effort_model=model).catchability for model in ("gravity", "profit")]
    assert not np.allclose(*alone, rtol=1e-3)
    assert_allclose(table.catchability, np.ravel(alone))


@pytest.mark.parametrize(
    ("now", "stock", "words"),
    [
        ([1, 1, 1, 0], {"depletion": 0.1}, "today's reserves protect too much"),
        ({"quota": {"cabezon": 5}}, {"depletion": 0.5}, "would pass the baseline's quota on cabezon (5 t)"),
        (
            [{"quota": {"lingcod": 1}}],
            {"depletion": 0.5, "landings": 50},
            "not its landings of 50 t",
        ),
    ],
)
def test_a_missed_target_says_why(tmp_path, now, stock, words):
    stocks = {"cabezon": stock} | ({"lingcod": {}} if "landings" in stock else {})
    fixed = {"cell_km": 20, "habitat": [1, 1, 1, 1], "stocks": stocks, "proposals": {"now": now}, "baseline": "now"}
    note = summary_of(sweep(tmp_path, fixed)).notes[0]
    assert note.startswith("target_missed")
    assert words in note
    assert ("reserves" in note) == ("reserves" in words)


def test_a_quota_that_an_overfished_stock_cannot_fill_is_explained(tmp_path):
    stocks = {"lingcod": {"depletion": 0.05, "landings": 100}}
    found = summary_of(
        sweep(tmp_path, {"habitat": [1], "stocks": stocks, "proposals": {"q": {"quota": {"lingcod": 120}}}})
    )
    assert found.notes[0].startswith("needs_rebuilding in 1 of 1 points")
    assert "quota on lingcod" in found.notes[0]
    assert "does not rebuild by itself" in found.findings[0]


def test_a_cube_from_an_earlier_release_is_still_summarised(tmp_path, coast, draw):
    cube = sweep(tmp_path, coast, grid={"proposal": ["open", "half"]})
    old = cube.drop_vars([name for name in cube.data_vars if name.startswith(("quota", "habitat_density"))])
    assert summary_of(old).findings == summary_of(cube).findings
    assert "km² of sea" in draw(old, figures="density_ratios")[0]["density_ratios"].caption


def test_small_changes_stay_readable():
    assert [change_percent(each) for each in (-0.007, -0.00031, 2e-5, 1e-8)] == ["−0.7%", "−0.03%", "+0.002%", "0%"]
    assert [closed_percent(0.2217, other) for other in (None, 0.37, 0.211, 0.2213)] == ["22%", "22%", "22.2%", "22.17%"]
