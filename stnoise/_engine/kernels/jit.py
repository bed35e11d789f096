"""Compiling with numba, through a cache that can only ever cost time.

With ``cache=True``, numba raises if its folder is read-only or full or a file is cut short, and it
runs machine code that has been damaged.
"""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from typing import Any

from numba import njit
from numba.core import caching, serialize


class _Checksummed(caching.CompileResultCacheImpl):
    def reduce(self, result: Any) -> Any:
        data = serialize.dumps(super().reduce(result))
        return hashlib.sha256(data).digest(), data

    def rebuild(self, context: Any, payload: Any) -> Any:
        digest, data = payload
        if hashlib.sha256(data).digest() != digest:
            raise ValueError("damaged")
        return super().rebuild(context, pickle.loads(data))


class _Cache(caching.FunctionCache):
    _impl_class = _Checksummed

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            with contextlib.suppress(Exception):
                self.flush()  # so that the next save mends it
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, result)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    compiled: Any = njit(nogil=True, error_model="numpy")(function)
    with contextlib.suppress(Exception):  # there may be no folder to write to
        compiled._cache = _Cache(function)
    return compiled
