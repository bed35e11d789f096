"""The ``stnoise`` command: its options, and a function for each subcommand.

Each subcommand imports what it needs only when it is called, so that ``--help`` and messages about
bad input do not wait for slow imports.
"""

import argparse
import io
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from stnoise import __version__, _environment
from stnoise._command.catalog import PRESETS, Notebook, find_notebooks
from stnoise._command.signals import Interrupted, interruptible
from stnoise._machine import cores
from stnoise._notebook.declarations import Parameter
from stnoise._notebook.values import split_values

# --jobs and --workers are checked like a notebook's parameters, and so get the same messages.
_COUNT = Parameter(int, 1, "(above 0)")
_MOST_DEFAULT_JOBS = 4  # quick lessons that run at once if --jobs is not given

_EXIT_BAD_INPUT = 2  # the same as argparse's
_EXIT_BROKEN_PIPE = 141  # 128 + SIGPIPE, which a shell reports for other programs in this case


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    try:
        arguments = _parse(list(sys.argv[1:] if argv is None else argv))
    except SystemExit as stop:  # argparse exits after --help, --version or a bad option
        return int(stop.code or 0)
    return guarded(lambda: arguments.command(arguments))


def guarded(command: Callable[[], int]) -> int:
    """Return the exit code of `command`. Bad input or a signal gives a message, not a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every console has Greek letters.
    try:
        with interruptible():
            code = command()
            sys.stdout.flush()  # so that a broken pipe is noticed inside this `try`
            return code
    except Interrupted as interruption:
        print("stnoise: interrupted. What had finished is kept.", file=sys.stderr)
        return interruption.exit_code
    except BrokenPipeError:  # as in `stnoise list | head`
        # Python flushes stdout again at exit, which would report the broken pipe after all.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _EXIT_BROKEN_PIPE
    except (ValueError, OSError, ImportError) as error:
        print(f"stnoise: {error}", file=sys.stderr)
        return _EXIT_BAD_INPUT


def _list(_: argparse.Namespace) -> int:
    for notebook in find_notebooks():
        print(f"{notebook.name}: {notebook.title}")
        print(f"  figures: {', '.join(notebook.figures) or 'none'}")
        for name, parameter in notebook.parameters.items():
            assignment = f"{name} = {parameter.default!r}"
            print(f"  {assignment:<24} {parameter.meaning}".rstrip())
        print()
    return 0


def _reproduce(arguments: argparse.Namespace) -> int:
    from stnoise._command.parameter_file import read_parameter_file
    from stnoise._command.plan import plan
    from stnoise._command.reproduce import reproduce

    notebooks = find_notebooks(arguments.notebooks)

    # A later file overrides an earlier one, and -p overrides them all.
    settings: dict[str, object] = {}
    for path in arguments.params:
        settings.update(read_parameter_file(path))
    sweeps = [_sweep(text) for text in arguments.sweep]
    _refuse_repeats(name for name, _ in (*arguments.parameter, *sweeps))
    for name, value in arguments.parameter:
        settings[name] = value.strip()  # `_protect_negative_values` may have added a space
    runs = plan(notebooks, arguments.preset, settings, dict(sweeps))

    if arguments.jobs is not None:
        jobs = _COUNT.checked("--jobs", arguments.jobs)
    else:
        jobs = _default_jobs(notebooks, arguments.preset, changed=bool(settings or sweeps))
    jobs = min(jobs, len(runs))
    environment = _kernel_settings(arguments, jobs)
    all_ok = reproduce(
        runs, arguments.out, arguments.resume, environment, jobs, _without_sweeps(arguments)
    )
    return 0 if all_ok else 1


def _without_sweeps(arguments: argparse.Namespace) -> list[tuple[str, ...]]:
    """The arguments of ``reproduce`` as they were typed, but for --sweep and --resume."""
    typed: list[tuple[str, ...]] = [(name,) for name in arguments.notebooks]
    if arguments.preset != "quick":
        typed.append(("--preset", arguments.preset))
    typed += [("--params", str(path)) for path in arguments.params]
    typed += [("-p", name, value.strip()) for name, value in arguments.parameter]
    for option in "jobs", "workers", "scheduler", "out":
        if (value := getattr(arguments, option)) is not None:
            typed.append((f"--{option}", str(value)))
    return typed


def _default_jobs(notebooks: Sequence[Notebook], preset: str, changed: bool) -> int:
    """How many notebooks to run at once if --jobs is not given."""
    # The unchanged quick lessons are small, and spend their time drawing on one core. The needs
    # of any other run are unknown.
    only_lessons = all(notebook.ours for notebook in notebooks)
    if only_lessons and preset == "quick" and not changed:
        return min(cores(), _MOST_DEFAULT_JOBS)
    return 1


def _new(arguments: argparse.Namespace) -> int:
    from stnoise._command.new import new_study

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
    first_lesson = notebooks[0].path.name
    command = lab.lab_command(arguments.folder, first_lesson, arguments.jupyter_options)
    return lab.become(command)


def _sweep(text: str) -> tuple[str, list[str]]:
    """Split ``tau=5,10`` into the name and its values, which stay text."""
    name, _, listed = text.partition("=")
    values = split_values(listed)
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
    """The environment variables that tell each kernel where to run its ensembles."""
    environment = {}
    if arguments.workers is not None:
        environment[_environment.WORKERS] = str(_COUNT.checked("--workers", arguments.workers))
    elif jobs > 1:
        user_has_chosen = arguments.scheduler or _environment.scheduler() or _environment.workers()
        if not user_has_chosen:  # Share the cores, or each job would try to use all of them.
            environment[_environment.WORKERS] = str(max(1, cores() // jobs))
    if arguments.scheduler is not None:
        from stnoise._ensemble.executors import connect

        if not arguments.scheduler.strip():
            raise ValueError("--scheduler is empty. Give the address that dask scheduler printed.")
        # Connect once now, so that a wrong address is reported before any notebook starts.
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
        separator = argv.index("--")
        jupyter_options = argv[separator + 1 :]
        argv = argv[:separator]
    _protect_negative_values(argv)

    parser = _parser()
    arguments, leftovers = parser.parse_known_args(argv)
    has_unknown_option = any(word.startswith("-") for word in leftovers)
    if arguments.command is _reproduce and not has_unknown_option:
        # argparse leaves over the notebooks that follow an option, as in `01 --resume 02`.
        arguments.notebooks += leftovers
    elif leftovers:
        parser.error(f"unrecognized arguments: {' '.join(leftovers)}")
    arguments.jupyter_options = jupyter_options
    return arguments


def _protect_negative_values(argv: list[str]) -> None:
    """Put a space before the value in ``-p tau -1e5``, or argparse would take it for an option."""
    for index in range(2, len(argv)):
        word = argv[index]
        is_value = argv[index - 2] == "-p"
        if is_value and word.startswith("-") and not word.startswith("--"):
            argv[index] = f" {word}"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stnoise",
        description="Run the paper's notebooks or your own, compare results, or open the lessons.",
    )
    parser.add_argument("--version", action="version", version=f"stnoise {__version__}")
    commands = parser.add_subparsers(required=True)

    def add_command(
        name: str, function: Callable[[argparse.Namespace], int], text: str, epilog: str = ""
    ) -> argparse.ArgumentParser:
        subparser = commands.add_parser(name, help=text, description=text, epilog=epilog)
        subparser.set_defaults(command=function)
        return subparser

    add_command("list", _list, "Show the notebooks, their parameters and their figures.")

    reproduce = add_command(
        "reproduce",
        _reproduce,
        "Run notebooks through papermill and collect their figures.",
        "Example: stnoise reproduce 04 -p realizations 1e4 --sweep tau=5,20",
    )
    _add_reproduce_arguments(reproduce)

    new = add_command("new", _new, "Write a short study notebook to start from.")
    new.add_argument(
        "file", type=_path, metavar="FILE", help="an existing file is never overwritten"
    )

    compare = add_command("compare", _compare, "Say whether two results folders agree.")
    _add_compare_arguments(compare)

    lab = add_command(
        "lab",
        _lab,
        "Copy the notebooks to a folder and open JupyterLab there.",
        "Options after -- go to JupyterLab: stnoise lab -- --no-browser",
    )
    _add_lab_arguments(lab)
    return parser


def _add_reproduce_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "notebooks",
        nargs="*",
        metavar="NOTEBOOK",
        help="a lesson, a figure such as fig2, or your own file (default: all lessons)",
    )
    parser.add_argument(
        "--preset",
        choices=PRESETS,
        default="quick",
        help="quick: the notebooks' defaults; paper: 100,000 realizations (default: quick)",
    )
    parser.add_argument(
        "--out", type=_path, default="results", metavar="DIR", help="(default: results)"
    )
    parser.add_argument(
        "-p",
        dest="parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter in each chosen notebook that has it",
    )
    parser.add_argument(
        "--params",
        type=_path,
        action="append",
        default=[],
        metavar="FILE",
        help="read parameters from a YAML or JSON file",
    )
    parser.add_argument(
        "--sweep",
        action="append",
        default=[],
        metavar="NAME=V1,V2",
        help="run each value in a folder of its own; repeat for every combination",
    )
    parser.add_argument(
        "--resume", action="store_true", help="skip runs finished with these parameters and code"
    )
    parser.add_argument(
        "--jobs", metavar="N", help="notebooks at once (default: 1, or up to 4 quick lessons)"
    )
    parser.add_argument(
        "--workers", metavar="N", help="threads for each ensemble (default: the cores of a job)"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run ensembles on this Dask scheduler"
    )


def _add_compare_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", type=_path, metavar="FOLDER", help="a folder that reproduce wrote"
    )
    parser.add_argument(
        "reference",
        nargs="?",
        type=_path,
        metavar="REFERENCE",
        help="(default: our own run of the paper's three figures, with 100,000 realizations)",
    )


def _add_lab_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        type=_path,
        default="stnoise-lessons",
        metavar="DIR",
        help="files already there are kept (default: stnoise-lessons)",
    )
    parser.add_argument(
        "--no-solutions", action="store_true", help="write the handout, and keep it one"
    )
    parser.add_argument("--no-open", action="store_true", help="only copy")
