"""Record which results version each built-in model's code belongs to: `make record`.

A digest is added to a version only if the code still gives that version's reference points.
docs/development/results-versions.md explains when to raise a version instead.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fishsweep.models.function.model import digest_of_calling
from fishsweep.models.registry import find_model, model_names
from fishsweep.models.versions import FUNCTION, RECORD, recorded_version
from fishsweep.study.document import read_document

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "tests" / "reference_points"
STUDY = FOLDER / "study.yaml"
TOLERANCE = 1e-12

Arrays = Mapping[str, np.ndarray]  # by "sweep/variable"; outputs are by (point, value)


def current_digests() -> dict[str, str]:
    """Of each built-in model's computing code, and of the code that calls users' functions."""
    return {name: find_model(name).digest("model") for name in model_names()} | {FUNCTION: digest_of_calling()}


def latest_version(record: Mapping[str, Any], model: str) -> int:
    """0 for a model that has none yet."""
    return max(map(int, record.get(model, ())), default=0)


def reference_sweeps(model: str) -> dict[str, Any]:
    """The model's sweeps in the reference study, by name."""
    sweeps = read_document(STUDY).content["sweeps"]
    return {
        name: each for name, each in sweeps.items() if model == (FUNCTION if ":" in each["model"] else each["model"])
    }


def reference_file(model: str, version: int) -> Path:
    return FOLDER / f"{model}-{version}.npz"


def arrays_in(results: Path, model: str) -> dict[str, np.ndarray]:
    """Every variable and coordinate of the model's reference sweeps, from a folder of results."""
    arrays = {}
    for sweep in reference_sweeps(model):
        cube = xr.open_zarr(results / sweep / "cube.zarr").load()
        for name, variable in cube.variables.items():
            values = variable.values.reshape(cube.status.size, -1) if name in cube.data_vars else variable.values
            arrays[f"{sweep}/{name}"] = np.array(values.tolist())  # text as fixed-width, which needs no pickle
    return arrays


def differences(old: Arrays, new: Arrays, tolerance: float = TOLERANCE) -> Iterator[str]:
    """Each way in which `new` departs from `old`. A sweep that `old` lacks is none.

    A value is measured against the largest of that output at that point, so a nearly empty cell of a map needs no
    more digits than the map has. A new output counts, since stored points would lack it.
    """
    sweeps = {key.partition("/")[0] for key in old}
    for key in sorted(key for key in {*old, *new} if key.partition("/")[0] in sweeps):
        if key not in old or key not in new:
            yield f"{key} is {'new' if key in new else 'gone'}"
        elif old[key].shape != new[key].shape or old[key].dtype.kind != new[key].dtype.kind:
            yield f"{key} has another shape or type"
        elif old[key].dtype.kind != "f":
            if (old[key] != new[key]).any():
                yield f"{key} differs"
        elif (np.isnan(old[key]) != np.isnan(new[key])).any():
            yield f"{key} is NaN in other places"
        else:
            before, after = np.nan_to_num(old[key]), np.nan_to_num(new[key])
            size = np.maximum(np.abs(before).max(axis=-1, keepdims=True, initial=0), np.finfo(float).tiny)
            with np.errstate(over="ignore"):
                if (gap := (np.abs(after - before) / size).max(initial=0)) > tolerance:
                    yield f"{key} differs by up to {gap:.1e} of its size"


def compute(models: Sequence[str], commit: str | None = None) -> dict[str, dict[str, np.ndarray]]:
    """The reference points of each model, computed afresh by this code or by that of a commit."""
    with tempfile.TemporaryDirectory() as temporary:
        results, environment = Path(temporary, "results"), dict(os.environ)
        if commit:
            archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
            subprocess.run(["tar", "-x"], input=archive, cwd=temporary, check=True)
            environment["PYTHONPATH"] = str(Path(temporary, "src"))
        only = [f"--only={sweep}" for model in models for sweep in reference_sweeps(model)]
        command = [sys.executable, "-m", "fishsweep", "run", str(STUDY), "--until=cube", f"--output={results}", *only]
        subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, check=True)
        for model in models if commit else ():
            record, sweep = json.loads(RECORD.read_bytes()), next(iter(reference_sweeps(model)))
            listed = record[model][str(latest_version(record, model))]
            digest = xr.open_zarr(results / sweep / "cube.zarr").model_digest
            if digest not in [*listed, *recorded_version(model, listed[0]).legacy_folders]:
                sys.exit(
                    f"The code of {model} at {commit} is not recorded under its latest version, so it is no evidence."
                )
        return {model: arrays_in(results, model) for model in models}


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.results_versions", description=__doc__)
    parser.add_argument(
        "--raise", dest="raised", action="append", default=[], metavar="MODEL", help="its results change"
    )
    parser.add_argument(
        "--against", metavar="COMMIT", help="compute the reference points here, with that commit's code"
    )
    given, record, digests = parser.parse_args(arguments), json.loads(RECORD.read_bytes()), current_digests()
    for model in given.raised:
        if model not in digests:
            parser.error(f"{model!r} is not one of {', '.join(digests)}")
        if any(digests[model] in listed for listed in record.get(model, {}).values()):
            parser.error(f"the code of {model} is recorded already, so its results cannot have changed")
    for model in (model for model in digests if not reference_sweeps(model)):
        parser.error(f"add sweeps of {model} to {STUDY.relative_to(ROOT)} first")
    due = [model for model in digests if _is_due(record, model, digests[model])]
    print(f"Computing the reference points of {', '.join(due)} ..." if due else "All is recorded already.", flush=True)
    computed = compute(due) if due else {}
    compared = [model for model in due if model in record and model not in given.raised]
    numerical = [model for model in compared if model != FUNCTION]  # only these can differ between processors
    theirs = compute(numerical, given.against) if given.against and numerical else {}
    refused = False
    for model in due:
        version, stored = latest_version(record, model), {}
        if model in compared:
            stored = dict(np.load(reference_file(model, version)))
            if found := list(differences(theirs.get(model, stored), computed[model])):
                print(f"{model} does not give the points of results version {version}:", *found[:10], sep="\n    ")
                print("If you changed a reference sweep, undo that, and add a new sweep instead.")
                print(f"If the results are meant to change, run: make record RAISE={model}")
                print("If this processor may be the cause, name a commit of that version: make record AGAINST=COMMIT")
                refused = True
                continue
        else:
            reference_file(model, version).unlink(missing_ok=True)
            version += 1
        # Points that are stored stay as they are, so that small changes cannot add up unseen.
        if computed[model].keys() - stored.keys():
            np.savez_compressed(reference_file(model, version), allow_pickle=False, **computed[model] | stored)
        listed = record.setdefault(model, {}).setdefault(str(version), [])
        listed[:] = dict.fromkeys([*listed, digests[model]])
        RECORD.write_text(json.dumps(record, indent=2) + "\n")
        print(f"{model}: recorded {digests[model]} under results version {version}.")
    return int(refused)


def _is_due(record: Mapping[str, Any], model: str, digest: str) -> bool:
    """Whether its code is not recorded, or the reference study has gained a sweep of it."""
    if not (version := latest_version(record, model)) or digest not in record[model][str(version)]:
        return True
    with np.load(reference_file(model, version)) as stored:
        return any(f"{sweep}/status" not in stored for sweep in reference_sweeps(model))


if __name__ == "__main__":
    sys.exit(main())
