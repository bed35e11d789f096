"""Stop in good order on Ctrl-C, SIGTERM or a closed terminal."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP")  # Windows has no SIGHUP.
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]

_EXIT_CODE_BASE = 128  # Shells report a death by signal as this plus the signal's number.


class Interrupted(KeyboardInterrupt):
    """A signal asked the command to stop."""

    def __init__(self, number: int) -> None:
        self.exit_code = _EXIT_CODE_BASE + number


def interruptible() -> contextlib.AbstractContextManager[None]:
    """Raise `Interrupted` at the first signal. Ignore later ones, so that clean-up can finish."""
    stopping = False

    def stop(number: int) -> None:
        nonlocal stopping
        if not stopping:
            stopping = True
            raise Interrupted(number)

    return _handled_by(stop)


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold signals back until the block has ended, and then deliver the first of them."""
    held: list[int] = []
    with _handled_by(held.append):
        yield
    if held:
        signal.raise_signal(held[0])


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
