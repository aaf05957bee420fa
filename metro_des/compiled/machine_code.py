"""Getting a kernel's machine code from Numba, without spoiling a user's first minute."""

import atexit
import multiprocessing
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from types import FunctionType
from typing import Any

import numba
import numpy as np

from metro_des.compiled.marks import MARKED
from metro_des.compiled.references import Reference

_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}
# Without its runtime, Numba does not count references to each array at each call of a helper.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
}
_COMPILING = "metro_des is compiling its kernels for this machine. Each is compiled only once."
LEFT_TO_PYTHON: set[str] = set()
"""The modules whose kernels this process does not compile."""
_LOADED: list[object] = []
"""All that has come from the disk. The machine code lives only as long as these do."""


def machine_code(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    """Give a kernel's code for some kinds of argument; the function itself if JIT is disabled."""
    if numba.config.DISABLE_JIT or function.__module__ in LEFT_TO_PYTHON:
        return function
    compiler, types = _compilers(function.__module__)[function], tuple(map(_type_of, kinds))
    return _from_disk(compiler, types) or _compiled(compiler, types)


@cache
def _type_of(kind: Any) -> Any:
    if not isinstance(kind, tuple):
        return _SCALARS[kind]
    if isinstance(kind[0], np.dtype):
        return numba.types.Array(numba.from_dtype(kind[0]), kind[1], "C")
    return Reference({name: _type_of(array) for name, array in zip(*kind, strict=True)})


@cache
def _compilers(module: str) -> dict[Callable[..., Any], Any]:
    """Give Numba's wrapper of each marked function of a module. They call one another's."""
    names, found = dict(vars(sys.modules[module])), {}
    for function in (each for each in list(MARKED) if each.__module__ == module):
        copy = FunctionType(function.__code__, names, function.__name__)
        names[function.__name__] = found[function] = _compiler(copy, MARKED[function])
    return found


def _compiler(function: Callable[..., Any], is_kernel: bool) -> Any:
    """Wrap a function so that it is compiled once, whichever kinds of whole number it is given."""
    wrapped: Any = numba.njit(**_OPTIONS, no_cpython_wrapper=not is_kernel)(function)
    if is_kernel:
        # Where there is no folder to write to, each process compiles for itself.
        with suppress(RuntimeError):
            wrapped.enable_caching()
    template_for = wrapped.get_call_template
    wrapped.get_call_template = lambda args, keys: template_for(tuple(map(_widest, args)), keys)
    return wrapped


def _widest(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) else kind


def _from_disk(compiler: Any, types: tuple[Any, ...]) -> Any:
    """Fetch a kernel's cached code, if there is any.

    Numba's public way first starts its whole compiler, which would add 0.6 s to every program. If a
    later Numba has no such private names, the public way is still taken.
    """
    with suppress(Exception):
        found = compiler._cache._load_overload(types, compiler.targetctx)  # noqa: SLF001
        _LOADED.append(found)
        return found.entry_point
    return None


def _compiled(compiler: Any, types: tuple[Any, ...]) -> Any:
    _begin_compiling(has_cache=compiler.stats.cache_path is not None)
    try:
        return compiler.compile(types)
    except Exception:
        # A cache that is damaged or cannot be written must not cost the user a run.
        for other in _compilers(compiler.py_func.__module__).values():
            with suppress(OSError):
                other._cache.flush()  # noqa: SLF001
            other._cache.disable()  # noqa: SLF001
        return compiler.compile(types)


@cache
def _begin_compiling(has_cache: bool) -> None:
    """Say why the run takes longer, and share the work with another processor if there is one."""
    if sys.stderr is not None:
        print(_COMPILING, file=sys.stderr, flush=True)
    is_first = multiprocessing.parent_process() is None and not LEFT_TO_PYTHON
    if has_cache and is_first and (os.cpu_count() or 1) > 1:
        # The other process must find this very package, and any failure of its own does no harm.
        paths = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        command, quiet = [sys.executable, "-m", "metro_des.run.warm_up"], subprocess.DEVNULL
        with suppress(OSError):
            other = subprocess.Popen(
                command, env=os.environ | paths, stdin=quiet, stdout=quiet, stderr=quiet
            )
            atexit.register(other.wait)
            atexit.register(other.terminate)
