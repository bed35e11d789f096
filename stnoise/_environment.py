"""The environment variables. They are read on each use, so a notebook can change them."""

import os

from stnoise._checks import whole

BACKEND, WORKERS = "STNOISE_BACKEND", "STNOISE_WORKERS"
SCHEDULER, PROGRESS = "STNOISE_SCHEDULER", "STNOISE_PROGRESS"


def backend() -> str:
    return os.environ.get(BACKEND, "")


def scheduler() -> str:
    return os.environ.get(SCHEDULER, "")


def workers() -> int | None:
    text = os.environ.get(WORKERS, "").strip()
    return whole(WORKERS, int(text) if text.isdecimal() else text, 1) if text else None


def progress() -> str | bool:
    """Whether to show a bar, or the name of a file that gets the progress in its place."""
    text = os.environ.get(PROGRESS, "")
    word = text.strip().lower()
    if word in ("off", "0", "false", "no", "n", "none", "never", "disable", "disabled"):
        return False
    return (
        word in ("", "on", "1", "true", "yes", "y", "auto", "always", "enable", "enabled") or text
    )


def inherited() -> dict[str, str]:
    """What a notebook's kernel starts from. It must draw into the notebook, not into a window."""
    return {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
