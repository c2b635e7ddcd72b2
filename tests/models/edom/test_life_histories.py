import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fishsweep import InputError, evaluate
from fishsweep.inputs.files import InputFiles
from fishsweep.models.edom.parameters import EdomParameters
from fishsweep.models.edom.stocks import read_stocks
from fishsweep.spatial.study.study_map import StudyMap
from tests.support import run_jobs

MAP = {"habitat": [[0.2, 0.9, None], [0.5, 0.1, 0.7]], "cell_km": 40}
GROWTH = {"asymptotic_length_cm": 60, "growth_rate": 0.2, "weight_scale": 1e-5}
OTHERS = {"steepness": 0.7, "larval_km": 10, "unfished_biomass": 1000, "depletion": 0.4}
COD = GROWTH | {"natural_mortality": 0.2, "oldest_age": 20, "mature_age": 4} | OTHERS
SLOW_TO_GROW = {"growth_rate": 0.06, "mature_age": 3, "oldest_age": 33}  # its weight accelerates until age 18


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def read(tmp_path):
    def read(stocks, **others):
        values = dict(EdomParameters(**MAP | {"stocks": stocks, "years": 1} | others))
        study_map = StudyMap(None, values["habitat"], values["cell_km"], "square", InputFiles(tmp_path))
        return read_stocks(values, study_map), study_map

    return read


def cod(**changes):
    return {"cod": {key: value for key, value in (COD | changes).items() if value is not None}}


def by_age(stock, age, fishing=0.0):
    """The numbers and weights of one recruit's survivors, followed for 1,000 years."""
    numbers, weights = [1.0], []
    for year in range(1000):
        grown = 1 - math.exp(-stock["growth_rate"] * (min(age + year, stock.get("oldest_age", math.inf)) + 0.5))
        weights.append(stock["weight_scale"] * (stock["asymptotic_length_cm"] * grown) ** 3)
        mortality = stock["natural_mortality"] * grown ** stock.get("mortality_length_power", 0)
        numbers.append(numbers[-1] * math.exp(-mortality - fishing))
    return np.array(numbers[:-1]), np.array(weights)


def on_the_line(traits, fishing=0.0):
    """Biomass per recruit of fish that follow the Ford-Brody line."""
    weight, total = traits.recruit_weight, 0.0
    for year in range(1000):
        total += weight * (traits.survival * math.exp(-fishing)) ** year
        weight = traits.growth_intercept + traits.growth_slope * weight
    return total


@pytest.mark.parametrize(
    ("changes", "age", "whole_age"),
    [
        ({}, 4, 4),
        ({"oldest_age": None}, 4, 4),
        ({"mature_age": None, "recruit_age": 6}, 6, 6),
        ({"mature_age": None, "mature_length_cm": 30}, math.log(2) / 0.2 - 0.5, 3),
        ({"mature_age": None, "maturity": [0, 0, 0.1, 0.4, 0.45, 0.8] + [1] * 15}, 5, 5),
    ],
)
def test_the_line_is_the_regression_of_next_years_weight_weighted_by_numbers(read, changes, age, whole_age):
    (traits,) = read(cod(**changes))[0].traits
    numbers, weights = by_age(cod(**changes)["cod"], age)
    line = np.polyfit(weights[:-1], weights[1:], 1, w=np.sqrt(numbers[:-1]))
    assert (traits.growth_slope, traits.growth_intercept) == pytest.approx(line)
    assert (traits.recruit_weight, traits.recruit_age) == pytest.approx((weights[0], whole_age))
    assert (traits.survival, traits.compensation) == pytest.approx((math.exp(-0.2), 28 / 3))


def test_growth_that_is_a_ford_brody_line_is_converted_exactly(read):
    stocks, study_map = read(cod(weight_power=1, weight_scale=0.05, oldest_age=None))
    slope = math.exp(-0.2)
    assert (stocks.traits[0].growth_slope, stocks.traits[0].growth_intercept) == pytest.approx((slope, 3 * (1 - slope)))
    assert study_map.tables["life_histories"]["error_fished"] == [0]


