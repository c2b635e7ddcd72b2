"""What `fishsweep plan` prints."""

import json
from typing import Any

import numpy as np
from rich import filesize

from fishsweep.console.terminal import duration, print_table, terminal
from fishsweep.study.study import Study
from fishsweep.sweep.batching import Batch, Machine
from fishsweep.sweep.planning import batches_of
from fishsweep.sweep.survey import Survey, survey_study

_KEY_BYTES = 16


def print_forecast(study: Study, machine: Machine, as_json: bool) -> None:
    surveys = survey_study(study)
    batches = batches_of(study, surveys, machine)
    forecasts = {survey.sweep.name: _forecast(position, survey, batches) for position, survey in enumerate(surveys)}
    for survey in surveys:
        for note in survey.sweep.notes:
            terminal(stderr=True).print(f"Note on {survey.sweep.name}: {note}", style="yellow")
    if as_json:
        print(json.dumps(forecasts, indent=2))
        return
    counts = ["points", "stored", "to_compute", "shared", "batches"]
    rows = [
        [name, *(each[key] for key in counts), *_time_and_disk(each), ", ".join(each["to_make"]) or "nothing"]
        for name, each in forecasts.items()
    ]
    print_table(terminal(), ["sweep", *(key.replace("_", " ") for key in counts), "CPU time", "disk", "to make"], rows)
    if batches:
        _print_totals(forecasts, len(batches))
    if any(survey.shared for survey in surveys):
        print("A shared point equals one that is computed elsewhere in this study.")


def _print_totals(forecasts: dict[str, dict[str, Any]], batches: int) -> None:
    seconds, size = (sum(each[key] for each in forecasts.values()) for key in ("cpu_seconds", "disk_bytes"))
    unknown = [name for name, each in forecasts.items() if each["to_compute"] and not each["cost_is_known"]]
    time, disk = ("at least", "at least") if unknown else ("roughly", "up to")
    needs = f"{time} {duration(seconds)} of computing, and {disk} {filesize.decimal(size)} on disk"
    print(f"\nBatches: {batches:,}, with {needs}.")
    if unknown:
        print(f"What a function of your own costs is unknown until it runs: {', '.join(unknown)} may take far more.")
    print("Compiling, cubes and figures take time besides.")


def _forecast(position: int, survey: Survey, batches: list[Batch]) -> dict[str, Any]:
    sweep = survey.sweep
    own = [[task for task in batch.tasks if task.sweep == position] for batch in batches]
    sizes = np.array([block.cost.output_bytes for block in sweep.blocks])
    in_store = np.bincount(survey.to_compute // sweep.block_size, minlength=sizes.size) @ (sizes + _KEY_BYTES)
    return {
        "points": sweep.size,
        "stored": survey.stored,
        "to_compute": survey.to_compute.size,
        "shared": survey.shared,
        "batches": sum(map(bool, own)),
        "cpu_seconds": round(sum(task.seconds for tasks in own for task in tasks), 3),
        "disk_bytes": int(in_store) + sweep.cube_bytes * ("cube" in survey.outdated),
        "cost_is_known": sweep.model.knows_its_cost,  # if not, the two above are only lower bounds
        "to_make": list(survey.outdated),
    }


def _time_and_disk(forecast: dict[str, Any]) -> tuple[str, str]:
    seconds, size = forecast["cpu_seconds"], forecast["disk_bytes"]
    time, disk = (duration(seconds), filesize.decimal(size)) if forecast["cost_is_known"] else ("unknown", "unknown")
    return time if forecast["to_compute"] else "-", disk if size else "-"
