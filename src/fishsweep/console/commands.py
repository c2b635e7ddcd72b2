"""What each command does, once its arguments are parsed."""

import shlex
from argparse import Namespace
from contextlib import nullcontext, suppress
from importlib.resources import files
from pathlib import Path

from rich import filesize

from fishsweep.console.forecast import print_forecast
from fishsweep.console.listings import print_model, print_models
from fishsweep.console.running import checked_cores, run_study
from fishsweep.console.terminal import print_table, terminal
from fishsweep.errors import InputError
from fishsweep.models.registry import find_model
from fishsweep.study.study import DEFAULT_STUDY, Outline, check_study, open_study
from fishsweep.sweep import pruning
from fishsweep.sweep.batching import Machine
from fishsweep.sweep.launch import snakemake_options
from fishsweep.sweep.output import OutputFolder

_SCHEMA = "study.schema.json"


def run(given: Namespace) -> None:
    outline = Outline(open_study(given.study), given.output, given.only)
    run_study(outline, terminal(), given.cores, given.until, given.profile, given.snakemake, given.verbose)


def plan(given: Namespace) -> None:
    study = check_study(open_study(given.study), given.output, given.only)
    slots = snakemake_options(given.profile, ["--dry-run"]).queue_slots if given.profile else None
    print_forecast(study, Machine(checked_cores(given.cores), slots), given.json)


def prune(given: Namespace) -> None:
    studies = [check_study(open_study(path), given.output) for path in given.studies or [None]]
    if len({study.output.resolve() for study in studies}) > 1:
        raise InputError("These studies have different outputs. Prune each apart, or name one with --output.")
    output, sweeps = OutputFolder(studies[0].output), [sweep for study in studies for sweep in study.sweeps]
    output.check()
    with output.claim() if given.remove and output.store.exists() else nullcontext():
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