@pytest.mark.parametrize(
    ("changes", "is_poor"),
    [({}, False), (SLOW_TO_GROW, True), ({"mortality_length_power": -1}, True), ({"growth_rate": 10}, False)],
)
def test_the_reported_errors_are_those_against_a_sum_over_ages(read, changes, is_poor):
    stocks, study_map = read(cod(**changes))
    (traits,), table, stock = stocks.traits, study_map.tables["life_histories"], COD | changes
    unfished, fishing = np.dot(*by_age(stock, stock["mature_age"])), -math.log(traits.survival)
    error = on_the_line(traits, fishing) / np.dot(*by_age(stock, stock["mature_age"], fishing)) - 1
    assert on_the_line(traits) == pytest.approx(unfished)
    assert table["biomass_per_recruit"] == pytest.approx([unfished])
    assert table["error_unfished"] + table["error_fished"] == pytest.approx([0, error], abs=1e-6)
    assert 0 <= traits.growth_slope <= 1
    (note,) = study_map.notes
    assert ("over 5% for cod" in note) == is_poor == (abs(error) > 0.05)


@pytest.mark.parametrize("steepness", [0.7, 1])
def test_one_cell_is_depleted_as_an_age_structured_stock_is(steepness):
    fleets = {"boats": {"catchability": {"cod": 0.1}, "total_effort": 1}}
    point = evaluate("edom", habitat=[[1]], stocks=cod(steepness=steepness), fleets=fleets)
    spawning_ratio = np.dot(*by_age(COD, 4, 0.1)) / np.dot(*by_age(COD, 4))
    expected = (4 * steepness * spawning_ratio - (1 - steepness)) / (5 * steepness - 1)
    assert point.depletion.item() == pytest.approx(expected, rel=0.01)


def test_a_built_in_value_yields_to_the_other_form_of_its_trait(read):
    given = {"steepness": 0.5, "natural_mortality": 0.3, "mature_age": 2.5, "landings": 40}
    stocks, study_map = read({"lingcod": given, "cabezon": GROWTH | {"mature_age": 3}, "black_rockfish": {}})
    _, cabezon, lingcod = stocks.traits
    assert (lingcod.compensation, lingcod.survival, lingcod.recruit_age) == pytest.approx((4, math.exp(-0.3), 3))
    assert (lingcod.growth_slope, lingcod.recruit_weight, stocks.landings) == (0.95, 2.23, (None, None, 40))
    assert cabezon.survival == pytest.approx(0.78)
    assert on_the_line(cabezon) == pytest.approx(np.dot(*by_age(GROWTH | {"natural_mortality": -math.log(0.78)}, 3)))
    assert study_map.tables["life_histories"]["stock"] == ["lingcod", "cabezon"]


def test_stocks_in_the_models_own_terms_get_no_table_and_no_note(read):
    _, study_map = read(["lingcod", "cabezon"])
    assert (study_map.tables, study_map.notes) == ({}, [])


