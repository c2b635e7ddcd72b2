import json

import pytest

from fishsweep.cli import main
from fishsweep.models.registry import find_model, model_names

FUNCTION = "def f(a=1.0):\n    return {'y': a}\n"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_init_writes_a_study_that_plan_counts_without_writing(tmp_path, capsys):
    assert main(["init", "."]) == 0
    capsys.readouterr()
    assert main(["plan", "--json"]) == 0
    counts = json.loads(capsys.readouterr().out)["zoning"]
    assert (counts["points"], counts["stored"], counts["to_compute"]) == (2 * 2 * 8 * 100, 0, 2 * 2 * 8 * 100)
    assert [path.name for path in tmp_path.iterdir()] == ["config"]


def test_init_never_overwrites(tmp_path, capsys):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text("mine")
    assert main(["init", "."]) == 2
    assert "exists already" in capsys.readouterr().err
    assert (tmp_path / "config/config.yaml").read_text() == "mine"


@pytest.mark.parametrize("name", model_names())
def test_models_lists_every_parameter_and_output(name, capsys):
    model = find_model(name)
    assert main(["models"]) == main(["models", name]) == 0
    shown = capsys.readouterr().out
    assert shown.count(model.question) == 2
    assert all(f"\n  {key}" in shown for key in [*model.parameters.model_fields, *model.outputs])


def test_models_gives_unit_default_range_and_source(capsys):
    main(["models", "scale"])
    assert (
        "natural_mortality [1/yr]: natural mortality, M Default: 0.25 (cabezon), 0.15 (red_abalone). "
        "Allowed: a number, at least 0. Source: paper."
    ) in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize("name", ["halo", "mine.py:f"])
def test_models_tells_of_the_options_and_figures_of_every_model(name, capsys, tmp_path):
    (tmp_path / "mine.py").write_text(FUNCTION)
    main(["models", name])
    shown = " ".join(capsys.readouterr().out.partition("Options of every model")[2].split())
    for told in ["plots:", "{x, y, hue, row, col}", "best:", "{axis, maximise, minimise}", "heat_maps", "scatter"]:
        assert told in shown


@pytest.mark.parametrize(("model", "is_known"), [("schaefer", True), ("mine.py:f", False)])
def test_plan_gives_a_time_only_where_it_knows_the_cost(model, is_known, capsys, tmp_path):
    (tmp_path / "mine.py").write_text(FUNCTION)
    (tmp_path / "study.yaml").write_text(f"sweeps: {{a: {{model: '{model}'}}}}")
    main(["plan", "study.yaml"])
    shown = capsys.readouterr().out
    assert ("unknown" not in shown.splitlines()[1]) == ("roughly" in shown) == ("at least" not in shown) == is_known
    main(["plan", "study.yaml", "--json"])
    assert json.loads(capsys.readouterr().out)["a"]["cost_is_known"] == is_known


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "confg/config.yaml"], "does not exist"),
        (["run", "--only", "zonin"], "Did you mean 'zoning'"),
        (["run", "--cores", "0"], "at least 1"),
        (["run", "--profile", "nowhere"], "not built in (default, slurm)"),
        (["run", "--output", "config/config.yaml"], "is a file"),
        (["run", "--", "--config", "seed=2"], "Edit the study"),
        (["run", "--", "--bogus"], "Snakemake does not accept"),
        (["models", "scael"], "Did you mean 'scale'"),
    ],
)
def test_bad_arguments_exit_2(arguments, message, capsys, tmp_path):
    main(["init", "."])
    assert main(arguments) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "results").exists()
