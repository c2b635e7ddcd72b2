"""The same thing has the same colour, whatever stands beside it."""

import numpy as np
from matplotlib.colors import to_hex

from fishsweep.models.herring.figures import COLOURS
from fishsweep.models.scale.figures.panels import STRATEGY_STYLES
from fishsweep.plots.colours import NOTHING, axis_colours, label_colours
from tests.support import cube_in, run_sweep


def test_a_models_label_keeps_its_colour_alone_and_in_any_order():
    assert label_colours("strategy", np.array(["UE"])) == [STRATEGY_STYLES["UE"]["color"]]
    assert label_colours("behaviour", ["GWOFF", "DIFF"]) == [COLOURS["GWOFF"], COLOURS["DIFF"]]
    assert label_colours("fleet", ["trawl", "sport"])[1] == label_colours("fleet", ["sport", "commercial"])[0]


def test_many_labels_all_differ_and_adding_one_changes_no_other():
    labels = ["none", "sport", *(f"fleet {number}" for number in range(70))]
    colours = label_colours("fleet", labels)
    assert len(set(map(to_hex, colours))) == len(labels)
    assert label_colours("fleet", labels[:5]) == colours[:5]


def test_numbers_run_from_light_to_dark():
    assert np.argsort([-sum(colour) for colour in label_colours("phi", [5, 0.1, 2])]).tolist() == [1, 2, 0]


def test_sweeps_that_share_their_proposals_agree_on_colours(tmp_path):
    fixed = {"habitat": [1, 1], "stocks": "lingcod", "proposals": {"a": [1, 0], "open": None, "b": [0, 1]}}
    whole, part = (
        axis_colours(cube_in(run_sweep(tmp_path, model="edom", grid={"proposal": names}, fixed=fixed)), "proposal")
        for names in (["open", "a", "b"], ["b", "open"])
    )
    assert whole == part
    assert [whole["a"], whole["b"], whole["open"]] == [*label_colours("proposal", ["a", "b"]), NOTHING]
