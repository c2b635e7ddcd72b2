"""Turn a checked study into the plan of a run. The caller holds the output's lock."""

import secrets
import shutil

from fishsweep.study.study import Study
from fishsweep.sweep.batching import Task, cut_batches, cut_tasks, threads_per_batch
from fishsweep.sweep.output import OutputFolder
from fishsweep.sweep.plan import Plan, PlannedBatch, PlannedSweep
from fishsweep.sweep.products import STEPS
from fishsweep.sweep.survey import Survey, survey_study


def plan_run(study: Study, cores: int, until: str = STEPS[-1]) -> Plan:
    output = OutputFolder(study.output)
    surveys = survey_study(study)
    shutil.rmtree(output.runs, ignore_errors=True)
    plan = Plan(output.runs / secrets.token_hex(4), until, [], [])
    batches = {model: _add_batches(plan, tasks, cores) for model, tasks in _tasks_by_model(surveys).items()}
    (plan.folder / "done").mkdir(parents=True)
    for position, survey in enumerate(surveys):
        sweep = survey.sweep
        plan.sweeps.append(
            PlannedSweep(
                name=sweep.name,
                points=sweep.size,
                to_compute=survey.to_compute.size,
                batches=batches[sweep.model.name] if survey.stored < sweep.size else [],
                steps=[step for step in survey.outdated if STEPS.index(step) <= STEPS.index(until)],
                stamps=survey.stamps,
                notes=[*sweep.notes, *(f"{file} was damaged, and is removed." for file in survey.damaged)],
            )
        )
        plan.put("sweeps", position, sweep)
        for step in STEPS[: len(STEPS) - len(survey.outdated)]:
            plan.marker(step, position).touch()
        for file in survey.damaged:
            file.unlink(missing_ok=True)
    plan.write()
    return plan


def _tasks_by_model(surveys: list[Survey]) -> dict[str, list[Task]]:
    """A model's sweeps share jobs, since each job pays for imports and perhaps for compiling."""
    tasks: dict[str, list[Task]] = {}
    for position, survey in enumerate(surveys):
        tasks.setdefault(survey.sweep.model.name, []).extend(cut_tasks(position, survey.sweep, survey.to_compute))
    return tasks


def _add_batches(plan: Plan, tasks: list[Task], cores: int) -> list[int]:
    first = len(plan.batches)
    for batch in cut_batches(tasks, cores):
        plan.put("batches", len(plan.batches), batch)
        points, seconds = sum(task.numbers.size for task in batch), sum(task.seconds for task in batch)
        plan.batches.append(PlannedBatch(points, seconds, min(threads_per_batch(cores), len(batch))))
    return list(range(first, len(plan.batches)))