@pytest.mark.parametrize(
    ("stocks", "message"),
    [
        (cod(survival=0.8), "both survival and natural_mortality"),
        (cod(compensation=5), "both compensation and steepness"),
        (cod(growth_slope=0.9), "both growth_slope and asymptotic_length_cm"),
        (cod(mature_length_cm=30), "both mature_length_cm and mature_age"),
        (cod(recruit_age=4), "both recruit_age and mature_age"),
        (cod(landings=5), "both unfished_biomass and landings"),
        ({"lingcod": {"recruit_weight": 1, "weight_power": 3}}, "both recruit_weight and weight_power"),
        (cod(steepness=0.2), "steepness: 0.2 is out of range. Allowed: a number, above 0.2 and at most 1"),
        (cod(natural_mortality=20), "natural_mortality: 20 is out of range"),
        (cod(growth_rate=None), "'cod' needs growth_rate"),
        (cod(mature_age=None), r"needs mature_length_cm \(or mature_age"),
        ({"lingcod": {"growth_rate": 0.2}}, "needs asymptotic_length_cm, weight_scale, mature_length_cm"),
        ({"lingcod": {"mature_length_cm": 50}}, "mature_length_cm needs a growth curve"),
        ({"lingcod": {"mortality_length_power": -1}}, "needs natural_mortality"),
        (cod(mature_age=None, mature_length_cm=60), "mature_length_cm: fish never reach"),
        (cod(mature_age=None, mature_length_cm=59.5), "mature_length_cm: .* below its oldest_age of 20"),
        (cod(mature_age=None, mature_length_cm=3), "mature_length_cm: fish are born longer"),
        (cod(mature_age=20), "mature_age: .* below its oldest_age of 20"),
        (cod(age_at_zero_length=4), "mature_age: .* above its age_at_zero_length"),
        (cod(age_at_zero_length=3.999, mortality_length_power=-1), "mortality_length_power: .* at maturity"),
        (cod(mature_age=None, maturity=[0, 0.5, 1]), "maturity has 3 values, but it needs 21"),
        (cod(mature_age=None, maturity=0.5), "One number goes under mature_age"),
        (cod(mature_age=None, maturity=[0] * 21), "no fish spawns"),
        ({"lingcod": {"landings": 0}}, "landings: .* Give its unfished_biomass instead"),
        ({"lingcod": {"landings": "0.0"}}, "landings: .* Give its unfished_biomass instead"),
        ({"lingcod": {"landings": 5, "depletion": 1}}, "landings: .* a depletion of 1"),
        ({"lingcod": {"outside_larvae": 1.5}}, "outside_larvae: 1.5 is out of range"),
    ],
)
def test_an_impossible_life_history_names_its_key(stocks, message):
    with pytest.raises(InputError, match=message):
        evaluate("edom", **MAP, stocks=stocks)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"weight_scale": 0.01}, "asymptotic weight of cod (2,160 kg) is implausible"),
        ({"weight_scale": 1e-8}, "asymptotic weight of cod (0.00216 kg) is implausible"),
        ({"asymptotic_length_cm": 600}, "Is it in mm?"),
        ({"fecundity_power": 1.2, "spawning_seasons": 2}, "ignores fecundity_power and spawning_seasons."),
        ({"adult_km": 5}, "adults of cod do not move, because emigration is 0"),
        ({"larval_km": 61}, "larval_km of cod is over half the map's length"),
        ({"larval_km": 61, "outside_larvae": 0}, "Set outside_larvae"),
        ({"larval_km": 60}, None),
        ({"larval_km": 61, "outside_larvae": 0.1}, None),
        ({"larval_km": 61, "connectivity": np.eye(5).tolist()}, None),
        ({"fecundity_power": 1, "spawning_seasons": [1], "density_dependence": "after_dispersal"}, None),
    ],
)
def test_a_trait_that_may_mislead_gets_one_note(read, changes, note):
    others = [text for text in read(cod(**changes))[1].notes if "were converted" not in text]
    assert [note in text for text in others] == ([True] if note else [])


def write_table(folder, stocks, delimiter=",", decimal="."):
    pd.DataFrame(stocks).T.rename_axis("stock").to_csv(folder / "stocks.csv", sep=delimiter)
    (folder / "stocks.csv").write_text((folder / "stocks.csv").read_text().replace(".", decimal))
    return {"file": "stocks.csv"}


@pytest.mark.parametrize(
    ("delimiter", "decimal", "maturity"),
    [(",", ".", "0 0.2 0.6 1"), (";", ",", "0 0.2 0.6 1"), (",", ".", "[0, 0.2, 0.6, 1]"), ("\t", ".", "0,0.2,0.6,1")],
)
def test_a_table_takes_every_trait_beside_columns_of_its_own(tmp_path, delimiter, decimal, maturity):
    typed = cod(mature_age=None, oldest_age=3, maturity=[0, 0.2, 0.6, 1], density_dependence="pooled")
    own = {"scientific name": "Gadus morhua", "growth_source": "a survey", "natural_mortality_sd": 0.1}
    rows = {"cod": typed["cod"] | own | {"maturity": maturity, "spawning_seasons": 1}, "lingcod": {"steepness": 0.5}}
    tabled = evaluate("edom", **MAP, stocks=write_table(tmp_path, rows, delimiter, decimal))
    xr.testing.assert_equal(tabled, evaluate("edom", **MAP, stocks=typed | {"lingcod": {"compensation": 4}}))
    assert "'scientific name', 'growth_source' and 'natural_mortality_sd' of stocks.csv are not used" in tabled.notes


