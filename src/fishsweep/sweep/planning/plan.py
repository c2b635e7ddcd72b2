"""The plan of one run, as files: Snakemake and every job read it, and the jobs report back beside it.

Each run has a folder of its own, which is Snakemake's working directory. So Snakemake sees only the
marker files named here, by number, and never a user's text, an old lock or a result that it might delete.
"""

import contextlib
import json
import math
import pickle
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fishsweep.errors import InputError
from fishsweep.sweep.output import OutputFolder, write_whole
from fishsweep.sweep.products import STEPS, Products

if TYPE_CHECKING:
    from distributed import Client

PLAN_VARIABLE = "FISHSWEEP_PLAN"  # in the environment: the folder of a run that is already planned
PARENT_VARIABLE = "FISHSWEEP_PARENT"  # and the process that planned it
_START_MINUTES = 5  # imports and compiling, on a slow disk
_TIME_MARGIN = 3
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class PlannedSweep:
    name: str
    points: int
    to_compute: int
    batches: list[int]  # those that its cube waits for
    steps: list[str]  # those that this run will make
    stamps: dict[str, str]
    notes: list[str]
    check: str = ""  # the name of its check, if it has one; the counts above leave its points out
    check_points: int = 0
    check_to_compute: int = 0


@dataclass(frozen=True)
class PlannedBatch:
    model: str
    points: int
    seconds: float  # estimated, on one thread
    threads: int
    memory: int  # bytes, estimated
    longest: float  # the seconds to allow it, if its estimate is only a lower bound

    def megabytes(self, attempt: int) -> int:
        """To ask of a queue. Each new attempt doubles this and the time, in case that is why the last one failed."""
        return math.ceil(self.memory / 1e6) << (attempt - 1)

    def minutes(self, attempt: int) -> int:
        seconds = max(_TIME_MARGIN * self.seconds / self.threads, self.longest)
        return math.ceil(_START_MINUTES + seconds / 60) << (attempt - 1)


@dataclass(frozen=True)
class Progress:
    batch: int
    points: int  # done
    seconds_left: float  # estimated, on one thread
    pace: float | None  # seconds on the clock for each estimated one, once that is known


@dataclass(frozen=True)
class Plan:
    folder: Path
    until: str  # the last step
    scheduler: str | None
    sweeps: list[PlannedSweep]
    batches: list[PlannedBatch]
    groups: list[list[int]]  # the sweeps that share their jobs for cubes, summaries and figures
    reported: dict[str, bool]  # every sweep of the study, and whether it is in this run
    title: str
    recompute: bool  # whether the sweeps' stored points are to be removed before any job starts

    @classmethod
    def read(cls, folder: str | Path) -> "Plan":
        saved = json.loads(Path(folder, "plan.json").read_bytes())
        saved["sweeps"] = [PlannedSweep(**sweep) for sweep in saved["sweeps"]]
        saved["batches"] = [PlannedBatch(**batch) for batch in saved["batches"]]
        return cls(Path(folder).absolute(), **saved)

    def write(self) -> None:
        saved = {name: value for name, value in asdict(self).items() if name != "folder"}
        write_whole(self.folder / "plan.json", json.dumps(saved, indent=1).encode())

    @property
    def output(self) -> OutputFolder:
        return OutputFolder(self.folder.parents[2])

    def products(self, sweep: int) -> Products:
        return Products(self.output.path / self.sweeps[sweep].name)

    def marker(self, step: str, sweep: int) -> Path:
        """The file whose presence says that a sweep's step is current."""
        return self.folder / "done" / f"sweep-{sweep}-{step}"

    def job_marker(self, step: str, number: int = 0) -> Path:
        """The file whose presence tells Snakemake that a job is done. workflow/rules/ has the same names."""
        return self.folder / "done" / f"{step}-{number}"

    @property
    def targets(self) -> list[Path]:
        """The markers of the last jobs."""
        count = len(self.groups) if self.until in STEPS else 1
        return [self.job_marker(self.until, number) for number in range(count)]

    @property
    def is_finished(self) -> bool:
        last = self.until if self.until in STEPS else STEPS[-1]
        markers = [*self.targets, *(self.marker(last, position) for position in range(len(self.sweeps)))]
        return all(marker.exists() for marker in markers)

    def stop(self) -> None:
        """Ask every job to store what it has and end, wherever it runs."""
        with contextlib.suppress(OSError):
            (self.folder / "stop").touch()

    @property
    def is_stopped(self) -> bool:
        """A later run removes this one's folder, which stops the queued jobs that outlived it."""
        return (self.folder / "stop").exists() or not (self.folder / "plan.json").exists()

    def put(self, kind: str, number: int | str, content: Any) -> None:
        """Leave something in the plan's folder for another process to `get`."""
        write_whole(self._file(kind, number), pickle.dumps(content), durable=False)

    def has(self, kind: str, number: int) -> bool:
        return self._file(kind, number).exists()

    def discard(self, kind: str, number: int | str) -> None:
        self._file(kind, number).unlink(missing_ok=True)

    def get(self, kind: str, number: int) -> Any:
        return pickle.loads(self._file(kind, number).read_bytes())

    def get_all(self, kind: str) -> Iterator[Any]:
        return (pickle.loads(file.read_bytes()) for file in sorted((self.folder / kind).glob("*.pickle")))

    def _file(self, kind: str, number: int | str) -> Path:
        return self.folder / kind / f"{number}.pickle"


def connect(scheduler: str) -> "Client":
    """A client of the dask scheduler at this address, or in this scheduler file. Raises InputError if none answers."""
    from distributed import Client  # slow to import

    is_file = scheduler.endswith(".json")
    if is_file and not Path(scheduler).is_file():
        raise InputError(f"scheduler: the file {scheduler} does not exist.")
    try:
        where: dict[str, Any] = {"scheduler_file" if is_file else "address": scheduler}
        return Client(**where, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"scheduler: no dask scheduler answers at {scheduler}: {error}") from None
