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
from fishsweep.sweep.planning.batches import Batch, Machine, Task, check_position, cut_batches, cut_tasks
from fishsweep.sweep.planning.plan import Plan, PlannedBatch, PlannedSweep, connect
from fishsweep.sweep.products import REPORT, STEPS, Products, ReportFile, check_cube
from fishsweep.sweep.store.keys import KeyIndex, PointKeys, fingerprint
from fishsweep.sweep.store.lookup import count_older_points, locate

STAGES = (*STEPS, REPORT)  # where a run may stop
_ID_BYTES = 4
_LARGE_CUBE_BYTES = 2**29


@dataclass(frozen=True)
class PointStatus:
    """The points of a sweep, or those of its check, against the store."""

    sweep: Sweep
    stored: int
    to_compute: np.ndarray  # the points' numbers, ascending
    digest: str  # of all their keys
    damaged: list[Path]

    @property
    def shared(self) -> int:
        """Points that are not stored, but equal one that this run computes anyway."""
        return self.sweep.size - self.stored - self.to_compute.size


@dataclass(frozen=True)
class SweepStatus:
    sweep: Sweep
    points: PointStatus
    check: PointStatus | None
    stamps: dict[str, str]  # by step
    outdated: tuple[str, ...]  # steps
    lacks_points: bool  # its own, or its check's

    @property
    def current(self) -> tuple[str, ...]:
        """The steps that need not be made again."""
        return STEPS[: len(STEPS) - len(self.outdated)]


def status_of(study: Study, recompute: bool = False) -> list[SweepStatus]:
    """What each sweep needs. With `recompute`, no point counts as stored."""
    output = OutputFolder(study.output)
    output.check()
    promised: dict[str, list[np.ndarray]] = defaultdict(list)  # by model: keys that earlier sweeps will compute

    def look_up(sweep: Sweep) -> PointStatus:
        keys = PointKeys(sweep).all()
        index = KeyIndex(keys)
        located = locate(output.store, sweep, index)
        needed = (located.address < 0) | recompute
        stored = sweep.size - int(np.count_nonzero(needed[index.slot]))
        for earlier in promised[sweep.model.name]:
            needed[index.find(earlier)[1]] = False
        to_compute = np.sort(index.first[needed])
        promised[sweep.model.name].append(keys[to_compute])
        return PointStatus(sweep, stored, to_compute, fingerprint(keys), located.damaged)

    statuses = []
    # Checks come after all sweeps, so that a point which both need counts as a sweep's.
    for points in [look_up(sweep) for sweep in study.sweeps]:
        sweep, products = points.sweep, Products(output.path / points.sweep.name)
        products.check_is_ours(*([check_cube(sweep.check.name)] if sweep.check else []))
        if not recompute and (note := _note_on_older_points(output, sweep)):
            sweep = replace(sweep, notes=(*sweep.notes, note))
        check = look_up(sweep.check) if sweep.check else None
        both = [points, check] if check else [points]
        stamps, lacks_points = _stamps(sweep, both), any(each.stored < each.sweep.size for each in both)
        stale = (i for i, step in enumerate(STEPS) if lacks_points or not products.is_current(step, stamps[step]))
        statuses.append(SweepStatus(sweep, points, check, stamps, STEPS[next(stale, len(STEPS)) :], lacks_points))
    return statuses


def _note_on_older_points(output: OutputFolder, sweep: Sweep) -> str:
    """Empty unless some of its points, or of its check's, date from before the last `--recompute` and some do not."""
    older = count_older_points(output.store, sweep)
    which = f"{older:,} of its {sweep.size:,} points"
    size = sweep.size
    if sweep.check and older in (0, size):
        older, size = older + count_older_points(output.store, sweep.check), size + sweep.check.size
        which = f"{older:,} of the {size:,} points of the sweep and its {sweep.check.name} check"
    if older in (0, size):
        return ""
    return (
        f"{which} date from before the last --recompute of this model, and the "
        "rest from after. If the change affects them, recompute this sweep, with any that share its points."
    )


def _stamps(sweep: Sweep, cubes: list[PointStatus]) -> dict[str, str]:
    """For each step, a digest of all that it depends on. `cubes` are the sweep's points, and then its check's."""
    model = sweep.model
    cube = fingerprint(
        source_digest("fishsweep.sweep.steps.collect"),
        sweep.code.folder,
        [[each.digest, each.sweep.description, [asdict(axis) for axis in each.sweep.axes]] for each in cubes],
        [sweep.label_order, sweep.input_digests, sweep.attributes, sweep.notes, sweep.tables],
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
        tasks[status.sweep.model.name] += cut_tasks(position, status.sweep, status.points.to_compute)
        if check := status.check:
            tasks[status.sweep.model.name] += cut_tasks(check_position(position), check.sweep, check.to_compute)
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
    by_position = dict(enumerate(status.sweep for status in statuses))
    by_position |= {check_position(position): sweep.check for position, sweep in by_position.items() if sweep.check}
    for position, resolved in by_position.items():
        plan.put("sweeps", position, resolved)
    for number, batch in enumerate(batches):
        plan.put("batches", number, batch.tasks)
        points, seconds = sum(task.numbers.size for task in batch.tasks), sum(task.seconds for task in batch.tasks)
        model = by_position[batch.tasks[0].sweep].model.name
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
        alike[position if is_large else (sweep.model.name, status.outdated, status.lacks_points)].append(position)
    parts = math.ceil(cores / max(1, sum(bool(statuses[group[0]].outdated) for group in alike.values())))
    return [group[first::parts] for group in alike.values() for first in range(min(parts, len(group)))]


def _add_sweep(plan: Plan, position: int, status: SweepStatus) -> None:
    sweep, check = status.sweep, status.check
    damaged = dict.fromkeys([*status.points.damaged, *(check.damaged if check else ())])
    of_its_model = [number for number, batch in enumerate(plan.batches) if batch.model == sweep.model.name]
    plan.sweeps.append(
        PlannedSweep(
            name=sweep.name,
            points=sweep.size,
            to_compute=status.points.to_compute.size,
            batches=of_its_model if status.lacks_points else [],
            steps=[step for step in status.outdated if STAGES.index(step) <= STAGES.index(plan.until)],
            stamps=status.stamps,
            notes=[*sweep.notes, *(f"{file} was damaged, and is removed." for file in damaged)],
            check=check.sweep.name if check else "",
            check_points=check.sweep.size if check else 0,
            check_to_compute=check.to_compute.size if check else 0,
        )
    )
    for step in status.current:
        plan.marker(step, position).touch()
    for file in damaged:
        file.unlink(missing_ok=True)
