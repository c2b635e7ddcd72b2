"""The commands, and all that is printed. This module has the arguments and the exit status."""

import argparse
import io
import os
import signal
import sys
from collections.abc import Sequence

from fishsweep import __version__
from fishsweep.errors import InputError, RunError


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    split = arguments.index("--") if arguments[:1] == ["run"] and "--" in arguments else len(arguments)
    given = _parser().parse_args(arguments[:split])
    given.snakemake = arguments[split + 1 :]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label that the terminal cannot show is no failure
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # `kill` is as gentle as Ctrl-C
    try:
        from fishsweep.cli import commands  # after parsing, so that --help is quick

        getattr(commands, given.command)(given)
    except BrokenPipeError:  # as in `fishsweep models | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, RunError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt as stop:
        advice = str(stop) or "Finished points are stored: the same command goes on from there."
        print(f"Interrupted. {advice}", file=sys.stderr)
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fishsweep",
        description="Sweep spatial fisheries models over scenarios, from a study file to cubes, figures and a report.",
        epilog="Exit status: 0 done; 2 bad input, found before any job starts; 1 something failed while running.",
    )
    parser.add_argument("--version", action="version", version=f"fishsweep {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    study = argparse.ArgumentParser(add_help=False)
    study.add_argument("study", nargs="?", metavar="STUDY", help="the study file (default: config/config.yaml)")
    study.add_argument("--output", metavar="DIR", help="the results folder, in place of the study's 'output'")
    study.add_argument("--only", action="append", default=[], metavar="SWEEP", help="this sweep alone; may be repeated")
    study.add_argument("--cores", type=int, metavar="N", help="cores to use here (default: all)")
    profile = "slurm, or a Snakemake profile of your own; may be repeated"
    study.add_argument("--profile", action="append", default=[], help=profile)
    recompute = "compute every point again, in place of those that are stored"
    study.add_argument("--recompute", action="store_true", help=recompute)

    run = commands.add_parser(
        "run",
        parents=[study],
        help="compute what is new, then make cubes, summaries, figures and the report",
        epilog="Arguments after -- go to Snakemake, as in: fishsweep run -- --dry-run",
    )
    stages = ["cube", "summary", "figures", "report"]
    run.add_argument("--until", choices=stages, default="report", help="the last step (default: report)")
    run.add_argument("--verbose", action="store_true", help="show Snakemake's messages instead of logging them")

    plan = commands.add_parser("plan", parents=[study], help="check a study and count what is left; only reads")
    plan.add_argument("--json", action="store_true", help="print JSON")

    prune = commands.add_parser("prune", help="list, and on request remove, stored points that are no longer used")
    prune.add_argument("studies", nargs="*", metavar="STUDY", help="every study that shares the output")
    prune.add_argument("--output", metavar="DIR", help="the results folder, in place of the studies' 'output'")
    prune.add_argument("--remove", action="store_true", help="delete those points")

    init = commands.add_parser("init", help="write a study to start from")
    init.add_argument("folder", metavar="DIR", help="gets config/config.yaml")

    models = commands.add_parser("models", help="list the models, or one model's parameters and outputs")
    models.add_argument("name", nargs="?", metavar="NAME")
    return parser
