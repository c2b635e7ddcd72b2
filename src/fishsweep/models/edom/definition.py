"""EDOM as the sweep engine sees it."""

from fishsweep.models.contract import Model
from fishsweep.models.edom.parameters import EdomAnalysis, EdomParameters
from fishsweep.models.edom.resolution import resolve
from fishsweep.models.maps.declaration import COLUMNS, DIMENSIONS, OUTPUTS, WARNINGS, estimate

MODEL = Model(
    name="edom",
    question="What would each MPA proposal do to each stock and fleet?",
    citation=(
        'Walters, Hilborn and Costello, "Comparison of marine protected area policies using a multispecies, '
        'multigear equilibrium optimization model (EDOM)"'
    ),
    package=__package__,
    parameters=EdomParameters,
    analysis=EdomAnalysis,
    columns=COLUMNS,
    outputs=OUTPUTS,
    dimensions=DIMENSIONS,
    warnings=WARNINGS,
    resolve=resolve,
    estimate=estimate,
    reads_samples=True,
)
