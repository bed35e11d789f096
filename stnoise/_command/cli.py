"""The ``stnoise`` command. Each subcommand imports what it needs, so refusals come quickly."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from stnoise import __version__, _environment
from stnoise._command.catalog import PRESETS, find_notebooks, new_study
from stnoise._command.signals import Interrupted, interruptible
from stnoise._machine import cores
from stnoise._notebook.declarations import Parameter

_COUNT = Parameter(int, 1, "(above 0)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    try:
        arguments = _parse(list(sys.argv[1:] if argv is None else argv))
    except SystemExit as stop:
        return int(stop.code or 0)
    return guarded(lambda: arguments.command(arguments))


def guarded(command: Callable[[], int]) -> int:
    """Call `command`, turning a refusal or a signal into a message and an exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every console has Greek letters.
    try:
        with interruptible():
            code = command()
            sys.stdout.flush()
            return code
    except Interrupted as interruption:
        print("stnoise: interrupted. What had finished is kept.", file=sys.stderr)
        return interruption.exit_code
    except BrokenPipeError:  # as in `stnoise list | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, ImportError) as error:
        print(f"stnoise: {error}", file=sys.stderr)
        return 2


def _list(_: argparse.Namespace) -> int:
    for notebook in find_notebooks():
        print(f"{notebook.name}: {notebook.title}")
        print(f"  figures: {', '.join(notebook.figures) or 'none'}")
        for name, parameter in notebook.parameters.items():
            print(f"  {f'{name} = {parameter.default!r}':<24} {parameter.meaning}".rstrip())
        print()
    return 0


def _reproduce(arguments: argparse.Namespace) -> int:
    from stnoise._command.parameter_file import read_parameter_file
    from stnoise._command.plan import plan
    from stnoise._command.reproduce import reproduce

    notebooks = find_notebooks(arguments.notebooks)
    settings: dict[str, object] = {}
    for path in arguments.params:
        settings.update(read_parameter_file(path))
    sweeps = [_sweep(text) for text in arguments.sweep]
    _refuse_repeats(name for name, _ in (*arguments.parameter, *sweeps))
    settings.update((name, value.strip()) for name, value in arguments.parameter)
    runs = plan(notebooks, arguments.preset, settings, dict(sweeps))
    if arguments.jobs is not None:
        jobs = _COUNT.checked("--jobs", arguments.jobs)
    else:  # our quick lessons are small, and spend their time on one core, drawing
        known = arguments.preset == "quick" and not (settings or sweeps)
        jobs = min(cores(), 4) if known and all(notebook.ours for notebook in notebooks) else 1
    jobs = min(jobs, len(runs))
    environment = _kernel_settings(arguments, jobs)
    return 0 if reproduce(runs, arguments.out, arguments.resume, environment, jobs) else 1


def _new(arguments: argparse.Namespace) -> int:
    new_study(arguments.file)
    return 0


def _compare(arguments: argparse.Namespace) -> int:
    from stnoise._command.compare.folders import compare

    return compare(arguments.folder, arguments.reference)


def _lab(arguments: argparse.Namespace) -> int:
    from stnoise._command import lab

    notebooks = find_notebooks()
    lab.copy_notebooks(notebooks, arguments.folder, solutions=not arguments.no_solutions)
    if arguments.no_open:
        return 0
    first = notebooks[0].path.name
    return lab.become(lab.lab_command(arguments.folder, first, arguments.jupyter_options))


def _sweep(text: str) -> tuple[str, list[str]]:
    name, _, listed = text.partition("=")
    values = [value.strip() for value in listed.split(",")]
    if not all(values):
        raise ValueError(f"--sweep {text!r} lacks a value. Write it like --sweep tau=5,10,20.")
    return name.strip(), values


