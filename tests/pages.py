"""Run the examples of a page in docs/, as its reader would.

A ```yaml block whose first line is `# NAME.yaml` is saved under that name. So is a ```python block that starts with
`# NAME.py`, and a block opened by ```csv NAME. Every other ```python block is run, in order and in one namespace, and
must print what the ```text block straight after it shows, or else nothing. A ```sh block holds `cd` and `fishsweep`
commands. They must succeed, and print each line of such a ```text block, up to any `...` in it.
"""

import contextlib
import io
import os
import re
import shlex
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from fishsweep.cli import main
from tests.support import run_plan

_BLOCK = re.compile(r"^```(\w*) ?(\S*)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    line: int
    language: str
    file: str
    code: str
    shown: str

    def save(self):
        Path(self.file).parent.mkdir(parents=True, exist_ok=True)
        Path(self.file).write_text(self.code, "utf-8")


def blocks_of(page):
    text = page.read_text("utf-8")
    for block in _BLOCK.finditer(text):
        language, file, code, shown = block.groups("")
        named = re.match(r"# (\S+\.(yaml|py))\n", code)
        yield Block(text.count("\n", 0, block.start(3)), language, named[1] if named else file, code, shown)


def run_page(page, folder, until="summary"):
    """Returns the examples' namespace. `until` is the last step of each study, since figures are slow."""
    namespace, examples = {}, 0
    with contextlib.chdir(folder):
        for block in blocks_of(page):
            if block.file:
                block.save()
            elif block.language in ("sh", "python"):
                with contextlib.redirect_stdout(io.StringIO()) as printed:
                    if block.language == "sh":
                        _run_commands(block.code, until)
                    else:  # padded, so that a traceback points to the page's own line
                        exec(compile("\n" * block.line + block.code, page, "exec"), namespace)
                if not _agrees(block, printed.getvalue()):
                    place = f"{page.name}, line {block.line}"
                    raise AssertionError(f"{place}, shows\n{block.shown}but prints\n{printed.getvalue()}")
                examples += 1
    assert examples, f"{page.name} has no examples"
    return namespace


def _run_commands(code, until):
    """The real command, but its jobs run in this process: Snakemake takes many seconds to start them."""
    with mock.patch("fishsweep.cli.running.run_snakemake", _in_place_of_snakemake):
        for program, *arguments in filter(None, (shlex.split(line, comments=True) for line in code.splitlines())):
            if program == "cd":
                os.chdir(*arguments)
                continue
            assert program == "fishsweep", f"{program} cannot be run: indent its block instead"
            status = main([*arguments, *(["--until", until] if arguments[0] == "run" else [])])
            assert status == 0, shlex.join([program, *arguments])


def _in_place_of_snakemake(plan, *_, **__):
    run_plan(plan)
    for marker in [
        *plan.targets,
        *(plan.marker(step, n) for n, sweep in enumerate(plan.sweeps) for step in sweep.steps),
    ]:
        marker.touch()
    return 0


def _agrees(block, printed):
    if block.language == "python":
        return _trimmed(printed) == _trimmed(block.shown)
    lines = [line.split() for line in printed.splitlines()]
    for shown in block.shown.splitlines():
        start, is_cut, _ = shown.partition("...")
        words = start.split()
        if not any(words == (line[: len(words)] if is_cut else line) for line in lines):
            return False
    return True


def _trimmed(text):
    return [line.rstrip() for line in text.rstrip().splitlines()]
