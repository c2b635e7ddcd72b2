import pandas as pd

from fishsweep.analysis.summary import write_table


def test_labels_never_become_formulas_and_numbers_stay_numbers(tmp_path):
    write_table(pd.DataFrame({"label": ["=1+1", "@x", "reef"], "value": [-1.5, 0.1, 2]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().split() == ["label,value", "'=1+1,-1.5", "'@x,0.1", "reef,2"]
