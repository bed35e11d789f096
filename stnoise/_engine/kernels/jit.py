"""Compiling with numba, through a cache that can only ever cost time.

numba's own ``cache=True`` is not safe enough. It raises if its folder is read-only or full or a
file is cut short, and it runs machine code that has been damaged. It also watches only the file
that defines a function, so it runs old code after a change to a file that the function inlines.
And if two kinds of machine fill one cache at once, its index may name the other one's code.
"""

import contextlib
import functools
import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize, sigutils
from numba.extending import intrinsic

_SOURCES = Path(__file__).parent  # whatever a kernel inlines must be defined in this folder


@functools.cache
def _digest_of_sources() -> bytes:
    """A hash of all the kernels' source files. It raises OSError if one cannot be read."""
    digest = hashlib.sha256()
    # Unlike glob, iterdir raises if the folder cannot be listed, as in a zip file.
    for path in sorted(_SOURCES.iterdir()):
        if path.suffix == ".py":
            digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.digest()


class _Checksummed(caching.CompileResultCacheImpl):
    """Stores machine code with a checksum of that code, its sources, and what it was made for.

    All are checked here and not in numba's index, because the index and the code are two files. A
    failed write or a second process can leave a fresh index that points to the wrong code.
    """

    purpose = b""  # which the cache sets before it loads or saves

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Read on import, not on compiling: by then the files may differ from the loaded code.
        self._sources = _digest_of_sources()

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        """numba's name for a kernel's files, less the line number, so that edits reuse them."""
        name = super().get_filename_base(fullname, abiflags)
        return name.replace(f"-{self.locator.get_disambiguator()}.", ".")

    def _checksum(self, data: bytes) -> bytes:
        return hashlib.sha256(self._sources + self.purpose + data).digest()

    def reduce(self, result: Any) -> Any:
        data = serialize.dumps(super().reduce(result))
        return self._checksum(data), data

    def rebuild(self, context: Any, payload: Any) -> Any:
        checksum, data = payload
        if self._checksum(data) != checksum:
            raise ValueError("damaged or stale")
        return super().rebuild(context, pickle.loads(data))


class _Cache(caching.FunctionCache):
    """A cache for which any failure is a miss, so that numba compiles the function again."""

    _impl_class = _Checksummed

    def _aim_at(self, signature: Any, context: Any) -> None:
        """numba compiles under a lock, so no other thread changes this before it is used."""
        arguments, _ = sigutils.normalize_signature(signature)
        machine = context.codegen().magic_tuple()  # the system, the CPU and its instructions
        self._impl.purpose = repr((arguments, machine, numba.__version__)).encode()

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            self._aim_at(signature, context)
            return super().load_overload(signature, context)
        except Exception:
            with contextlib.suppress(Exception):
                self.flush()  # empty the index, so that the next save overwrites the bad files
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            self._aim_at(signature, result.target_context)
            super().save_overload(signature, result)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A decorator that compiles a function on first use. It releases the GIL, for ensembles."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    # With no folder to write to, or a source that cannot be read, the kernel goes without a cache.
    with contextlib.suppress(Exception):
        compiled._cache = _Cache(function)
    return compiled


_intrinsic: Any = intrinsic  # its type hints would have callers pass the typing context


@_intrinsic
def use_widest_vectors(typing_context: Any) -> Any:
    """Let the kernel that calls this use AVX-512 on Intel's processors, as it does on AMD's.

    LLVM avoids those instructions there, because they lower the clock of older models. The Philox
    normals gain far more than that costs. Other processors ignore the request.
    """

    def mark_function(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        # llvmlite's own `add` takes only attributes without a value.
        with contextlib.suppress(Exception):  # doing without the request only costs time
            set.add(builder.function.attributes, '"prefer-vector-width"="512"')

    return numba.void(), mark_function
