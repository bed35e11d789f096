"""The ``stnoise`` command: its options, and a function for each subcommand.

Each subcommand imports what it needs only when it is called, so that ``--help`` and messages about
bad input do not wait for slow imports.
"""

import io
import re
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import click

from stnoise import __version__, _environment
from stnoise._command.catalog import PRESETS, find_notebooks
from stnoise._command.signals import Interrupted, interruptible
from stnoise._machine import cores
from stnoise._notebook.values import split_values

_MOST_DEFAULT_JOBS = 4  # quick lessons that run at once if --jobs is not given
_EXIT_BAD_INPUT = 2  # the same as click's
_EXIT_BROKEN_PIPE = 141  # 128 + SIGPIPE, which a shell reports for other programs in this case
_COUNT = click.IntRange(min=1)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    # click would not tell us where the options for JupyterLab begin.
    end = words.index("--") if words[:1] == ["lab"] and "--" in words else len(words)

    def command() -> int:
        with _stnoise.make_context("stnoise", words[:end], obj=words[end + 1 :]) as context:
            return _stnoise.invoke(context) or 0

    return guarded(command)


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
        sys.stdout = None  # Python would flush it again at exit, and report the pipe after all.
        return _EXIT_BROKEN_PIPE
    except click.exceptions.Exit as stop:  # after --help or --version
        return stop.exit_code
    except click.ClickException as error:
        error.show()
    except (ValueError, OSError, ImportError) as error:
        print(f"stnoise: {error}", file=sys.stderr)
    return _EXIT_BAD_INPUT


def _path(text: str) -> Path:
    if not text:  # An unset shell variable must not mean the working folder.
        raise ValueError("the path is empty")
    return Path(text).expanduser()


def _sweep(text: str) -> tuple[str, list[str]]:
    """Split ``tau=5,10`` into the name and its values, which stay text."""
    name, _, listed = text.partition("=")
    values = split_values(listed)
    if not all(values):
        raise ValueError(f"{text!r} lacks a value. Write it like --sweep tau=5,10,20.")
    return name.strip(), values


def _part(text: str) -> slice:
    """The share ``I/N`` of the runs. Taking every N-th spreads the slow ones among the parts."""
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise ValueError(f"{text!r} is no part. Write I/N with I from 1 to N, as in --part 2/8.")
    return slice(int(match[1]) - 1, None, int(match[2]))


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__, message="stnoise %(version)s")
def _stnoise() -> None:
    """Run the paper's notebooks or your own, compare results, or open the lessons."""


@_stnoise.command("list")
def _list() -> None:
    """Show the notebooks, their parameters and their figures."""
    for notebook in find_notebooks():
        print(f"{notebook.name}: {notebook.title}")
        print(f"  figures: {', '.join(notebook.figures) or 'none'}")
        for name, parameter in notebook.parameters.items():
            assignment = f"{name} = {parameter.default!r}"
            print(f"  {assignment:<24} {parameter.meaning}".rstrip())
        print()