@pytest.mark.parametrize(
    ("rows", "changes", "message"),
    [
        (cod(survival=0.8), {}, "stocks.csv, row 2: 'cod' has both survival and natural_mortality"),
        (cod(), {"stocks.cod.compensation": 5}, "row 2: 'cod' has both compensation and steepness"),
        (cod(t0=-1), {}, "unknown column 't0'. Did you mean 'age_at_zero_length'"),
        ({"lingcod": {"steepnes": 0.5}}, {}, "Did you mean 'steepness'"),
        ({"cod": {"Linf (cm)": 60, "M": 0.2}}, {}, r"rename 'Linf \(cm\)' to asymptotic_length_cm and 'M' to natural_"),
        (cod(mature_age=None, maturity="0 half 1"), {}, "row 2, column 'maturity': 'half' is not a number"),
        ({"lingcod": {"landings": 0}}, {}, "row 2, column 'landings': .* unfished_biomass instead"),
    ],
)
def test_a_bad_table_of_life_histories_names_its_row_or_column(tmp_path, rows, changes, message):
    with pytest.raises(InputError, match=message):
        evaluate("edom", **MAP, stocks=write_table(tmp_path, rows), **changes)


def test_a_sample_of_life_histories_has_one_note_with_the_worst_error(tmp_path):
    stocks = write_table(tmp_path, cod(**SLOW_TO_GROW) | {"lingcod": {"price": 2}})
    ranges = {"stocks.cod.natural_mortality": [0.1, 0.3], "stocks.lingcod.steepness": [0.5, 0.9]}
    sample = {"method": "lhs", "n": 8, "ranges": ranges}
    sweep = {"model": "edom", "sample": sample, "fixed": MAP | {"stocks": stocks}}
    plan = run_jobs({"sweeps": {"sweep": sweep}}, tmp_path, "cube")
    table = pd.read_csv(tmp_path / "sweep/tables/life_histories.csv").set_index("stock")
    steepness = table["stocks.lingcod.steepness"]["lingcod"]
    np.testing.assert_allclose(table.compensation["lingcod"], 4 * steepness / (1 - steepness), rtol=1e-4)
    np.testing.assert_allclose(table.survival["cod"], np.exp(-table["stocks.cod.natural_mortality"]["cod"]), rtol=1e-4)
    (note,) = [note for note in plan.sweeps[0].notes if "were converted" in note]
    assert f"is {table.error_fished.max():.0%} (cod)" in note


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("n/a", "row 2, column 'natural_mortality': 'n/a' is not a number"),
        ("0.2 /yr", "row 2, column 'natural_mortality': '0.2 /yr' is not a number"),
        ("", r"row 2: 'cod' needs survival \(or natural_mortality\)"),
    ],
)
def test_a_cell_without_a_number_is_never_guessed_at(tmp_path, cell, message):
    with pytest.raises(InputError, match=message):
        evaluate("edom", **MAP, stocks=write_table(tmp_path, cod(natural_mortality=cell)))


def test_a_table_from_a_spreadsheet_gives_the_same_traits(tmp_path, read):
    lines = [
        "Life histories;;",
        "",
        "Stock;Natural Mortality;Asymptotic length cm;Growth rate;Weight scale;Mature age;Steepness;Landings",
        "Lingcod;0,2;60;0,2;1,00E-05;4;0,7;1 250,5",
    ]
    (tmp_path / "stocks.csv").write_bytes("\r\n".join(lines).encode("utf-16"))
    stocks, study_map = read({"file": "stocks.csv"})
    assert (stocks.landings, stocks.traits[0].compensation) == ((1250.5,), pytest.approx(28 / 3))
    expected = np.dot(*by_age(GROWTH | {"natural_mortality": 0.2}, 4))
    assert study_map.tables["life_histories"]["biomass_per_recruit"] == pytest.approx([expected])
