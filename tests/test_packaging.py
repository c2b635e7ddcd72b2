"""pyproject.toml, the pins and the citation agree with the code and with each other."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

import fishsweep
from fishsweep.models.registry import model_names
from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def versions(lines):
    """By name, the version in each requirement that applies to Python 3.11."""
    python = {"python_full_version": "3.11.0", "python_version": "3.11"}
    return {
        canonicalize_name(each.name): min((Version(part.version) for part in each.specifier), default=None)
        for each in map(Requirement, lines)
        if not each.marker or each.marker.evaluate(python)
    }


def pins(name):
    lines = (ROOT / "envs" / name).read_text().splitlines()
    assert not [line for line in lines if "://" in line or line.startswith("--")]
    return versions(line for line in lines if not line.startswith(("#", "-r")))


def test_each_lower_bound_is_the_pinned_series():
    pinned, bounds = pins("requirements.txt"), versions(PROJECT["dependencies"])
    assert {name: pinned[name].release[:2] for name in bounds} == {name: at.release for name, at in bounds.items()}


def test_numba_is_held_to_the_pinned_series():
    (numba,) = (each for each in map(Requirement, PROJECT["dependencies"]) if each.name == "numba")
    major, minor = pins("requirements.txt")["numba"].release[:2]
    assert f"{major}.{minor}.99" in numba.specifier
    assert f"{major}.{minor + 1}.0" not in numba.specifier


def test_each_development_tool_is_pinned():
    pinned = pins("requirements.txt") | pins("requirements-dev.txt")
    assert versions(PROJECT["optional-dependencies"]["dev"]).keys() <= pinned.keys()


def test_the_dependencies_are_what_the_code_imports():
    modules = set()
    for file in (ROOT / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                modules |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module)
    outside = {module.partition(".")[0] for module in modules} - sys.stdlib_module_names - {"fishsweep"}
    providers = packages_distributions()
    imported = {canonicalize_name(providers[module][0]) for module in outside}
    assert versions(PROJECT["dependencies"]).keys() == imported | {"snakemake-executor-plugin-slurm"}


def test_the_citation_is_of_this_version_and_credits_every_model():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_bytes())
    assert (citation["version"], citation["license"]) == (fishsweep.__version__, PROJECT["license"])
    assert {reference["scope"].split()[1] for reference in citation["references"]} == set(model_names())
