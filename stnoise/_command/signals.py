"""Stop in good order on Ctrl-C, SIGTERM or a closed terminal.

Python calls a signal's handler between any two steps of the main thread. An exception raised there
can cut a clean-up short, and a library may swallow it or turn it into another error. So every
signal is recorded. Code that has something to clean up runs `uninterrupted`, and calls
`stop_if_asked` wherever it can safely stop.
"""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP")  # Windows has no SIGHUP.
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]

_EXIT_CODE_BASE = 128  # Shells report a death by signal as this plus the signal's number.

_received: list[int] = []  # the numbers of the signals that the present command has received


class Interrupted(KeyboardInterrupt):
    """A signal asked the command to stop."""

    def __init__(self, number: int) -> None:
        self.exit_code = _EXIT_CODE_BASE + number


def stop_if_asked() -> None:
    """Raise `Interrupted` if a signal has arrived."""
    if _received:
        raise Interrupted(_received[0])


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Enclose a whole command. Raise `Interrupted` at the first signal, and ignore later ones."""
    was_cut_short = False

    def stop_at_once(number: int) -> None:
        nonlocal was_cut_short
        _received.append(number)
        if len(_received) == 1:
            was_cut_short = True
            raise Interrupted(number)

    try:
        with _handled_by(stop_at_once):
            yield
        stop_if_asked()  # in case a library has swallowed the exception
    except Exception:
        if was_cut_short:  # Then the error is a mere consequence, such as an import that failed.
            stop_if_asked()
        raise
    finally:
        _received.clear()


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Let a signal take effect only where the block calls `stop_if_asked`, or at its end."""
    with _handled_by(_received.append):
        yield
    stop_if_asked()


@contextlib.contextmanager
def _handled_by(handler: Callable[[int], None]) -> Iterator[None]:
    """Call `handler` with the number of each signal that arrives during the block."""
    with contextlib.ExitStack() as restore:
        # Python lets only the main thread set signal handlers.
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                if number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN:
                    continue  # Under nohup, the user wants the run to outlive the terminal.
                previous = signal.signal(number, lambda received, _: handler(received))
                restore.callback(signal.signal, number, previous)
        yield
