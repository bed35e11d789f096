"""Reaching a Dask scheduler."""

from typing import Any

TIMEOUT = 4  # seconds


def connect(address: str) -> Any:
    """A Dask client for the caller to close, or an error that says what to do."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError(
            "a scheduler needs Dask, which is stnoise's `dask` extra: run `pip install distributed`"
        ) from error
    try:
        client = Client(address, timeout=TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"cannot reach a Dask scheduler at {address} ({error}). Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from error
    try:
        client.wait_for_workers(1, timeout=TIMEOUT * 2)
    except TimeoutError as error:
        client.close()
        raise ConnectionError(
            f"the Dask scheduler at {address} has no workers. Start some with "
            f"`dask worker {address}`."
        ) from error
    return client
