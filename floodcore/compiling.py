"""Compiles the kernels with Numba. Its cache on disk saves most of a minute, and is never a reason to fail.

The cache holds pickles, which run as they are loaded. So there is no falling back on the temporary folder, where
another user could plant one: with no folder of its own, a process compiles in memory.
"""

import logging
import os
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from numba import njit, types
from numba.core import event
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.registry import CPUDispatcher
from numba.core.serialize import dumps

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Kernel], Kernel]:
    """Numba's ``njit`` with these options, free of the GIL, and cached where that is possible."""

    def decorate(function: Kernel) -> Kernel:
        kernel: Any = njit(nogil=True, **{"no_cfunc_wrapper": True, **options})(function)
        # What cache=True does, but with our cache. Numba raises RuntimeError if it finds no folder to write in.
        with suppress(RuntimeError, OSError):
            kernel._cache = _OptionalCache(function)
            kernel._cache._cache_file._source_stamp = kernel.stamps = _stamps(function, kernel._cache)
        return kernel

    return decorate


def inner(*, allocates: bool = False, inline: bool = False) -> Callable[[Kernel], Kernel]:
    """For a function that only other kernels call: it has no way in from Python, which is much of its compiling.

    Unless it ``allocates``, it counts no references to the arrays that it is given, which is much of its running.
    """

    def decorate(function: Kernel) -> Kernel:
        options = {"no_cpython_wrapper": True, "error_model": "numpy", "_nrt": allocates, "forceinline": inline}
        kernel: Any = compiled(**options)(function)
        if isinstance(kernel, CPUDispatcher):
            kernel.__class__ = _InnerDispatcher
        return kernel

    return decorate


class _InnerDispatcher(CPUDispatcher):
    """Compiled once for arguments that differ only in being constants, or in the width of a whole number."""

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        plain = (types.unliteral(one) for one in arguments)
        widened = tuple(types.int64 if isinstance(one, types.Integer) else one for one in plain)
        return super().get_call_template(widened, keywords)

    def __call__(self, *arguments: Any) -> Any:
        """Without compiled code to enter by, Python runs the function as it is written."""
        return self.py_func(*arguments)


@cache
def _explain_the_wait() -> None:
    logging.getLogger(__name__).warning("Compiling Floodcore's searches for this computer: up to a minute, once.")


class _OnCompiling(event.Listener):
    """Numba calls this for what it did not find in the cache, the user's own functions included."""

    def on_start(self, started: Any) -> None:
        if str(started.data["dispatcher"].py_func.__module__).startswith("floodcore."):
            _explain_the_wait()

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _OnCompiling())


def _stamps(function: Callable[..., Any], stored: Any) -> frozenset[Any]:
    """Numba notices a change only in a kernel's own file, though its code holds the kernels that it imports."""
    imported = (
        getattr(value, "stamps", ()) for value in function.__globals__.values() if isinstance(value, CPUDispatcher)
    )
    return frozenset([stored._impl.locator.get_source_stamp()]).union(*imported)


def _locators() -> list[Any]:
    """Numba's ways to a folder: NUMBA_CACHE_DIR, beside the source, and in the user's home."""
    wanted = ["UserProvidedCacheLocator", "InTreeCacheLocator"]
    # For a user with no home, Numba would make a folder named "~" wherever the command was run.
    if Path(os.path.expanduser("~")).is_absolute():  # noqa: PTH111
        wanted.append("UserWideCacheLocator")
    return [locator for locator in CompileResultCacheImpl._locator_classes if locator.__name__.lstrip("_") in wanted]


class _CheckedCode(CompileResultCacheImpl):
    """Stored through zlib for its checksum: damaged machine code would otherwise be loaded and run."""

    _locator_classes = _locators()

    def reduce(self, result: Any) -> bytes:
        return zlib.compress(dumps(super().reduce(result)), level=1)

    def rebuild(self, context: Any, stored: bytes) -> Any:
        return super().rebuild(context, pickle.loads(zlib.decompress(stored)))


class _OptionalCache(FunctionCache):
    """Whatever cannot be loaded is compiled again, and whatever cannot be saved stays in memory."""

    _impl_class = _CheckedCode

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # A damaged pickle can raise any type.
            self._forget()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except Exception:  # Saving reads the index first, which may be damaged too.
            # Numba writes the index before the code, so it may now point at an earlier release's code.
            self._forget()

    def _forget(self) -> None:
        # Deleting works on a full disk, where writing an empty index would not.
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()
