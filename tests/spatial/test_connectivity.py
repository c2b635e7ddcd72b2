import numpy as np
import pytest

from fishsweep.inputs.files import InputFiles
from fishsweep.spatial.study.connectivity import ConnectivityTable, read_connectivity
from fishsweep.spatial.study.study_map import StudyMap


@pytest.mark.parametrize(("edge_sites", "part"), [("whole", 1), ("prorated", 0.25)])
def test_a_site_that_the_map_cuts_short_may_receive_its_part_of_the_larvae(tmp_path, edge_sites, part):
    # Sites a and b have four cells each, c has one, and d none.
    (tmp_path / "sites.csv").write_text("site,x_km,y_km\na,1.5,0\nb,5.5,0\nc,9.5,0\nd,13.5,0\n")
    (tmp_path / "links.csv").write_text("source,a,b,c,d\n" + "".join(f"{site},1,1,1,1\n" for site in "abcd"))
    coast = StudyMap(None, [[1] * 9], 1, "square", InputFiles(tmp_path))
    table = ConnectivityTable(file="links.csv", sites="sites.csv", edge_sites=edge_sites)
    np.testing.assert_array_equal(read_connectivity("connectivity", table, coast).shares, [[1, 1, part]] * 3)
    assert "25% of the larvae that reach the map" in coast.notes[0]
    assert any("site c of sites.csv" in note for note in coast.notes) == (edge_sites == "whole")
