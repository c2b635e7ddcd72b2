import pytest

from fishsweep import InputError, evaluate
from fishsweep.study.study import check_study, open_study


def check(tmp_path, text):
    (tmp_path / "study.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return check_study(open_study(tmp_path / "study.yaml"))


def sweep(*lines):
    return "\n".join(["sweeps:", "  coast:", "    model: scale", *(f"    {line}" for line in lines)])


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        (sweep("replicate: 3"), ["line 4", "sweeps.coast.replicate", "Did you mean 'replicates'"]),
        (sweep("grid:", "  scale: [1]"), ["line 5", "sweeps.coast.grid.scale", "'scale_km'"]),
        (sweep("grid:", "  phi: [0]", "  phi: [1]"), ["line 6", "'phi' is repeated from line 5"]),
        (sweep("grid:", "  phi:", "  - 0", "  - 1.5"), ["line 7", "phi[1]", "'1.5'", "above -1 and below 1"]),
        (sweep("grid: {phi: []}"), ["grid.phi", "the axis is empty"]),
        (sweep("grid:", "  phi:"), ["line 5", "the axis is empty"]),
        (sweep("grid: {cost: {start: 5, stop: 1, step: 1}}"), ["grid.cost", "the axis is empty"]),
        (sweep("grid: {cost: {start: 1, stop: 5}}"), ["either 'step' or 'num'"]),
        (sweep("grid: {cost: {start: 1, stop: 5, stpe: 1}}"), ["cost.stpe", "'step'"]),
        (sweep("grid: {phi: [0.1, 0.10]}"), ["'0.10' is a duplicate of '0.1'"]),
        (sweep("grid: {scale_km: [1, 2.5]}"), ["'2.5' is not a whole number"]),
        (sweep("grid: {species: [cabezone]}"), ["'cabezone'", "Did you mean 'cabezon'"]),
        (sweep("grid: {habitat: [1, 2, 3]}"), ["grid.habitat", "under 'fixed'"]),
        (sweep("grid: {phi: [0]}", "fixed: {phi: 0}"), ["in both 'grid' and 'fixed'"]),
        (sweep("fixed: {cost: [1, 2]}"), ["put the parameter under 'grid'"]),
        (sweep("fixed: {cost: '3,000'}"), ["'3,000' is not a number"]),
        (sweep("grid: {cost: [1,500, 3,000]}"), ["grid.cost", "is 1,500 one number or two?"]),
        (sweep("grid: {cost: [0,5, 1,2]}"), ["grid.cost", "is 0,5 one number or two?"]),
        (sweep("grid: {cost: [0,05]}"), ["grid.cost", "is 0,05 one number or two?"]),
        (sweep("fixed: {habitat: {file: ~old.csv, column: z}}"), ["~old.csv does not exist"]),
        (sweep("fixed: {cell_km: 1e308, habitat: [1]}").replace("scale", "edom"), ["cell_km", "at most 40,075"]),
        (sweep("fixed: {alpha: 1}"), ["Did you mean 'settler_survival'"]),
        (sweep("fixed: {habitat: coast.csv}"), ["{file: ..., column: ...}, not 'coast.csv'"]),
        (sweep("fixed: {cost: .nan}"), ["fixed.cost", "not a number"]),
        (sweep("fixed: {cost: }"), ["an empty value is not a number"]),
        (sweep("fixed: {seed: 1}"), ["'seed' goes at the top"]),
        (sweep("fixed: {legal_age: 20}"), ["fixed.legal_age", "above max_age 15"]),
        (sweep("fixed: {fixed_effort: [0.1]}"), ["1 values", "128 patches"]),
        (sweep("fixed: {habitat: [1, -2]}"), ["habitat[1]", "'-2'", "at least 0"]),
        (sweep("fixed: {habitat: {file: none.csv, column: z}}"), ["habitat.file", "none.csv does not exist"]),
        (sweep("fixed: {habitat: {file: a.csv, colum: z}}"), ["habitat.colum", "Did you mean 'column'"]),
        (sweep("replicates: 0"), ["replicates", "at least 1"]),
        (sweep("replicates: 1e12"), ["The limit is"]),
        (sweep("fixed: {patches: 1e6}", "replicates: 1e6"), ["its cube would hold about 16.0 TB"]),
        (sweep("analysis: {figures: profit}"), ["analysis.figures", "profit_by_scale"]),
        (sweep().replace("scale", "scales"), ["line 3", "Did you mean 'scale'"]),
        (sweep().replace("coast", "../up"), ["cannot name a sweep"]),
        (sweep() + "\n  Coast: {model: scale}", ["cannot tell it from 'coast'"]),
        (sweep().replace("    model", "\tmodel"), ["line 3", "not tabs"]),
        ("sweep: {}", ["Did you mean 'sweeps'"]),
        ("sweeps: {coast: {grid: {}}}", ["sweeps.coast.model", "missing"]),
        ("sweeps: {}", ["it is empty"]),
        ("- a", ["expected a mapping"]),
        ("", ["is empty"]),
        ("a: &a [*a]", ["limits"]),
        pytest.param(
            "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9)),
            ["more than 2,000,000 values"],
            id="aliases of aliases",
        ),
        ("[" * 30 + "]" * 30, ["nested more than 20"]),
        pytest.param("[" * 100_000, ["nest"], id="endless nesting"),
    ],
)
def test_a_bad_study_is_refused_with_its_place_and_cause(tmp_path, text, parts):
    with pytest.raises(InputError) as caught:
        check(tmp_path, text)
    assert [part for part in ["study.yaml", *parts] if part not in str(caught.value)] == []


