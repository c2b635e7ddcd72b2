import pytest

from fishsweep.errors import InputError
from fishsweep.study.study import check_study, open_study

STUDY = """sweeps:
  s:
    model: halo
    grid: {lease_fraction: [0, 1], variant: [proof, published], fine: 100}
    sample: {n: 4, ranges: {price: [1, 2]}}
    analysis:
      %s
"""


def checked(tmp_path, analysis):
    (tmp_path / "s.yaml").write_text(STUDY % analysis)
    return check_study(open_study(tmp_path / "s.yaml"), tmp_path / "results").sweeps[0]


@pytest.mark.parametrize(
    ("analysis", "message"),
    [
        ("plot: []", r"line 7.*Did you mean 'plots'"),
        ("figures: heatmaps", r"analysis.figures: .*Did you mean 'heat_maps'.*lease_map.*For any model: variance_sh"),
        ("figures: [scatter, fleet]", r"figures\[1\].*Did you mean 'fleets'"),
        ("figures: []", "it is empty"),
        ("plots:\n        - x: price\n          y: biomas", r"line 9.*plots\[0\].y.*Did you mean 'biomass'"),
        ("plots:\n        y: biomass\n        x: prise", r"line 9.*plots.x.*Did you mean 'price'"),
        ("plots: {x: price}", "plots.y: this key is needed"),
        ("plots: {x: price, y: biomass, colour: fine}", "unknown key"),
        ("plots: {x: fine, y: variant}", "add 'hue: OUTPUT' for a heat map"),
        ("plots: {x: fine, y: biomass, row: fine}", "already the plot's x"),
        ("plots: {x: fine, y: biomass, hue: price}", "'price' is sampled"),
        ("plots: {x: fine, y: price}", "is a parameter"),
        ("plots: {x: fine, y: biomass_by_year}", "has a value for each year"),
        ("best: {axis: variant}", "either 'maximise' or 'minimise'"),
        ("best: {axis: lease, maximise: biomass}", "Did you mean 'lease_fraction'"),
        ("best: {axis: fine, maximise: biomass}", "has one value"),
        ("best: [{axis: variant, maximise: biomass}, {axis: variant, minimise: biomass}]", "already asked for"),
    ],
)
def test_a_bad_request_is_refused_with_advice(tmp_path, analysis, message):
    with pytest.raises(InputError, match=message):
        checked(tmp_path, analysis)


def test_the_model_sees_only_its_own_figures(tmp_path):
    sweep = checked(tmp_path, "figures: [Heat maps, fleets, heat_maps]")
    assert sweep.requests.figures == ["heat_maps", "fleets"]
    assert sweep.analysis.figures == ["fleets"]