@_stnoise.command("reproduce")
@click.argument("names", nargs=-1, metavar="[NOTEBOOK]...")
@click.option(
    "--preset",
    type=click.Choice(list(PRESETS)),
    default="quick",
    help="quick: the notebooks' defaults; paper: 100,000 realizations",
)
@click.option("--out", type=_path, default="results", metavar="DIR")
@click.option(
    "-p",
    "values",
    nargs=2,
    multiple=True,
    metavar="NAME VALUE",
    help="set a parameter in each chosen notebook that has it",
)
@click.option(
    "--params",
    type=_path,
    multiple=True,
    metavar="FILE",
    help="read parameters from a YAML or JSON file",
)
@click.option(
    "--sweep",
    type=_sweep,
    multiple=True,
    metavar="NAME=V1,V2",
    help="run each value in a folder of its own; repeat for every combination",
)
@click.option("--part", type=_part, metavar="I/N", help="run the I-th of N shares of a sweep")
@click.option("--resume", is_flag=True, help="skip the runs that have finished with these inputs")
@click.option("--jobs", type=_COUNT, metavar="N", help="notebooks at once (1, or 4 quick lessons)")
@click.option("--workers", type=_COUNT, metavar="N", help="threads for each ensemble")
@click.option("--scheduler", metavar="ADDRESS", help="run ensembles on this Dask scheduler")
def _reproduce(
    names: Sequence[str],
    preset: str,
    out: Path,
    values: Sequence[tuple[str, str]],
    params: Sequence[Path],
    sweep: Sequence[tuple[str, list[str]]],
    part: slice | None,
    resume: bool,
    jobs: int | None,
    workers: int | None,
    scheduler: str | None,
) -> int:
    """Run notebooks through papermill and collect their figures.

    A NOTEBOOK is a lesson, a figure such as fig2, or your own file. Without any, all lessons run.

    Example: stnoise reproduce 04 -p realizations 1e4 --sweep tau=5,20
    """
    from stnoise._command.parameter_file import read_parameter_file
    from stnoise._command.plan import plan
    from stnoise._command.reproduce import reproduce

    notebooks = find_notebooks(names)
    for name, times in Counter(name for name, _ in (*values, *sweep)).items():
        if times > 1:
            raise ValueError(f"{name} is given twice by -p or --sweep. Keep one.")
    # A later file overrides an earlier one, and -p overrides them all.
    settings: dict[str, object] = {}
    for path in params:
        settings.update(read_parameter_file(path))
    settings.update((name, value.strip()) for name, value in values)
    runs = plan(notebooks, preset, settings, dict(sweep))

    if jobs is None:
        # The unchanged quick lessons are small, and spend their time drawing on one core. The
        # needs of any other run are unknown.
        are_small = all(run.notebook.ours and not run.given for run in runs)
        jobs = min(cores(), _MOST_DEFAULT_JOBS) if are_small else 1
    jobs = min(jobs, len(runs[part or slice(None)]) or 1)
    environment = _kernel_settings(workers, scheduler, jobs)
    return 0 if reproduce(runs, out, resume, environment, jobs, part) else 1


def _kernel_settings(workers: int | None, scheduler: str | None, jobs: int) -> dict[str, str]:
    """The environment variables that tell each kernel where to run its ensembles."""
    environment = {}
    user_has_chosen = workers or scheduler or _environment.scheduler() or _environment.workers()
    if jobs > 1 and not user_has_chosen:  # Share the cores, or each job would try to use them all.
        workers = max(1, cores() // jobs)
    if workers:
        environment[_environment.WORKERS] = str(workers)
    if scheduler is not None:
        from stnoise._ensemble.executors import connect

        if not scheduler.strip():
            raise ValueError("--scheduler is empty. Give the address that dask scheduler printed.")
        # Connect once now, so that a wrong address is reported before any notebook starts.
        connect(scheduler).close()
        environment[_environment.SCHEDULER] = scheduler
    return environment


@_stnoise.command("new")
@click.argument("file", type=_path)
def _new(file: Path) -> None:
    """Write a short study notebook to start from. An existing FILE is never overwritten."""
    from stnoise._command.new import new_study

    new_study(file)


@_stnoise.command("compare")
@click.argument("folder", type=_path)
@click.argument("reference", type=_path, required=False)
def _compare(folder: Path, reference: Path | None) -> int:
    """Say whether two results folders agree.

    The default REFERENCE is our own run of the paper's three figures, with 100,000 realizations.
    """
    from stnoise._command.compare.folders import compare

    return compare(folder, reference)


@_stnoise.command("lab")
@click.argument("folder", type=_path, default="stnoise-lessons", metavar="[DIR]")
@click.option("--only", default="", metavar="01,04", help="copy only these lessons")
@click.option("--no-solutions", is_flag=True, help="write the handout, and keep it one")
@click.option("--no-open", is_flag=True, help="only copy")
@click.pass_obj
def _lab(
    jupyter_options: list[str], folder: Path, only: str, no_solutions: bool, no_open: bool
) -> int:
    """Copy the notebooks to a folder and open JupyterLab there.

    The default DIR is stnoise-lessons, and files already there are kept. Options after -- go to
    JupyterLab: stnoise lab -- --no-browser
    """
    from stnoise._command import handout, lab

    notebooks = handout.copy_lessons(folder, only.replace(",", " ").split(), not no_solutions)
    if no_open:
        return 0
    return lab.become(lab.lab_command(folder, notebooks[0].path.name, jupyter_options))
