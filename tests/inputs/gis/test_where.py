"""`where` that leaves values out."""

import pytest
import shapely
from pydantic import ValidationError

from fishsweep.errors import InputError

KINDS, ZONES = ["SMR", "SMCA", "Special Closure", None], [1, 2, 2, 1]


@pytest.fixture(params=["layer", "table"])
def area_km2(request, maps):
    """The area that `where` keeps, of four features of 0.1, 0.2, 0.4 and 0.8 km2; and the notes."""
    areas, keys = [0.1, 0.2, 0.4, 0.8], {}
    if request.param == "layer":
        shapes = [shapely.box(x, 0, x + area, 1) for x, area in enumerate(areas)]
        file = maps.vector("a.gpkg", shapes, Type=KINDS, zone=ZONES)
    else:
        rows = [(1 + x, 2, areas[x], KINDS[x] or "", ZONES[x]) for x in range(4)]
        file, keys = maps.points("a.csv", rows, "lon,lat,reef_km2,Type,zone"), {"column": "reef_km2"}
    return lambda **where: (
        round(maps.habitat_km2(file, where=where, **keys), 6),
        maps.habitat(file, where=where, **keys)[1],
    )


def test_not_leaves_values_out_and_keeps_empty_cells(area_km2):
    area, notes = area_km2(type={"not": ["smca", "Special Closure"]})
    assert area == 0.9
    assert "keeps the 1 feature with no value for type" in notes[0]
    assert area_km2(Type=["SMR", "SMCA"]) == (0.3, [])
    assert area_km2(Type={"not": "SMCA"}, zone={"not": 1.0}) == (0.4, [])


def test_a_misspelt_value_is_noted_or_refused(area_km2):
    assert "no feature has Type = 'SMCB'" in area_km2(Type={"not": ["SMR", "SMCB"]})[1][0]
    with pytest.raises(InputError, match=r"leaves out nothing\. Did you mean 'Special Closure'"):
        area_km2(Type={"not": "Special Closures"})
    with pytest.raises(InputError, match="no feature has zone other than '1' or '2'"):
        area_km2(zone={"not": [1, 2]})
    with pytest.raises(ValidationError, match="Allowed: not"):
        area_km2(zone={"except": 1})
