"""The ``mnemoflow`` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from mnemoflow import __version__
from mnemoflow.errors import InputError


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mnemoflow", description="Five analyses of episodic memory, as a Snakemake workflow."
    )
    parser.add_argument("--version", action="version", version=f"mnemoflow {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, argument: str | None = None) -> argparse.ArgumentParser:
        subparser = commands.add_parser(name, help=purpose, description=purpose)
        if argument:
            subparser.add_argument("path", metavar=argument, type=_path)
        return subparser

    command("init", "write a commented starter config, examples and a SLURM profile", "DIR")
    check = command("check", "sum up the inputs' problems, or what would be analysed", "CONFIG")
    check.add_argument(
        "--config", nargs="+", default=[], metavar="KEY=VALUE", help="as for Snakemake"
    )
    check.add_argument(
        "-v", "--verbose", action="store_true", help="list every problem, warning and exclusion"
    )
    command("run", "run the workflow; all further arguments go to Snakemake")
    audit = command("audit", "verify the files and records; exit 1 if any is at fault", "RESULTS")
    audit.add_argument("--results-only", action="store_true", help="do without the raw data")
    again = command("reproduce", "rerun and compare; exit 1 if a table or map differs", "RESULTS")
    again.add_argument("-c", "--cores", default="all", metavar="N", help="the default is all")
    again.add_argument("--into", type=_path, metavar="FOLDER", help="run there, and keep the run")
    again.add_argument("--profile", help="a Snakemake profile, to run on a cluster")
    for reader in (audit, again):
        reader.add_argument(
            "--data",
            action="append",
            default=[],
            type=_path,
            metavar="FOLDER",
            help="look there first for the raw data; may be repeated",
        )
    command("trace", "print the steps, settings, code and raw inputs behind a result", "FILE")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # For terminals that lack a letter.
    try:
        if words[:1] == ["run"]:
            from mnemoflow.cli.run import run

            run(words[1:])
        return _dispatch(_parser().parse_args(words))
    except InputError as error:
        print(f"mnemoflow: {error}", file=sys.stderr)
    except BrokenPipeError:  # As with `| head`. Python would complain again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        print(f"mnemoflow: {error.filename}: {error.strerror}.", file=sys.stderr)
    return 1


def _dispatch(arguments: argparse.Namespace) -> int:
    if arguments.command == "init":
        from mnemoflow.cli.init import init

        return init(arguments.path)
    if arguments.command == "check":
        from mnemoflow.cli.check import check

        return check(arguments.path, arguments.config, arguments.verbose)
    for folder in vars(arguments).get("data", ()):
        if not folder.is_dir():
            raise InputError(f"--data {folder}: is not a folder.")
    if arguments.command == "reproduce":
        from mnemoflow.cli._reproduce import reproduce

        options = (arguments.cores, arguments.data, arguments.into, arguments.profile)
        return reproduce(arguments.path, *options)
    from mnemoflow.cli.inspect import print_audit, print_trace

    if arguments.command == "audit":
        return print_audit(arguments.path, raw=not arguments.results_only, data=arguments.data)
    return print_trace(arguments.path)
