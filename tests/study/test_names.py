"""Users' own names, and values from --config, arrive as they were typed."""

import pytest

from fishsweep import InputError
from fishsweep.study.document import overridden, parse_document
from fishsweep.study.study import check_study, open_study
from tests.support import cube_in, run_jobs, summary_in

TRAITS = {"survival": 0.8, "growth_intercept": 1, "growth_slope": 0.9, "recruit_weight": 1, "compensation": 5}
TRAITS |= {"larval_km": 1, "unfished_biomass": 10, "depletion": 0.5}
STOCKS = ["S. mystinus", "cod", "cod.north"]


def edom(grid, **fixed):
    sweep = {"model": "edom", "grid": grid, "fixed": {"habitat": [[1, 0.5]]} | fixed}
    return check_study(open_study({"sweeps": {"s": sweep}})).sweeps[0]


@pytest.mark.parametrize("from_table", [False, True])
@pytest.mark.parametrize("name", STOCKS)
def test_a_dotted_axis_reaches_a_stock_with_a_dot_in_its_name(tmp_path, name, from_table):
    rows = [["stock", *TRAITS], *([stock, *TRAITS.values()] for stock in STOCKS)]
    (tmp_path / "stocks.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    table = {"file": tmp_path / "stocks.csv", "cod": {"price": 1}}
    sweep = edom({f"stocks.{name}.price": [2, 3]}, stocks=table if from_table else dict.fromkeys(STOCKS, TRAITS))
    by_block = [{each.name: each.price for each in block.settings["scenario"].biology.stocks} for block in sweep.blocks]
    prices = {stock: [each[stock] for each in by_block] for stock in STOCKS}
    assert prices == {stock: [2, 3] if stock == name else [1, 1] for stock in STOCKS}
    assert sweep.axes[0].units == "currency/t"


def test_one_entry_of_a_mapping_is_an_axis_with_the_mappings_unit():
    sweep = edom({"fleets.no. 1.catchability.S. mystinus": [0.1]}, fleets="no. 1", stocks={"S. mystinus": TRAITS})
    scenario = sweep.blocks[0].settings["scenario"]
    (fleet,) = scenario.fleets
    assert (fleet.name, scenario.stock_names, fleet.catchability) == ("no. 1", ("S. mystinus",), (0.1,))
    assert sweep.axes[0].units == "km2/effort/yr"


def test_a_dotted_axis_reaches_into_a_proposal():
    def closures(sweep):
        return [block.columns["management"].item().open_share.tolist() for block in sweep.blocks]

    fleets, closed = ["sport", "commercial"], {"closed": [[1, 0]]}
    swept = edom({"proposals.Año v1.2.fleets": fleets}, proposals={"Año v1.2": closed})
    typed = [closures(edom({}, proposals={"p": closed | {"fleets": fleet}}))[0] for fleet in fleets]
    assert closures(swept) == typed
    assert typed[0] != typed[1]


def test_a_typo_in_a_name_with_a_dot_is_pointed_out():
    with pytest.raises(InputError, match=r"no 'S\. mistinus' to change\. Did you mean 'S\. mystinus'"):
        edom({"stocks.S. mistinus.price": [2]}, stocks={"S. mystinus": TRAITS})


@pytest.mark.parametrize("name", ["cod/north", "cod\\north", "cod" * 70])
def test_an_axis_that_a_cube_cannot_hold_is_refused(name):
    assert edom({}, stocks={name: TRAITS}).size == 1
    with pytest.raises(InputError, match="names a folder in the cube"):
        edom({f"stocks.{name}.price": [2]}, stocks={name: TRAITS})


def test_names_and_long_labels_come_back_whole(tmp_path):
    labels = ["no", "010", "Año Nuevo v1.2_b", "a very long label, " * 20 + "ends hére"]
    (tmp_path / "my model.py").write_text(
        "def size(rng, label: str, weights={'S. mystinus': 1.0}):\n"
        "    return {'size': len(label) * weights['S. mystinus']}"
    )
    sweep = {"model": f"{tmp_path}/my model.py:size", "grid": {"label": labels, "weights.S. mystinus": [3, 4]}}
    run_jobs({"sweeps": {"côte v1.2_b": sweep | {"replicates": 2}}}, tmp_path / "mes résultats.2", until="summary")
    folder = tmp_path / "mes résultats.2" / "côte v1.2_b"
    cube = cube_in(folder)
    assert cube.label.values.tolist() == summary_in(folder).label.values.tolist() == labels
    assert cube["size"].sel({"weights.S. mystinus": 4}).sel(replicate=0).values.tolist() == [
        4 * len(label) for label in labels
    ]
    assert any(labels[-1] in table.read_text("utf-8") for table in folder.glob("tables/*.csv"))


def with_config(tmp_path, *arguments):
    text = "seed: 1\nsweeps:\n  s:\n    model: edom\n    fixed: {habitat: [[1, 0.5]], cell_km: 1}"
    return check_study(overridden(parse_document(text, "study.yaml", tmp_path), arguments))


@pytest.mark.parametrize("output", ["2024_01", "010", "1e3", "1.10", "true", "@home", "a=b", "~nobody-here"])
def test_a_folder_from_config_keeps_its_name(tmp_path, output):
    assert with_config(tmp_path, f"output={output}").output.name == output


def test_config_is_typed_like_the_file_and_laid_over_it(tmp_path):
    change = "sweeps={s: {grid: {proposal: [no, 010]}, fixed: {cell_km: 1e-1, proposals: {no: null, 010: [[1, 0]]}}}}"
    (sweep,) = with_config(tmp_path, "seed=1e3", change).sweeps
    assert (sweep.seed, sweep.axes[0].values.tolist()) == (1000, ["no", "010"])
    seascape = sweep.blocks[0].settings["scenario"].seascape
    assert (seascape.cell_km, seascape.habitat.tolist()) == (0.1, [1, 0.5])


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("seed=-1", "^--config: seed: '-1' is out of range"),
        ("sweeps={s: {replicates: 1, replicates: 2}}", "^--config sweeps.*'replicates' is repeated"),
        ("sweeps={s: {", "^--config sweeps.*not valid YAML"),
    ],
)
def test_a_bad_value_from_config_is_not_blamed_on_the_file(tmp_path, argument, message):
    with pytest.raises(InputError, match=message):
        with_config(tmp_path, argument)
