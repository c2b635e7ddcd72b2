"""What a model tells the sweep engine. docs/development/extending.md walks through adding one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from fishsweep.fields import Parameters, Section
from fishsweep.inputs.files import InputFiles
from fishsweep.models.points import NOT_CONVERGED, NOT_FINITE, OK, RAISED
from fishsweep.models.versions import CodeVersion, recorded_version
from fishsweep.source import source_digest

if TYPE_CHECKING:
    import xarray as xr

GENERIC = "fishsweep.models.generic"


@dataclass(frozen=True)
class Quantity:
    """An output, or one of the outputs' own dimensions."""

    units: str
    long_name: str
    dims: tuple[str, ...] = ()
    missing: str = ""  # when NaN is the right value; without this, a NaN fails the point


@dataclass(frozen=True)
class Inputs:
    """What `resolve` makes of the parameters: all that `compute` will see, and so all that is keyed.

    `values` holds numbers, text, None, arrays, and lists, mappings and records (frozen dataclasses) of these,
    all keyed by their content. A column may hold any of them too, as an array of objects: see `column_of`.
    A file appears as what was read from it, and a parameter that these points ignore does not appear.
    """

    values: Mapping[str, Any]
    random: bool = False
    ignored: Mapping[str, str] = field(default_factory=dict)  # parameter -> "... is ignored because <this>"
    # The order of labels as typed, by dimension. It is not keyed, so `compute` gets mappings sorted.
    label_order: Mapping[str, Sequence[str]] = field(default_factory=dict)
    notes: Sequence[str] = ()  # warnings about the input, for the user
    attributes: Mapping[str, str] = field(default_factory=dict)  # for the cube, such as its map's projection
    # Makes tables about the input, for tables/NAME.csv: by name, their columns by heading. They are not keyed.
    tables: Callable[[], Mapping[str, Mapping[str, Sequence[Any]]]] = dict


def column_of(make: Callable[..., Any], *columns: Any) -> np.ndarray:
    """A column of arrays or records: `make(*values)` at each point, in the shape to which `columns` broadcast.

    The columns given hold numbers or text. `make` is called once for each distinct combination of them.
    """
    broadcast, made = np.broadcast_arrays(*columns), cache(make)
    column = np.empty(broadcast[0].shape, object)
    for index in np.ndindex(column.shape):
        column[index] = made(*(each.item(*index) for each in broadcast))
    return column


@dataclass(frozen=True)
class Cost:
    """A rough cost of one point, for cutting work into batches. It never affects a result."""

    seconds: float
    output_bytes: int
    working_bytes: int = 0  # the memory that computing it takes, if that is more than a few megabytes


@dataclass(frozen=True)
class Check:
    """Further points with which a sweep checks its own, such as one of its scenarios on a finer map.

    They are stored like any others, and gathered in NAME.zarr. If they cannot be solved, the sweep gets a note.
    """

    name: str  # what is checked, in one word: "the NAME is unchecked"
    grid: Mapping[str, list[Any]] = field(default_factory=dict)  # in place of the sweep's grid and sample
    fixed: Mapping[str, Any] = field(default_factory=dict)  # in addition to the sweep's, or in their place
    condition: str = ""  # completes "the study cannot be solved ...", as in "with cells of 0.5 km"
    obstacle: str = ""  # if the model knows that it cannot be made: "the NAME is unchecked, because <this>"


# It gets the parameters of a sweep's first point, its analysis options, and a way to get its cube without outputs.
ChooseCheck = Callable[[Any, Any, Callable[[], "xr.Dataset"]], Check | None]


@dataclass(frozen=True)
class Model:
    """A model's definition. Its package has three more modules, imported only by the job that needs each:

    model.py     compute(Points) -> Results
    summary.py   summarise(cube, options) -> Summary
    figures.py   draw(cube, summary, options) -> Iterator[Drawing | LeftOut]

    It may leave out the last two. A built-in model keeps them as analysis/summary.py and figures/__init__.py.
    If the model has `choose_check`, summary.py also has summarise_check(cube, the check's cube) -> Summary.
    """

    name: str
    question: str
    citation: str
    package: str
    parameters: type[Parameters]
    # Parameters that may differ within one call of `compute`. `resolve` gets each as an array that
    # broadcasts against the others (or as None), and `compute` as one entry per point, swept or not.
    columns: frozenset[str]
    outputs: Mapping[str, Quantity]
    resolve: Callable[[dict[str, Any], InputFiles], Inputs]
    estimate: Callable[[Mapping[str, Any]], Cost]  # from Inputs.values
    grouped: tuple[str, ...] = ()  # columns whose points share work, and so stay in one call
    dimensions: Mapping[str, Quantity] = field(default_factory=dict)
    warnings: Mapping[int, str] = field(default_factory=dict)  # status 1 to 99 -> its one_word meaning
    analysis: type[Section] = Section  # the `options` above, from the sweep's `analysis` key
    reads_samples: bool = False  # whether `summarise` and `draw` are also for cubes with a `sample` dimension
    releases_gil: bool = True  # if not, its points need processes, not threads, to share the cores
    knows_its_cost: bool = True  # if not, `estimate` gives only the least that a point can cost
    choose_check: ChooseCheck | None = None

    def load(self, module: str) -> Any:
        """Import one of the three modules."""
        return import_module(self._module_name(module))

    def digest(self, module: str) -> str:
        """Of the code of one of the three modules, and of all that it imports from its own package."""
        return source_digest(self._module_name(module))

    def code_version(self) -> CodeVersion:
        """The digest of the code that computes points, and the folders of the store that it may use."""
        digest = self.digest("model")
        return recorded_version(self.name, digest) if self.is_built_in else CodeVersion(digest, digest)

    def _module_name(self, module: str) -> str:
        name = f"{self.package}.{module}"
        if module == "model" or find_spec(name):
            return name
        has_folder = module == "summary" and self.is_built_in and find_spec(f"{self.package}.analysis")
        return f"{self.package}.analysis.summary" if has_folder else GENERIC

    @property
    def is_built_in(self) -> bool:
        return self.package.startswith(f"{__package__}.")

    @property
    def statuses(self) -> dict[int, str]:
        failures = {NOT_CONVERGED: "not_converged", NOT_FINITE: "not_finite", RAISED: "raised"}
        return {OK: "ok", **self.warnings, **failures}
