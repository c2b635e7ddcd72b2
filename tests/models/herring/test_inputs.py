"""What the herring model accepts, refuses and ignores."""

import openpyxl
import pytest
from numpy.testing import assert_array_equal

import fishsweep
from fishsweep.errors import InputError
from tests.support import cube_in, run_sweep

RING = [0.8, -0.9, -1.1, -0.6, 0.3, -0.2]


def write_table(folder, cells, name="sites.csv"):
    path = folder / name
    path.write_text("bay;log rate\n" + "".join(f"bay {number};{cell}\n" for number, cell in enumerate(cells)))
    return {"file": str(path), "column": "log rate"}


def computed(output, **sweep):
    return cube_in(run_sweep(output, model="herring", **sweep)).points_computed


def test_a_table_gives_the_same_points_as_its_list(tmp_path):
    table = write_table(tmp_path, [str(value).replace(".", ",") for value in RING]) | {"decimal": ","}
    assert_array_equal(fishsweep.evaluate("herring", productivity=table).site_productivity, RING)
    assert computed(tmp_path / "out", fixed={"productivity": RING}) == 1
    assert computed(tmp_path / "out", fixed={"productivity": table, "sigma": 0.3, "sites": 9}) == 0


def test_the_sheets_of_a_workbook_can_be_swept(tmp_path):
    book = openpyxl.Workbook()
    for name, values in {"north": RING, "south": RING[:5]}.items():
        sheet = book.create_sheet(name)
        for cell in ["l", *values]:
            sheet.append([cell])
    book.save(tmp_path / "sites.xlsx")
    fixed = {"productivity": {"file": str(tmp_path / "sites.xlsx"), "column": "l"}}
    grid = {"productivity.sheet": ["north", "south"]}
    cube = cube_in(run_sweep(tmp_path / "out", model="herring", fixed=fixed, grid=grid))
    assert_array_equal(cube.site_productivity, [RING, [*RING[:5], float("nan")]])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (RING[:4], r"sites\.csv gives 4 sites\. Allowed: 5 to"),
        ([*RING, 350], r"row 8.*productivity is 350\. Allowed: -20 to 20"),
        ([*RING, "n/a"], r"row 8.*is not a number"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(tmp_path, cells, message):
    with pytest.raises(InputError, match=message):
        fishsweep.evaluate("herring", productivity=write_table(tmp_path, cells))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"productivity": [0, 0, 0]}, "the list gives 3 sites"),
        ({"productivity": []}, "the list gives 0 sites"),
        ({"productivity": [0, 0, 0, 0, 21]}, "21 is out of range"),
        ({"productivity": {"file": "nowhere.csv", "column": "l"}}, "does not exist"),
        ({"sites": 4}, "from 5 to"),
        ({"straying": 0.6}, "from 0 to 0.5"),
        ({"harvest_rate": 1.2}, "from 0 to 1"),
        ({"adult_survival": 1}, "below 1"),
        ({"discount_factor": 0}, "above 0"),
        ({"behaviour": "GWOF"}, "Did you mean 'GWOFF'"),
    ],
)
def test_bad_parameters_are_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        fishsweep.evaluate("herring", **parameters)


@pytest.mark.parametrize(
    ("parameters", "unused"),
    [
        ({"management": "local", "harvest_rate": 0.1}, "harvest_rate"),
        ({"discount_factor": 0.9}, "discount_factor"),
        ({"productivity": RING, "sigma": 0.5}, "sigma"),
        ({"productivity": RING, "sites": 20}, "sites"),
    ],
)
def test_an_unused_value_is_reported(parameters, unused):
    assert f"'{unused}' has no effect" in fishsweep.evaluate("herring", **parameters).notes


def test_a_point_is_computed_once_for_all_values_that_it_ignores(tmp_path):
    grid = {"management": ["global", "local"], "harvest_rate": [0.1, 0.2, 0.3], "discount_factor": [0.9, 1]}
    assert computed(tmp_path, grid=grid) == 3 + 2


def test_an_overflow_fails_its_point():
    assert fishsweep.evaluate("herring", initial_biomass=1e308, density_dependence=100).status == 101
