"""Run the examples of a page in docs/, as its reader would.

A ```yaml block whose first line is `# NAME.yaml` is saved under that name, and so is a ```python block that starts
with `# NAME.py`. Each `fishsweep run NAME.yaml` in a ```sh block runs that study's jobs. Every other ```python block
is run, in order and in one namespace, and must print what the ```text block straight after it shows, or else nothing.
"""

import contextlib
import io
import re
from pathlib import Path

from tests.support import run_jobs

_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL)


def run_page(page, folder, until="summary"):
    """Returns the examples' namespace. `until` is the last step of each study, since figures are slow."""
    text, namespace, examples = page.read_text("utf-8"), {}, 0
    with contextlib.chdir(folder):
        for block in _BLOCK.finditer(text):
            language, code, shown = block.groups("")
            line = text.count("\n", 0, block.start(2))
            if named := re.match(r"# (\S+\.(yaml|py))\n", code):
                Path(named[1]).write_text(code, "utf-8")
            elif language == "sh":
                for study in re.findall(r"^fishsweep run (\S+\.yaml)$", code, re.MULTILINE):
                    run_jobs(study, None, until)
            elif language == "python":
                with contextlib.redirect_stdout(io.StringIO()) as printed:
                    # Padded, so that a traceback points to the page's own line.
                    exec(compile("\n" * line + code, page, "exec"), namespace)
                if _trimmed(printed.getvalue()) != _trimmed(shown):
                    raise AssertionError(f"{page.name}, line {line}, shows\n{shown}but prints\n{printed.getvalue()}")
                examples += 1
    assert examples, f"{page.name} has no examples"
    return namespace


def _trimmed(text):
    return [line.rstrip() for line in text.rstrip().splitlines()]
