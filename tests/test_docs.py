"""The guides' examples run and print what the pages show, and their studies, commands and links are sound."""

import re
import shlex

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from PIL import Image

from fishsweep.cli import _parser
from fishsweep.study.document import parse_document
from fishsweep.study.study import check_study
from tests.pages import blocks_of, run_page
from tests.spatial.test_guide import GUIDE, save_the_readers_files
from tests.support import ROOT, cube_in

MANUAL = sorted(ROOT.glob("docs/**/*.md"))
PAGES = [ROOT / "README.md", ROOT / "config/README.md", ROOT / "envs/README.md", *MANUAL]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))


def links(page):
    """Each as a file and an anchor."""
    targets = re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    parts = [target.partition("#") for target in targets]
    return [((page.parent / file).resolve() if file else page, anchor) for file, _, anchor in parts]


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", ["README.md", "docs/guides/own-data.md"])
def test_a_page_runs_as_written(page, tmp_path):
    run_page(ROOT / page, tmp_path, until="cube")


def test_the_tutorial_ends_in_a_partial_rerun(tmp_path):
    run_page(ROOT / "docs/guides/getting-started.md", tmp_path, until="cube")
    cube = cube_in(tmp_path / "zoning/results/zoning")
    assert cube.points_computed == cube.points_reused == cube.status.size / 2


@each_page
def test_studies_pass_the_check(page, tmp_path, monkeypatch):
    """A part of a study is only parsed."""
    monkeypatch.chdir(tmp_path)
    if page == GUIDE:
        save_the_readers_files(tmp_path)
    for block in blocks_of(page):
        if block.file:
            block.save()
        if block.language == "yaml":
            document = parse_document(block.code, f"{page.name}, block at line {block.line}", tmp_path)
            if "sweeps" in document.content:
                assert check_study(document).sweeps


@each_page
def test_commands_exist(page):
    text = page.read_text("utf-8")
    for line in re.findall(r"^(?:    )?fishsweep ((?:run|plan|init|models|prune)\b.*)", text, re.MULTILINE):
        _parser().parse_args(shlex.split(line.partition(" -- ")[0], comments=True))
    targets = re.findall(r"^(\w+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert set(re.findall(r"(?:^    |`)make (\w+)", text, re.MULTILINE)) <= set(targets)


@each_page
def test_links_lead_somewhere(page):
    broken = [
        (file, anchor) for file, anchor in links(page) if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert not broken


def test_the_readme_lists_every_page():
    assert set(MANUAL) <= {file for file, _ in links(ROOT / "README.md")}


@pytest.mark.parametrize(
    "page", [page for page in MANUAL if page.parent.name != "development"], ids=lambda page: page.name
)
def test_pages_for_users_name_no_source_file_and_nothing_outside_the_project(page):
    assert not re.findall(r"\bsrc/\S*|\.\./shared\S*", page.read_text("utf-8"))


def test_the_querying_guide_leads_from_a_study_to_a_plot(tmp_path):
    plt.switch_backend("agg")
    names = run_page(ROOT / "docs/guides/querying.md", tmp_path)
    plt.close(names["figure"])
    assert len(pd.read_csv(tmp_path / "rates.csv")) == 2 * 9 * 40
    means = pd.read_csv(tmp_path / "results/rates/tables/means.csv")
    assert [line.get_label() for line in names["axes"].lines] == ["DIFF", "GWOFF"]
    assert [y for line in names["axes"].lines for y in line.get_ydata()] == pytest.approx(means.catch_mean.tolist())
    with Image.open(tmp_path / "catch.png") as image:
        assert image.size == (1200, 700)


@pytest.mark.parametrize("shown", ["\n```text\n5\n```\n", ""])
def test_a_page_that_shows_the_wrong_output_or_none_fails(tmp_path, shown):
    page = tmp_path / "page.md"
    page.write_text(f"```python\nx = 2\n```\n\nThen:\n\n```python\nprint(x + 2)\n```\n{shown}")
    with pytest.raises(AssertionError, match=r"(?s)page.md, line 7, shows.*but prints\n4"):
        run_page(page, tmp_path)


@pytest.mark.parametrize(("command", "shown"), [("models", "scale How coarsely ..."), ("plan none.yaml", "")])
def test_a_command_that_prints_something_else_or_fails_fails_its_page(tmp_path, command, shown):
    page = tmp_path / "page.md"
    page.write_text(f"```sh\nfishsweep {command}\n```\n\n```text\n{shown}\n```\n")
    with pytest.raises(AssertionError, match="but prints" if shown else "fishsweep plan none.yaml"):
        run_page(page, tmp_path)
