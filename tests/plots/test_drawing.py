import re

import numpy as np

from fishsweep.analysis.summary import file_stem
from fishsweep.plots.axes import spread_out
from fishsweep.plots.colours import BLUE
from fishsweep.plots.drawing import Drawing, LeftOut, draw_wanted
from fishsweep.plots.panels import draw_line
from fishsweep.plots.theme import new_figure, save, themed


def test_file_names_stay_in_their_folder_and_apart():
    assert file_stem("../A/b $c", taken=[]) == "_a_b_c"
    assert file_stem("a/b", taken=["a_b", "a_b-2"]) == "a_b-3"


def test_a_label_is_not_read_as_mathematics(tmp_path):
    with themed():
        save(new_figure(1, r"from $\notacommand{ to $5"), tmp_path / "a.b")
    assert {file.name for file in tmp_path.iterdir()} == {"a.b.png", "a.b.pdf"}


def test_a_line_is_not_drawn_across_a_missing_value():
    panel = new_figure(1, "").subplots()
    draw_line(panel, range(5), [1, 2, np.nan, 4, 5], BLUE)
    assert [line.get_xdata().tolist() for line in panel.lines] == [[0, 1], [3, 4]]


def test_a_choice_of_lines_keeps_the_ends_and_the_reference():
    assert spread_out(list(range(21)), 3, keep=1) == [0, 1, 20]
    assert spread_out([5, 6], 3) == [5, 6]


def test_a_letter_that_the_cut_down_font_lacks_comes_from_the_whole_one(tmp_path):
    """A missing glyph would warn, and warnings are errors here."""
    with themed():
        save(new_figure(1, "Sambro", "Ловозеро, φ"), tmp_path / "a")
    fonts = re.findall(rb"/FontName /\w+\+([\w-]+)", (tmp_path / "a.pdf").read_bytes())
    assert sorted(fonts) == [b"DejaVuSans", b"DejaVuSans", b"DejaVuSans-Bold"]


def test_only_wanted_figures_are_drawn_and_a_reason_gets_its_figures_name():
    drawing = Drawing("map-north", new_figure(1, ""), "")
    kinds = {"map": [drawing], "curve": ["there is no axis"], "bars": ["nobody fishes"]}
    assert list(draw_wanted(kinds, ["bars", "map"], kinds.get)) == [drawing, LeftOut("bars", "nobody fishes")]
    assert [item.name for item in draw_wanted(kinds, None, kinds.get)] == ["map-north", "curve", "bars"]