def test_every_sweeps_problem_is_reported_at_once(tmp_path):
    with pytest.raises(InputError, match=r"(?s)one.fixed.phi.*two.fixed.cost"):
        check(tmp_path, "sweeps: {one: {model: scale, fixed: {phi: 2}}, two: {model: scale, fixed: {cost: -1}}}")


@pytest.mark.parametrize(
    ("axis", "values"),
    [
        ("{start: 0, stop: 0.5, step: 0.1}", [0, 0.1, 0.2, 0.3, 0.4, 0.5]),
        ("{start: 1, stop: 0, step: -0.4}", [0.2, 0.6, 1]),
        ("{start: 0.1, stop: 0.7, num: 4}", [0.1, 0.3, 0.5, 0.7]),
        ("{start: 1e-3, stop: 10, num: 5, log: true}", [0.001, 0.01, 0.1, 1, 10]),
        ("[1e3, 010, 1e-3]", [0.001, 10, 1000]),
        ("7", [7]),
        ("[1,2, 4,8]", [1, 2, 4, 8]),
        ("[10,100,500]", [10, 100, 500]),
    ],
)
def test_axes_hold_the_decimals_that_a_person_would_type(tmp_path, axis, values):
    assert check(tmp_path, sweep(f"grid: {{cost: {axis}}}")).sweeps[0].axes[0].values.tolist() == values


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows_reads_the_same(tmp_path, encoding):
    text = sweep("grid: {species: [Red Abalone], strategy: ue}").replace("coast", "côte").replace("\n", "\r\n")
    (read,) = check(tmp_path, text.encode(encoding)).sweeps
    assert (read.name, [axis.values.tolist() for axis in read.axes]) == ("côte", [["red_abalone"], ["UE"]])


def test_a_parameter_without_effect_is_pointed_out(tmp_path):
    (read,) = check(tmp_path, sweep("grid: {phi: [0, 0.5]}", "fixed: {habitat: [1, 2]}", "replicates: 5")).sweeps
    assert "'phi' has no effect, because 'habitat' gives the coast." in read.notes
    assert any("replicates are all equal" in note for note in read.notes)


def test_input_files_are_beside_the_study_and_may_be_an_axis(tmp_path):
    (tmp_path / "reef.csv").write_text("km,2010,no\n0,1,0\n1,3,5\n")
    study = check(tmp_path, sweep("grid: {habitat.column: [2010, no]}", "fixed: {habitat: {file: reef.csv, mean: 1}}"))
    assert [block.settings["habitat"].tolist() for block in study.sweeps[0].blocks] == [[0.5, 1.5], [0, 2]]
    assert list(study.sweeps[0].input_digests) == ["reef.csv"]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"phi": 1}, "phi: 1 is out of range"), ({"fi": 0}, "'fi' is not a parameter"), ({"seed": -1}, "seed: -1")],
)
def test_evaluate_checks_its_parameters_too(parameters, message):
    with pytest.raises(InputError, match=message):
        evaluate("scale", **parameters)


def test_likely_slips_in_a_coast_or_a_life_history_are_pointed_out(tmp_path):
    (tmp_path / "reef.csv").write_text("km,m2\n0,100\n1,300\n7,500\n")
    (read,) = check(tmp_path, sweep("fixed: {habitat: {file: reef.csv, column: m2}, fecundity_coefficient: 1}")).sweeps
    gap, units, eggs = read.notes
    assert "row 4, column 'km': 7 follows 1" in gap
    assert "has a mean of 300" in units
    assert "eggs are the sum" in eggs
