"""Stop in good order on Ctrl-C, SIGTERM or a closed terminal."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


class Interrupted(KeyboardInterrupt):
    """A signal asked the command to stop."""

    def __init__(self, number: int) -> None:
        self.exit_code = 128 + number


def interruptible() -> contextlib.AbstractContextManager[None]:
    """Raise `Interrupted` at the first signal. Later ones cannot cut the clean-up short."""
    stopping = False

    def stop(number: int) -> None:
        nonlocal stopping
        if not stopping:
            stopping = True
            raise Interrupted(number)

    return _handled_by(stop)


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold signals back until the block has ended."""
    held: list[int] = []
    with _handled_by(held.append):
        yield
    if held:
        signal.raise_signal(held[0])


@contextlib.contextmanager
def _handled_by(handler: Callable[[int], None]) -> Iterator[None]:
    with contextlib.ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                if number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN:
                    continue  # under nohup
                previous = signal.signal(number, lambda received, _: handler(received))
                restore.callback(signal.signal, number, previous)
        yield
