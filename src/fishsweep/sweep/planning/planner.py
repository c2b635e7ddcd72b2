"""Turn a checked study into the plan of a run. The caller holds the output's lock."""

import math
import secrets
import shutil
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from fishsweep.study.study import Study
from fishsweep.sweep.output import OutputFolder
from fishsweep.sweep.planning.batches import Batch, Machine, Task, cut_batches, cut_tasks
from fishsweep.sweep.planning.plan import Plan, PlannedBatch, PlannedSweep
from fishsweep.sweep.planning.status import Survey, survey_study
from fishsweep.sweep.products import REPORT, STEPS, ReportFile

STAGES = (*STEPS, REPORT)  # where a run may stop
_ID_BYTES = 4
_LARGE_CUBE_BYTES = 2**29


def batches_of(study: Study, surveys: list[Survey], machine: Machine) -> list[Batch]:
    """A model's sweeps share jobs, since each job pays for imports and perhaps for compiling."""
    tasks: dict[str, list[Task]] = defaultdict(list)
    models = {survey.sweep.model.name: survey.sweep.model for survey in surveys}
    for position, survey in enumerate(surveys):
        tasks[survey.sweep.model.name] += cut_tasks(position, survey.sweep, survey.to_compute)
    machine = replace(machine, has_scheduler=study.scheduler is not None, models=sum(map(bool, tasks.values())))
    return [batch for name, model in models.items() for batch in cut_batches(tasks[name], machine, model)]


def plan_run(study: Study, machine: Machine, until: str = REPORT, settled: Sequence[PlannedSweep] = ()) -> Plan:
    """`settled` are further sweeps, which have nothing left to do."""
    output, report = OutputFolder(study.output), ReportFile(study.output)
    surveys = survey_study(study)
    if until == REPORT:
        report.check_is_ours()
    batches = batches_of(study, surveys, machine)
    if study.scheduler is not None and batches:
        from fishsweep.sweep.steps.cluster import connect  # slow to import

        connect(study.scheduler).close()
    for earlier in output.runs.glob("[0-9a-f]" * 2 * _ID_BYTES):
        shutil.rmtree(earlier, ignore_errors=True)
    folder, groups = output.runs / secrets.token_hex(_ID_BYTES), _groups(surveys, machine.cores)
    in_this_run = {sweep.name for sweep in study.sweeps} | {sweep.name for sweep in settled}
    reported = {name: name in in_this_run for name in study.names}
    plan = Plan(folder, until, study.scheduler, [], [], groups, reported, study.title)
    (plan.folder / "done").mkdir(parents=True)
    for number, batch in enumerate(batches):
        plan.put("batches", number, batch.tasks)
        points, seconds = sum(task.numbers.size for task in batch.tasks), sum(task.seconds for task in batch.tasks)
        model = surveys[batch.tasks[0].sweep].sweep.model.name
        plan.batches.append(PlannedBatch(model, points, seconds, batch.threads, batch.memory, batch.longest))
    for position, survey in enumerate(surveys):
        _add_sweep(plan, position, survey)
    for sweep in settled:
        for step in sweep.stamps:
            plan.marker(step, len(plan.sweeps)).touch()
        plan.sweeps.append(sweep)
    for number, group in enumerate(groups):
        for step in surveys[group[0]].current:
            plan.job_marker(step, number).touch()
    is_reportable = until == REPORT and not any(survey.outdated for survey in surveys)
    if is_reportable and report.is_current(report.stamp(reported, study.title)):
        plan.job_marker(REPORT).touch()
    plan.write()
    return plan


def _groups(surveys: list[Survey], cores: int) -> list[list[int]]:
    """Imports take longer than most cubes do, so sweeps that need the same jobs share them, as far as cores allow."""
    alike: dict[object, list[int]] = defaultdict(list)
    for position, survey in enumerate(surveys):
        sweep = survey.sweep
        is_large = sweep.cube_bytes > _LARGE_CUBE_BYTES  # alone, in case it is killed for its memory
        alike[position if is_large else (sweep.model.name, survey.outdated, survey.stored < sweep.size)].append(
            position
        )
    parts = math.ceil(cores / max(1, sum(bool(surveys[group[0]].outdated) for group in alike.values())))
    return [group[first::parts] for group in alike.values() for first in range(min(parts, len(group)))]


def _add_sweep(plan: Plan, position: int, survey: Survey) -> None:
    sweep = survey.sweep
    of_its_model = [number for number, batch in enumerate(plan.batches) if batch.model == sweep.model.name]
    plan.sweeps.append(
        PlannedSweep(
            name=sweep.name,
            points=sweep.size,
            to_compute=survey.to_compute.size,
            batches=of_its_model if survey.stored < sweep.size else [],
            steps=[step for step in survey.outdated if STAGES.index(step) <= STAGES.index(plan.until)],
            stamps=survey.stamps,
            notes=[*sweep.notes, *(f"{file} was damaged, and is removed." for file in survey.damaged)],
        )
    )
    plan.put("sweeps", position, sweep)
    for step in survey.current:
        plan.marker(step, position).touch()
    for file in survey.damaged:
        file.unlink(missing_ok=True)
