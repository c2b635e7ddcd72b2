"""Turn a checked study into the plan of a run. The caller holds the output's lock."""

import secrets
import shutil
from collections import defaultdict
from dataclasses import replace

from fishsweep.study.study import Study
from fishsweep.sweep.batching import Batch, Machine, Task, cut_batches, cut_tasks
from fishsweep.sweep.output import OutputFolder
from fishsweep.sweep.plan import Plan, PlannedBatch, PlannedSweep
from fishsweep.sweep.products import STEPS
from fishsweep.sweep.survey import Survey, survey_study

_ID_BYTES = 4


def batches_of(study: Study, surveys: list[Survey], machine: Machine) -> list[Batch]:
    """A model's sweeps share jobs, since each job pays for imports and perhaps for compiling."""
    tasks: dict[str, list[Task]] = defaultdict(list)
    for position, survey in enumerate(surveys):
        tasks[survey.sweep.model.name] += cut_tasks(position, survey.sweep, survey.to_compute)
    machine = replace(machine, has_scheduler=study.scheduler is not None)
    return [batch for of_one_model in tasks.values() for batch in cut_batches(of_one_model, machine)]


def plan_run(study: Study, machine: Machine, until: str = STEPS[-1]) -> Plan:
    output = OutputFolder(study.output)
    surveys = survey_study(study)
    batches = batches_of(study, surveys, machine)
    if study.scheduler is not None and batches:
        from fishsweep.sweep.cluster import connect  # slow to import

        connect(study.scheduler).close()
    for earlier in output.runs.glob("[0-9a-f]" * 2 * _ID_BYTES):
        shutil.rmtree(earlier, ignore_errors=True)
    plan = Plan(output.runs / secrets.token_hex(_ID_BYTES), until, study.scheduler, [], [])
    (plan.folder / "done").mkdir(parents=True)
    for number, batch in enumerate(batches):
        plan.put("batches", number, batch.tasks)
        points, seconds = sum(task.numbers.size for task in batch.tasks), sum(task.seconds for task in batch.tasks)
        model = surveys[batch.tasks[0].sweep].sweep.model.name
        plan.batches.append(PlannedBatch(model, points, seconds, batch.threads, batch.memory))
    for position, survey in enumerate(surveys):
        _add_sweep(plan, position, survey)
    plan.write()
    return plan


def _add_sweep(plan: Plan, position: int, survey: Survey) -> None:
    sweep = survey.sweep
    of_its_model = [number for number, batch in enumerate(plan.batches) if batch.model == sweep.model.name]
    plan.sweeps.append(
        PlannedSweep(
            name=sweep.name,
            points=sweep.size,
            to_compute=survey.to_compute.size,
            batches=of_its_model if survey.stored < sweep.size else [],
            steps=[step for step in survey.outdated if STEPS.index(step) <= STEPS.index(plan.until)],
            stamps=survey.stamps,
            notes=[*sweep.notes, *(f"{file} was damaged, and is removed." for file in survey.damaged)],
        )
    )
    plan.put("sweeps", position, sweep)
    for step in STEPS[: len(STEPS) - len(survey.outdated)]:
        plan.marker(step, position).touch()
    for file in survey.damaged:
        file.unlink(missing_ok=True)
