"""The guides' examples run, and print what the pages show."""

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from PIL import Image

from tests.pages import run_page
from tests.support import ROOT


def test_the_querying_guide_leads_from_a_study_to_a_plot(tmp_path):
    plt.switch_backend("agg")
    names = run_page(ROOT / "docs/querying.md", tmp_path)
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
