"""`snakemake --lint`, less the two findings that the Snakefile explains: python -m tools.lint_workflow."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
_EXPLAINED = ("No log directive defined", "Specify a conda environment or container")
_AS_A_MODULE = "import fishsweep\n\nmodule fish:\n    snakefile: fishsweep.snakefile()\n\nuse rule * from fish\n"


def is_clean(snakefile: Path, folder: Path) -> bool:
    """Prints all that Snakemake said, if not. It writes text even under `--lint json`."""
    command = [sys.executable, "-m", "snakemake", "--lint", "--snakefile", str(snakefile), "--configfile", "study.yaml"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    findings = re.findall(r"^    \* (.+)", done.stderr, re.MULTILINE)
    has_crashed = done.returncode and not findings
    if has_crashed or not all(finding.startswith(_EXPLAINED) for finding in findings):
        print(done.stderr, file=sys.stderr)
        return False
    return True


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        (folder / "study.yaml").write_text("sweeps: {lint: {model: schaefer}}")
        (folder / "Snakefile").write_text(_AS_A_MODULE)
        verdicts = [is_clean(place / "Snakefile", folder) for place in (ROOT, folder)]
    sys.exit(0 if all(verdicts) else 1)
