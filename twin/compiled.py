"""The decorator that compiles a function with Numba and caches it safely."""

import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.core.dispatcher import Dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, or that is too long to inline.

    Numba's own cache goes stale when a helper in another file changes, and outlives an uninstall
    inside site-packages. So the cache is kept in the user's cache folder, under a digest of every
    source file that the kernel can reach.
    """
    chosen = numba.config.CACHE_DIR
    root = Path(chosen) if chosen else platformdirs.user_cache_path("fieldrig")
    numba.config.CACHE_DIR = str(root / "kernels" / _digest(function.__module__))
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # nowhere to write a cache
        return numba.njit(nogil=True, error_model="numpy")(function)
    finally:
        numba.config.CACHE_DIR = chosen


def helper(function: Function) -> Function:
    """Compile a short function that only kernels call."""
    return numba.njit(forceinline=True, error_model="numpy", no_cpython_wrapper=True)(function)


@functools.cache
def _digest(module_name: str) -> str:
    """Digest a module's source, and that of the modules whose compiled functions it imports."""
    module = sys.modules[module_name]
    imported = {
        value.py_func.__module__ for value in vars(module).values() if isinstance(value, Dispatcher)
    }
    digest = hashlib.sha256(module_name.encode() + Path(str(module.__file__)).read_bytes())
    for name in sorted(imported - {module_name}):
        digest.update(_digest(name).encode())
    return digest.hexdigest()[:16]
