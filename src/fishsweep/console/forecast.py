"""What `fishsweep plan` prints."""

import json
from typing import Any

import numpy as np

from fishsweep.console.terminal import byte_size, duration, print_table, terminal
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
        seconds, size = (sum(each[key] for each in forecasts.values()) for key in ("cpu_seconds", "disk_bytes"))
        needs = f"roughly {duration(seconds)} of computing, and up to {byte_size(size)} on disk"
        print(f"\nBatches: {len(batches):,}, with {needs}.")
        print("Compiling, cubes and figures take time besides.")
    if any(survey.shared for survey in surveys):
        print("A shared point equals one that is computed elsewhere in this study.")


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
        "to_make": list(survey.outdated),
    }


def _time_and_disk(forecast: dict[str, Any]) -> tuple[str, str]:
    seconds, size = forecast["cpu_seconds"], forecast["disk_bytes"]
    return duration(seconds) if forecast["to_compute"] else "-", byte_size(size) if size else "-"
