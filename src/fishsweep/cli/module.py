"""A study as a `module` of someone else's Snakefile: which results are out of date, and the job that renews them.

Content decides that, as in any run. Snakemake learns of it in two ways: only outdated results have a rule, so the
others are plain files to it; and the job's trigger, a file in .snakemake/, is written anew.
"""

import hashlib
import os
import secrets
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from fishsweep.cli.running import checked_cores, run_study
from fishsweep.cli.snakefile import exit_on_bad_input
from fishsweep.cli.terminal import terminal
from fishsweep.errors import FishsweepError, InputError, show
from fishsweep.fields import Section, Text
from fishsweep.study.document import Document, as_plain
from fishsweep.study.schema import StudySection, reported
from fishsweep.study.study import Outline, open_study
from fishsweep.sweep.planning.planner import status_of
from fishsweep.sweep.planning.up_to_date import SweepRecords
from fishsweep.sweep.products import CUBE, FIGURES, MAPS, REPORT, STEPS, SUMMARY, TABLES, ReportFile

_THREADS_IN_A_QUEUE = 2
_DATASETS = {"cube": CUBE, "summary": SUMMARY}
_FOLDERS = {"summary": f"(?:{TABLES}|{MAPS})", "figures": FIGURES}
_Names = Annotated[list[Text], BeforeValidator(lambda given: given if isinstance(given, list) else [given])]


class _Config(Section):
    study: str | dict[str, Any] | None = None
    inputs: _Names = Field(default_factory=list)
    profile: _Names = Field(default_factory=list)


class StudyModule:
    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        with exit_on_bad_input():
            self._config = _read(config, workflow.config_settings.configfiles)
            document = open_study(self._config.study)
            self.output = os.path.normpath(Path(Outline(document).section.output).expanduser())
            # Snakemake puts the module's `prefix` before the paths in its rules.
            self._outline = Outline(document, workflow.modifier.path_modifier.replace_prefix(self.output))
            if {"{", "}"} & set(f"{self._outline.output}{Path.cwd()}"):
                raise InputError(f"Snakemake would take the braces in {show(self._outline.output)} for a wildcard.")
            # Jobs parse the Snakefile again, perhaps while the results are being written.
            outdated, is_due = self._outdated() if workflow.is_main_process else ({}, False)

        state = Path(".snakemake/fishsweep", hashlib.sha256(bytes(self._outline.output)).hexdigest()[:16]).absolute()
        self.trigger, self.done = str(state / "trigger"), str(state / "done")
        _set_trigger(Path(self.trigger), is_due)
        self.inputs = [_as_typed(path) for path in self._config.inputs]
        if self.inputs:  # a rule may be about to change them
            outdated = dict.fromkeys(self._outline.wanted, STEPS)
        steps = [(_literal(name), step) for name, its_steps in outdated.items() for step in its_steps]
        self.datasets = _any_of(f"{name}/{_literal(_DATASETS[step])}" for name, step in steps if step in _DATASETS)
        files = [f"{name}/{_FOLDERS[step]}/[^/]+" for name, step in steps if step in _FOLDERS]
        self.files = _any_of([*files, _literal("report.html")] if is_due or self.inputs else [])

        self.submits_batches = bool(self._config.profile)
        resources = workflow.resource_settings
        in_a_queue = workflow.remote_exec or resources.nodes is not None
        self.threads = _THREADS_IN_A_QUEUE if in_a_queue else checked_cores(resources.cores)

    def run(self, threads: int) -> None:
        os.environ.pop("SNAKEMAKE_PROFILE", None)  # it is for the workflow around us
        try:
            run_study(self._outline, terminal(stderr=True), threads, REPORT, self._config.profile)
        except FishsweepError as error:
            print(f"error: {error}", file=sys.stderr)
            raise RuntimeError("The study failed.") from None

    def _outdated(self) -> tuple[dict[str, tuple[str, ...]], bool]:
        """Each sweep's outdated steps, and whether there is anything to do. Only reads."""
        outline = self._outline
        try:
            study = outline.resolve(skip={sweep.name for sweep in SweepRecords(outline).finished_sweeps(REPORT)})
        except InputError:
            if self._config.inputs:  # they may be yet to be made; if not, the job says what is wrong
                return {}, True
            raise
        outdated = {status.sweep.name: status.outdated for status in status_of(study)}
        report = ReportFile(study.output)
        report.check_is_ours()
        stamp = report.stamp(dict.fromkeys(study.names, True), study.title)
        return outdated, any(outdated.values()) or not report.is_current(stamp)


def _read(config: Mapping[str, Any], configfiles: Iterable[Path]) -> _Config:
    given = as_plain(config)
    if not given:
        return _Config(study=next(map(str, configfiles), None))
    if "study" not in given and given.keys() & StudySection.model_fields.keys():
        return _Config(study=given)
    with reported(Document(given, "The module's config", Path.cwd())):
        return _Config.model_validate(given)


def _as_typed(path: str) -> Any:
    """A path of the workflow around us, which must not get the module's prefix."""
    from snakemake.io import flag
    from snakemake.path_modifier import PATH_MODIFIER_FLAG

    return flag(path, PATH_MODIFIER_FLAG)


def _set_trigger(file: Path, is_due: bool) -> None:
    """New content too, since Snakemake ignores the time of a small file whose checksum is the same."""
    if is_due or not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(secrets.token_hex())
        if not is_due:
            os.utime(file, (1, 1))


def _literal(text: str) -> str:
    """As a pattern. `re.escape` would leave braces, which end a wildcard."""
    return "".join(letter if letter.isalnum() else f"\\U{ord(letter):08x}" for letter in text)


def _any_of(patterns: Iterable[str]) -> str:
    return "|".join(patterns) or "(?!)"
