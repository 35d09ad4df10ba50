"""Compiling with a disk cache that can save time, but can never stop a run."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from numba import njit
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from dashpot._solve.history import layout

Result = TypeVar("Result")


class _RecoveringCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, with a damaged file treated as a missing one."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # Numba would first load all that it needs to compile, which takes most of a second.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # A power cut leaves files empty or cut; unpickling may raise anything.
            # Saving reads the index again, so it must be replaced by an empty one first.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        # The disk may be full, or a damaged index read-only. The compiled code works all the same.
        with suppress(Exception):
            super().save_overload(sig, data)


def compile_cached(function: Callable[..., Result], **options: Any) -> Callable[..., Result]:
    """Like `numba.njit(function, cache=True, **options)`, but a damaged cache is compiled again."""
    dispatcher = njit(**options)(function)
    with suppress(RuntimeError):  # No folder is writable, so each process compiles for itself.
        # This is what `cache=True` does. Numba has no public way to choose the class.
        dispatcher._cache = _RecoveringCache(function)
    compiled: Callable[..., Result] = dispatcher
    return compiled


def compile_entry(make: Callable[[str], Callable[..., None]]) -> Callable[..., None]:
    """Compile the function that `make` gives for a digest of the kernel's sources.

    Numba checks its disk cache against one file alone, but keys it on what a closure holds.
    """
    files = [*sorted(Path(__file__).parent.glob("*.py")), Path(layout.__file__)]
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
    # The kernels allocate nothing, and counting references to their arrays would slow each step.
    options = {"no_cfunc_wrapper": True, "_nrt": False}
    return compile_cached(make(digest), nogil=True, error_model="numpy", **options)
