"""What a study still needs (its points less the store, and the products that are out of date), and the plan for it.

`status_of` and `batches_of` only read. `plan_run` writes, so its caller holds the output's lock.
"""

import math
import secrets
import shutil
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from fishsweep.source import source_digest
from fishsweep.study.study import Study
from fishsweep.study.sweep import Sweep
from fishsweep.sweep.output import OutputFolder
from fishsweep.sweep.planning.batches import Batch, Machine, Task, cut_batches, cut_tasks
from fishsweep.sweep.planning.plan import Plan, PlannedBatch, PlannedSweep, connect
from fishsweep.sweep.products import REPORT, STEPS, Products, ReportFile
from fishsweep.sweep.store.keys import KeyIndex, PointKeys, fingerprint
from fishsweep.sweep.store.lookup import count_older_points, locate

STAGES = (*STEPS, REPORT)  # where a run may stop
_ID_BYTES = 4
_LARGE_CUBE_BYTES = 2**29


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
        if not recompute and 0 < (older := count_older_points(output.store, sweep)) < sweep.size:
            note = (
                f"{older:,} of its {sweep.size:,} points date from before the last --recompute of this model, and the "
                "rest from after. If the change affects them, recompute this sweep, with any that share its points."
            )
            sweep = replace(sweep, notes=(*sweep.notes, note))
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
        [sweep.label_order, sweep.description, sweep.input_digests, sweep.attributes, sweep.notes, sweep.tables],
        repr([model.citation, model.outputs, model.dimensions, model.statuses]),
    )
    summary = fingerprint(
        cube,
        [source_digest("fishsweep.sweep.steps.summarise"), model.digest("summary")],
        [sweep.analysis.model_dump(), sweep.requests.model_dump()],
    )
    figures = fingerprint(summary, source_digest("fishsweep.sweep.steps.draw"), model.digest("figures"))
    return dict(zip(STEPS, (cube, summary, figures), strict=True))


def batches_of(study: Study, statuses: list[SweepStatus], machine: Machine) -> list[Batch]:
    """The missing points, cut into jobs. A model's sweeps share jobs, since each pays for imports and compiling."""
    tasks: dict[str, list[Task]] = defaultdict(list)
    models = {status.sweep.model.name: status.sweep.model for status in statuses}
    for position, status in enumerate(statuses):
        tasks[status.sweep.model.name] += cut_tasks(position, status.sweep, status.to_compute)
    machine = replace(machine, has_scheduler=study.scheduler is not None, models=sum(map(bool, tasks.values())))
    return [batch for name, model in models.items() for batch in cut_batches(tasks[name], machine, model)]


def plan_run(
    study: Study, machine: Machine, until: str = REPORT, finished: Sequence[PlannedSweep] = (), recompute: bool = False
) -> Plan:
    """The plan, written in a new folder of the output. `finished` are further sweeps, which have nothing left to do.

    With `recompute` it has every point computed, and the old ones are removed when Snakemake starts.
    """
    output, report = OutputFolder(study.output), ReportFile(study.output)
    statuses = status_of(study, recompute)
    if until == REPORT:
        report.check_is_ours()
    batches = batches_of(study, statuses, machine)
    if study.scheduler is not None and batches:
        connect(study.scheduler).close()
    for earlier in output.runs.glob("[0-9a-f]" * 2 * _ID_BYTES):
        shutil.rmtree(earlier, ignore_errors=True)
    folder, groups = output.runs / secrets.token_hex(_ID_BYTES), _groups(statuses, machine.cores)
    in_this_run = {sweep.name for sweep in study.sweeps} | {sweep.name for sweep in finished}
    reported = {name: name in in_this_run for name in study.names}
    plan = Plan(folder, until, study.scheduler, [], [], groups, reported, study.title, recompute)
    (plan.folder / "done").mkdir(parents=True)
    for number, batch in enumerate(batches):
        plan.put("batches", number, batch.tasks)
        points, seconds = sum(task.numbers.size for task in batch.tasks), sum(task.seconds for task in batch.tasks)
        model = statuses[batch.tasks[0].sweep].sweep.model.name
        plan.batches.append(PlannedBatch(model, points, seconds, batch.threads, batch.memory, batch.longest))
    for position, status in enumerate(statuses):
        _add_sweep(plan, position, status)
    for sweep in finished:
        for step in sweep.stamps:
            plan.marker(step, len(plan.sweeps)).touch()
        plan.sweeps.append(sweep)
    for number, group in enumerate(groups):
        for step in statuses[group[0]].current:
            plan.job_marker(step, number).touch()
    is_reportable = until == REPORT and not any(status.outdated for status in statuses)
    if is_reportable and report.is_current(report.stamp(reported, study.title)):
        plan.job_marker(REPORT).touch()
    plan.write()
    return plan


def _groups(statuses: list[SweepStatus], cores: int) -> list[list[int]]:
    """Imports take longer than most cubes do, so sweeps that need the same jobs share them, as far as cores allow."""
    alike: dict[object, list[int]] = defaultdict(list)
    for position, status in enumerate(statuses):
        sweep = status.sweep
        is_large = sweep.cube_bytes > _LARGE_CUBE_BYTES  # alone, in case it is killed for its memory
        alike[position if is_large else (sweep.model.name, status.outdated, status.stored < sweep.size)].append(
            position
        )
    parts = math.ceil(cores / max(1, sum(bool(statuses[group[0]].outdated) for group in alike.values())))
    return [group[first::parts] for group in alike.values() for first in range(min(parts, len(group)))]


def _add_sweep(plan: Plan, position: int, status: SweepStatus) -> None:
    sweep = status.sweep
    of_its_model = [number for number, batch in enumerate(plan.batches) if batch.model == sweep.model.name]
    plan.sweeps.append(
        PlannedSweep(
            name=sweep.name,
            points=sweep.size,
            to_compute=status.to_compute.size,
            batches=of_its_model if status.stored < sweep.size else [],
            steps=[step for step in status.outdated if STAGES.index(step) <= STAGES.index(plan.until)],
            stamps=status.stamps,
            notes=[*sweep.notes, *(f"{file} was damaged, and is removed." for file in status.damaged)],
        )
    )
    plan.put("sweeps", position, sweep)
    for step in status.current:
        plan.marker(step, position).touch()
    for file in status.damaged:
        file.unlink(missing_ok=True)
