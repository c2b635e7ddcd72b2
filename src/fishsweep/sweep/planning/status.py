"""What a study still needs: the grid less the store, and the products that are out of date. Only reads."""

from collections import defaultdict
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from fishsweep.source import source_digest
from fishsweep.study.study import Study
from fishsweep.study.sweep import Sweep
from fishsweep.sweep.output import OutputFolder
from fishsweep.sweep.products import STEPS, Products
from fishsweep.sweep.store.keys import KeyIndex, PointKeys, fingerprint
from fishsweep.sweep.store.lookup import locate


@dataclass(frozen=True)
class SweepStatus:
    sweep: Sweep
    stored: int
    to_compute: np.ndarray  # the points' numbers, ascending
    stamps: dict[str, str]  # by step
    outdated: tuple[str, ...]  # steps
    damaged: list[Path]

    @property
    def current(self) -> tuple[str, ...]:
        """The steps that need not be made again."""
        return STEPS[: len(STEPS) - len(self.outdated)]

    @property
    def shared(self) -> int:
        """Points that are not stored, but equal one that is computed for this sweep or an earlier one."""
        return self.sweep.size - self.stored - self.to_compute.size


def status_of(study: Study, recompute: bool = False) -> list[SweepStatus]:
    """What each sweep needs. With `recompute`, no point counts as stored."""
    output = OutputFolder(study.output)
    output.check()
    promised: dict[str, list[np.ndarray]] = defaultdict(list)  # by model: keys that earlier sweeps will compute
    statuses = []
    for sweep in study.sweeps:
        products = Products(output.path / sweep.name)
        products.check_is_ours()
        keys = PointKeys(sweep).all()
        index = KeyIndex(keys)
        located = locate(output.store, sweep, index)
        needed = (located.address < 0) | recompute
        stored = sweep.size - int(np.count_nonzero(needed[index.slot]))
        for earlier in promised[sweep.model.name]:
            needed[index.find(earlier)[1]] = False
        to_compute = np.sort(index.first[needed])
        promised[sweep.model.name].append(keys[to_compute])
        stamps = _stamps(sweep, keys)
        stale = (
            i for i, step in enumerate(STEPS) if stored < sweep.size or not products.is_current(step, stamps[step])
        )
        statuses.append(
            SweepStatus(sweep, stored, to_compute, stamps, STEPS[next(stale, len(STEPS)) :], located.damaged)
        )
    return statuses


def _stamps(sweep: Sweep, keys: np.ndarray) -> dict[str, str]:
    """For each step, a digest of all that it depends on."""
    model = sweep.model
    cube = fingerprint(
        source_digest("fishsweep.sweep.steps.collect"),
        sweep.code.folder,
        keys,
        [asdict(axis) for axis in sweep.axes],
        [sweep.label_order, sweep.description, sweep.input_digests, sweep.attributes, sweep.notes],
        repr([model.citation, model.outputs, model.dimensions, model.statuses]),
    )
    summary = fingerprint(
        cube,
        [source_digest("fishsweep.sweep.steps.summarise"), model.digest("summary")],
        [sweep.analysis.model_dump(), sweep.requests.model_dump()],
    )
    figures = fingerprint(summary, source_digest("fishsweep.sweep.steps.draw"), model.digest("figures"))
    return dict(zip(STEPS, (cube, summary, figures), strict=True))
