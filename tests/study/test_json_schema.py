"""The schema for editors, and the reference page, which are both generated."""

import json
import re

import pytest
from jsonschema import Draft7Validator
from ruamel.yaml import YAML

from fishsweep.cli import main
from fishsweep.models.registry import find_model, model_names
from tests.support import ROOT
from tools.reference import generated

SHIPPED = ROOT / "src/fishsweep/study/study.schema.json"
SCHEMA = json.loads(SHIPPED.read_bytes())


def complaints(text):
    """As an editor reads it, in YAML 1.2."""
    study = YAML(typ="safe", pure=True).load(text)
    return [f"{error.json_path}: {error.message[:200]}" for error in Draft7Validator(SCHEMA).iter_errors(study)]


def sweep(text):
    return f"sweeps: {{a: {{model: {text}}}}}"


def test_the_generated_files_are_current():
    stale = [path.name for path, text in generated().items() if path.read_text(encoding="utf-8") != text]
    assert not stale, f"Out of date: {', '.join(stale)}. Run 'make reference', and commit what it writes."


def test_every_study_in_the_project_is_accepted():
    files = [*ROOT.glob("config/*.yaml"), ROOT / "src/fishsweep/study/starter.yaml"]
    studies = {file.name: file.read_text() for file in files}
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for number, block in enumerate(re.findall(r"^```yaml\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)):
            if re.search(r"^sweeps:", block, re.MULTILINE):
                studies[f"{page.name} {number}"] = block
    assert len(studies) > len(files)
    assert {name: found for name, text in studies.items() if (found := complaints(text))} == {}


@pytest.mark.parametrize(
    "text",
    [
        "Scale, grid: {strategy: ue, cost: {start: 1e3, stop: 9e3, num: 3}}, fixed: {species: Red Abalone}",
        "scale, grid: {habitat.column: [2010, 2020]}, fixed: {habitat: {file: a.csv, column: x}}, analysis: ",
        "edom, fixed: {habitat: [1, null], stocks: lingcod, fleets: {sport: }, maps: no}",
        "edom, fixed: {stocks: {file: a.csv, cod: {price: 2}}, proposals: {no: , a: [[0, 1]], b: {file: b.shp}}}",
        "edom, fixed: {stocks.file: a.csv}, sample: {n: 8, ranges: {stocks.cod.compensation: [2, 20]}}",
        "mine.py:f, grid: {anything: [1, 2]}, analysis: {plots: {x: anything, y: z}}",
    ],
)
def test_short_forms_are_accepted(text):
    assert complaints(sweep(text)) == []


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("scale, replicate: 3", "'replicate'"),
        ("SCALE, grid: {phy: [0]}", "'phy'"),
        ("scale, grid: {phi: [0, 1]}", "grid.phi"),
        ("scale, grid: {cost: {start: 1, stop: 2, steps: 1}}", "grid.cost"),
        ("scale, fixed: {strategy: XE}", "fixed.strategy"),
        ("scale, fixed: {patches: 1.5}", "fixed.patches"),
        ("scale, analysis: {figures: [profit]}", "analysis.figures"),
        ("herring, analysis: {plot: {x: a, y: b}}", "'plot'"),
        ("halo, sample: {n: 8, ranges: {fines: [1, 2]}}", "'fines'"),
        ("halo, sample: {n: 8, ranges: {lease_fraction: [0, 2]}}", "lease_fraction"),
        ("edom, grid: {stocks.lingcod.compensaton: [2, 3]}", "compensaton"),
        ("edom, fixed: {fleets: {sport: {costs: 1}}}", "fixed.fleets"),
    ],
)
def test_a_slip_is_flagged(text, named):
    (complaint,) = complaints(sweep(text))
    assert named in complaint


def test_the_schema_is_well_formed_and_tells_unit_default_range_and_source():
    Draft7Validator.check_schema(SCHEMA)
    assert SCHEMA["definitions"]["scale.grid"]["properties"]["natural_mortality"]["description"] == (
        "natural mortality, M. Unit: 1/yr. Default: 0.25 (cabezon), 0.15 (red_abalone). "
        "Allowed: a number, at least 0. Source: paper."
    )


@pytest.mark.parametrize("name", model_names())
def test_the_reference_lists_every_parameter_option_and_output(name):
    model = find_model(name)
    part = (ROOT / "docs/reference/parameters.md").read_text().partition(f"\n## {name}\n")[2].partition("\n## ")[0]
    listed = set(re.findall(r"^\| `(\w+)`", part, re.MULTILINE))
    assert {*model.parameters.model_fields, *model.analysis.model_fields, *model.outputs} <= listed


@pytest.mark.parametrize("earlier", [None, b"mine"])
def test_init_points_editors_to_a_schema_beside_the_study_and_keeps_one_that_is_there(tmp_path, earlier):
    config = tmp_path / "config"
    if earlier:
        config.mkdir()
        (config / "study.schema.json").write_bytes(earlier)
    assert main(["init", str(tmp_path)]) == 0
    named = re.match(r"# yaml-language-server: \$schema=(\S+)\n", (config / "config.yaml").read_text())[1]
    assert (config / named).read_bytes() == (earlier or SHIPPED.read_bytes())
