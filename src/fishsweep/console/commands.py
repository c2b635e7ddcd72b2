"""What each command does, once its arguments are parsed."""

import json
import shlex
from argparse import Namespace
from importlib.resources import files
from pathlib import Path

from fishsweep.console.listings import print_model, print_models
from fishsweep.console.running import run_study
from fishsweep.console.terminal import print_table, terminal
from fishsweep.errors import InputError
from fishsweep.models.registry import find_model
from fishsweep.study.study import DEFAULT_STUDY, check_study, open_study
from fishsweep.sweep.survey import survey_study


def run(given: Namespace) -> None:
    study = check_study(open_study(given.study), given.output, given.only)
    run_study(study, terminal(), given.cores, given.until, given.profile, given.snakemake, given.verbose)


def plan(given: Namespace) -> None:
    surveys = survey_study(check_study(open_study(given.study), given.output, given.only))
    counts = {
        survey.sweep.name: {
            "points": survey.sweep.size,
            "stored": survey.stored,
            "to_compute": survey.to_compute.size,
            "shared": survey.shared,
        }
        for survey in surveys
    }
    for survey in surveys:
        for note in survey.sweep.notes:
            terminal(stderr=True).print(f"Note on {survey.sweep.name}: {note}", style="yellow")
    if given.json:
        described = {s.sweep.name: counts[s.sweep.name] | {"to_make": list(s.outdated)} for s in surveys}
        print(json.dumps(described, indent=2))
        return
    rows: list[list[str | int]] = [
        [s.sweep.name, *counts[s.sweep.name].values(), ", ".join(s.outdated) or "nothing"] for s in surveys
    ]
    print_table(terminal(), ["sweep", "points", "stored", "to compute", "shared", "to make"], rows)
    if any(survey.shared for survey in surveys):
        print("\nA shared point equals one that is computed elsewhere in this study.")


def init(given: Namespace) -> None:
    folder = Path(given.folder).expanduser()
    path = folder / DEFAULT_STUDY
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(files("fishsweep.study").joinpath("starter.yaml").read_bytes())
    except OSError as error:
        problem = "exists already, and is left as it is" if path.exists() else f"cannot be written: {error.strerror}"
        raise InputError(f"{path} {problem}.") from None
    move = "" if folder.samefile(".") else f"cd {shlex.quote(str(folder))} && "
    print(f"Wrote {path}. Edit it, or run it as it is:\n\n    {move}fishsweep run")


def models(given: Namespace) -> None:
    if given.name is None:
        print_models(terminal())
    else:
        print_model(terminal(), find_model(given.name))