def _refuse_repeats(names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise ValueError(f"{name} is given twice by -p or --sweep. Keep one.")
        seen.add(name)


def _kernel_settings(arguments: argparse.Namespace, jobs: int) -> dict[str, str]:
    """What tells the kernel where to run ensembles. The scheduler must answer first."""
    environment = {}
    if arguments.workers is not None:
        environment[_environment.WORKERS] = str(_COUNT.checked("--workers", arguments.workers))
    elif jobs > 1 and not (
        arguments.scheduler or _environment.scheduler() or _environment.workers()
    ):
        environment[_environment.WORKERS] = str(max(1, cores() // jobs))
    if arguments.scheduler is not None:
        from stnoise._ensemble.executors import connect

        if not arguments.scheduler.strip():
            raise ValueError("--scheduler is empty. Give the address that dask scheduler printed.")
        connect(arguments.scheduler).close()
        environment[_environment.SCHEDULER] = arguments.scheduler
    return environment


def _path(text: str) -> Path:
    if not text:  # An unset shell variable must not mean the working folder.
        raise argparse.ArgumentTypeError("the path is empty")
    return Path(os.path.expanduser(text))


def _parse(argv: list[str]) -> argparse.Namespace:
    jupyter_options: list[str] = []
    if argv[:1] == ["lab"] and "--" in argv:
        argv, jupyter_options = argv[: argv.index("--")], argv[argv.index("--") + 1 :]
    for index in range(2, len(argv)):
        # Without the space, argparse would take the value in `-p tau -1e5` for an option.
        if argv[index - 2] == "-p" and argv[index][:1] == "-" and argv[index][:2] != "--":
            argv[index] = f" {argv[index]}"

    parser = _parser()
    arguments, rest = parser.parse_known_args(argv)
    if arguments.command is _reproduce and not any(word.startswith("-") for word in rest):
        arguments.notebooks += rest  # named after an option
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    arguments.jupyter_options = jupyter_options
    return arguments


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stnoise",
        description="Run the paper's notebooks or your own, compare results, or open the lessons.",
    )
    parser.add_argument("--version", action="version", version=f"stnoise {__version__}")
    commands = parser.add_subparsers(required=True)

    def command(
        name: str, function: Callable[[argparse.Namespace], int], text: str, epilog: str = ""
    ) -> Callable[..., argparse.Action]:
        subparser = commands.add_parser(name, help=text, description=text, epilog=epilog)
        subparser.set_defaults(command=function)
        return subparser.add_argument

    command("list", _list, "Show the notebooks, their parameters and their figures.")

    add = command(
        "reproduce",
        _reproduce,
        "Run notebooks through papermill and collect their figures.",
        "Example: stnoise reproduce 04 -p realizations 1e4 --sweep tau=5,20",
    )
    add(
        "notebooks",
        nargs="*",
        metavar="NOTEBOOK",
        help="a lesson, a figure such as fig2, or your own file (default: all lessons)",
    )
    add(
        "--preset",
        choices=PRESETS,
        default="quick",
        help="quick: the notebooks' defaults; paper: 100,000 realizations (default: quick)",
    )
    add("--out", type=_path, default="results", metavar="DIR", help="(default: results)")
    add(
        "-p",
        dest="parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter in each chosen notebook that has it",
    )
    add(
        "--params",
        type=_path,
        action="append",
        default=[],
        metavar="FILE",
        help="read parameters from a YAML or JSON file",
    )
    add(
        "--sweep",
        action="append",
        default=[],
        metavar="NAME=V1,V2",
        help="run each value in a folder of its own; repeat for every combination",
    )
    add("--resume", action="store_true", help="skip runs finished with these parameters and code")
    add("--jobs", metavar="N", help="notebooks at once (default: 1, or up to 4 quick lessons)")
    add("--workers", metavar="N", help="threads for each ensemble (default: the cores of a job)")
    add("--scheduler", metavar="ADDRESS", help="run ensembles on this Dask scheduler")

    add = command("new", _new, "Write a short study notebook to start from.")
    add("file", type=_path, metavar="FILE", help="an existing file is never overwritten")

    add = command("compare", _compare, "Hold a results folder against another, or the paper's.")
    add("folder", type=_path, metavar="FOLDER", help="a folder that reproduce wrote")
    add(
        "reference",
        nargs="?",
        type=_path,
        metavar="REFERENCE",
        help="(default: the paper's figures)",
    )

    add = command(
        "lab",
        _lab,
        "Copy the notebooks to a folder and open JupyterLab there.",
        "Options after -- go to JupyterLab: stnoise lab -- --no-browser",
    )
    add(
        "folder",
        nargs="?",
        type=_path,
        default="stnoise-lessons",
        metavar="DIR",
        help="files already there are kept (default: stnoise-lessons)",
    )
    add("--no-solutions", action="store_true", help="write the handout, and keep it one")
    add("--no-open", action="store_true", help="only copy")
    return parser
