"""What each command does, once its arguments are parsed."""

import json
import shlex
from argparse import Namespace
from contextlib import nullcontext, suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from rich import filesize

from fishsweep.cli.listings import print_model, print_models
from fishsweep.cli.running import checked_cores, run_study
from fishsweep.cli.terminal import check_label, duration, print_table, terminal
from fishsweep.errors import InputError
from fishsweep.models.registry import find_model
from fishsweep.study.study import DEFAULT_STUDY, Outline, Study, check_study, open_study
from fishsweep.sweep.output import OutputFolder
from fishsweep.sweep.planning.batches import Batch, Machine, check_position
from fishsweep.sweep.planning.planner import PointStatus, SweepStatus, batches_of, status_of
from fishsweep.sweep.runner.launch import snakemake_options
from fishsweep.sweep.runner.lock import claim
from fishsweep.sweep.store import pruning

_SCHEMA = "study.schema.json"
_KEY_BYTES = 16


def run(given: Namespace) -> None:
    outline = Outline(open_study(given.study), given.output, given.only)
    run_study(
        outline, terminal(), given.cores, given.until, given.profile, given.snakemake, given.verbose, given.recompute
    )


def plan(given: Namespace) -> None:
    study = check_study(open_study(given.study), given.output, given.only)
    slots = snakemake_options(given.profile, ["--dry-run"]).queue_slots if given.profile else None
    _print_plan(study, Machine(checked_cores(given.cores), slots), given.json, given.recompute)


def prune(given: Namespace) -> None:
    studies = [check_study(open_study(path), given.output) for path in given.studies or [None]]
    if len({study.output.resolve() for study in studies}) > 1:
        raise InputError("These studies have different outputs. Prune each apart, or name one with --output.")
    output, sweeps = OutputFolder(studies[0].output), [sweep for study in studies for sweep in study.sweeps]
    output.check()
    with claim(output) if given.remove and output.store.exists() else nullcontext():
        usages = pruning.prune(output, sweeps, given.remove)
    if not usages:
        print(f"Nothing is stored in {output.path}.")
        return
    rows: list[list[str | int]] = []
    for each in usages:
        code = "in use" if each.is_current else "other"
        rows.append([each.model, code, each.used, each.unused, filesize.decimal(each.unused_bytes)])
    print_table(terminal(), ["model", "code", "kept", "removed" if given.remove else "unused", "their size"], rows)
    if not given.remove and any(each.unused_bytes for each in usages):
        print("\nAdd --remove to delete the unused points. First name every study that shares this output.")


def init(given: Namespace) -> None:
    folder = Path(given.folder).expanduser()
    path, shipped = folder / DEFAULT_STUDY, files("fishsweep.study")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(shipped.joinpath("starter.yaml").read_bytes())
    except OSError as error:
        problem = "exists already, and is left as it is" if path.exists() else f"cannot be written: {error.strerror}"
        raise InputError(f"{path} {problem}.") from None
    # The study's first line points editors to this. It runs as well without.
    with suppress(OSError), path.with_name(_SCHEMA).open("xb") as file:
        file.write(shipped.joinpath(_SCHEMA).read_bytes())
    move = "" if folder.samefile(".") else f"cd {shlex.quote(str(folder))} && "
    print(f"Wrote {path}. Edit it, or run it as it is:\n\n    {move}fishsweep run")


def models(given: Namespace) -> None:
    if given.name is None:
        print_models(terminal())
    else:
        print_model(terminal(), find_model(given.name))


def _print_plan(study: Study, machine: Machine, as_json: bool, recompute: bool) -> None:
    statuses = status_of(study, recompute)
    batches = batches_of(study, statuses, machine)
    plans = {status.sweep.name: _sweep_plan(position, status, batches) for position, status in enumerate(statuses)}
    for status in statuses:
        for note in status.sweep.notes:
            terminal(stderr=True).print(f"Note on {status.sweep.name}: {note}", style="yellow")
    if as_json:
        print(json.dumps(plans, indent=2))
        return
    counts = ["points", "stored", "to_compute", "shared", "batches"]
    needs: list[tuple[str, dict[str, Any]]] = []
    for name, each in plans.items():
        needs.append((name, each))
        if check := each.get("check"):
            needs.append((check_label(check["name"]), check))
    rows = [[name, *(each[key] for key in counts), *_time_and_disk(each), _to_make(each)] for name, each in needs]
    print_table(terminal(), ["sweep", *(key.replace("_", " ") for key in counts), "CPU time", "disk", "to make"], rows)
    if batches:
        _print_totals(needs, len(batches))
    if any(each["shared"] for _, each in needs):
        print("A shared point equals one that is computed elsewhere in this study.")


def _print_totals(plans: list[tuple[str, dict[str, Any]]], batches: int) -> None:
    seconds, size = (sum(each[key] for _, each in plans) for key in ("cpu_seconds", "disk_bytes"))
    unknown = [name for name, each in plans if each["to_compute"] and not each["cost_is_known"]]
    time, disk = ("at least", "at least") if unknown else ("roughly", "up to")
    needs = f"{time} {duration(seconds)} of computing, and {disk} {filesize.decimal(size)} on disk"
    print(f"\nBatches: {batches:,}, with {needs}.")
    if unknown:
        print(f"What a function of your own costs is unknown until it runs: {', '.join(unknown)} may take far more.")
    print("Compiling, cubes and figures take time besides.")


def _sweep_plan(position: int, status: SweepStatus, batches: list[Batch]) -> dict[str, Any]:
    makes_cube = "cube" in status.outdated
    needs = _needs(position, status.points, batches, makes_cube) | {"to_make": list(status.outdated)}
    if check := status.check:
        needs["check"] = {"name": check.sweep.name} | _needs(check_position(position), check, batches, makes_cube)
    return needs


def _needs(position: int, status: PointStatus, batches: list[Batch], makes_cube: bool) -> dict[str, Any]:
    sweep = status.sweep
    own = [[task for task in batch.tasks if task.sweep == position] for batch in batches]
    sizes = np.array([block.cost.output_bytes for block in sweep.blocks])
    in_store = np.bincount(status.to_compute // sweep.block_size, minlength=sizes.size) @ (sizes + _KEY_BYTES)
    return {
        "points": sweep.size,
        "stored": status.stored,
        "to_compute": status.to_compute.size,
        "shared": status.shared,
        "batches": sum(map(bool, own)),
        "cpu_seconds": round(sum(task.seconds for tasks in own for task in tasks), 3),
        "disk_bytes": int(in_store) + sweep.cube_bytes * makes_cube,
        "cost_is_known": sweep.model.knows_its_cost,  # if not, the two above are only lower bounds
    }


def _to_make(needs: dict[str, Any]) -> str:
    """Empty for a check, whose steps are those of its sweep."""
    return ", ".join(needs["to_make"]) or "nothing" if "to_make" in needs else ""


def _time_and_disk(needs: dict[str, Any]) -> tuple[str, str]:
    seconds, size = needs["cpu_seconds"], needs["disk_bytes"]
    time, disk = (duration(seconds), filesize.decimal(size)) if needs["cost_is_known"] else ("unknown", "unknown")
    return time if needs["to_compute"] else "-", disk if size else "-"
