"""The environment variables. They are read on each use, so a notebook can change them."""

import os

from stnoise._checks import whole

BACKEND = "STNOISE_BACKEND"
WORKERS = "STNOISE_WORKERS"
SCHEDULER = "STNOISE_SCHEDULER"
PROGRESS = "STNOISE_PROGRESS"
REPORT = "_STNOISE_REPORT"  # set by the command for its kernels, and not by users

# Any other value of STNOISE_PROGRESS names a file, so these lists are generous.
_OFF = ("off", "0", "false", "no", "n", "none", "never", "disable", "disabled")
_ON = ("", "on", "1", "true", "yes", "y", "auto", "always", "enable", "enabled")


def backend() -> str:
    """The name of the chosen back end, or "" for the automatic choice."""
    return os.environ.get(BACKEND, "")


def scheduler() -> str:
    """The address of a Dask scheduler, or "" for none."""
    return os.environ.get(SCHEDULER, "")


def workers() -> int | None:
    """The default number of workers, or None if it is not set."""
    text = os.environ.get(WORKERS, "").strip()
    if not text:
        return None
    value = int(text) if text.isdecimal() else text  # whole refuses text, and quotes it
    return whole(WORKERS, value, 1)


def progress() -> str | bool:
    """Whether to show a bar, or the name of a file that gets the progress in its place."""
    text = os.environ.get(PROGRESS, "")
    word = text.strip().lower()
    if word in _OFF:
        return False
    if word in _ON:
        return True
    return text


def report_file() -> str:
    """The file that takes a notebook's reports to the command, or "" if no command runs it."""
    return os.environ.get(REPORT, "")
