"""Kernels: functions over arrays that allocate nothing, and that Numba compiles on first use.

A marked function is still plain Python, and Numba is only imported when a kernel is first bound.
With `NUMBA_DISABLE_JIT=1` in the environment none is compiled, which is slow but can be debugged.
"""

from collections.abc import Callable
from functools import cache, partial, wraps
from inspect import signature
from types import SimpleNamespace
from typing import Any, Concatenate, Generic, NamedTuple, ParamSpec, TypeVar, cast

import numpy as np

from metro_des.arrays import Array
from metro_des.compiled.marks import helper, kernel

__all__ = ["Tables", "helper", "kernel", "over_arrays", "over_own_arrays"]

_Arrays = TypeVar("_Arrays", bound=NamedTuple)
_Others = ParamSpec("_Others")
_Result = TypeVar("_Result")
_Function = TypeVar("_Function", bound=Callable[..., Any])


class Tables(Generic[_Arrays]):
    """A named tuple of contiguous arrays, which kernels get as their first argument.

    They get it as one address, so a call costs no more than that of a small Python function. A
    bound kernel may only be called for as long as this object is alive.
    """

    def __init__(self, arrays: _Arrays) -> None:
        self.arrays = arrays
        self._plain = SimpleNamespace(**arrays._asdict())
        self._directory = np.array(list(map(_entry, arrays)), np.intp)
        self._bound: dict[object, Any] = {}
        self.address = self._directory.ctypes.data
        self.kind = arrays._fields, tuple([(each.dtype, each.ndim) for each in arrays])
        """The names and the types of the arrays, for which a kernel is compiled."""

    def bind(
        self, function: Callable[Concatenate[_Arrays, _Others], _Result]
    ) -> Callable[_Others, _Result]:
        """Give a kernel with these tables as its first argument. The others are plain numbers."""
        bound: Callable[_Others, _Result] | None = self._bound.get(function)
        if bound is None:
            code = _code_of(function, (self.kind, *_annotations(function)[1:]))
            bound = partial(code, self._plain if code is function else self.address)
            self._bound[function] = bound
        return bound

    def replace(self, name: str, array: Array) -> None:
        """Put another array of the same type in the place of one. Bound kernels then use that."""
        self.arrays = self.arrays._replace(**{name: array})
        setattr(self._plain, name, array)
        self._directory[self.arrays._fields.index(name)] = _entry(array)


def over_arrays(function: _Function) -> _Function:
    """Make a kernel that is called like any function, with its arrays as arguments.

    An argument is a number, a flag, an array or a named tuple of arrays. An array that is written
    to must be contiguous. Each must always have the same type, or the kernel is compiled again.
    """

    @wraps(kernel(function))
    def call(*arguments: Any) -> Any:
        held, kinds, values = list[Tables[Any]](), list[Any](), list[Any]()
        for given, annotation in zip(arguments, _annotations(function), strict=True):
            if isinstance(given, np.ndarray):
                kinds.append((given.dtype, given.ndim))
                values.append(np.ascontiguousarray(given))
            elif isinstance(given, tuple):
                held.append(Tables(given._make(map(np.ascontiguousarray, given))))  # type: ignore[attr-defined]
                kinds.append(held[-1].kind)
                values.append(held[-1].address)
            else:
                kinds.append(annotation)
                values.append(given)
        code = _code_of(function, tuple(kinds))
        return code(*arguments) if code is function else code(*values)

    return cast(_Function, call)


def over_own_arrays(function: _Function) -> _Function:
    """Make a kernel like `over_arrays`, for a caller that needs it often and makes all its arrays.

    Nothing is checked after the first call, so they must be contiguous and keep their types.
    """
    code: Any = None

    @wraps(kernel(function))
    def call(*arguments: Any) -> Any:
        nonlocal code
        if code is None:
            pairs = zip(arguments, _annotations(function), strict=True)
            kinds = ((a.dtype, a.ndim) if isinstance(a, np.ndarray) else kind for a, kind in pairs)
            code = _code_of(function, tuple(kinds))
        return code(*arguments)

    return cast(_Function, call)


def _entry(array: Array) -> tuple[int, int, int]:
    """Give an array's line in a directory: its address, its rows and its columns."""
    assert array.flags.c_contiguous, "a kernel takes each row to follow the last"
    return array.ctypes.data, len(array), array.shape[-1]


@cache
def _annotations(function: Callable[..., Any]) -> tuple[Any, ...]:
    return tuple(each.annotation for each in signature(function).parameters.values())


@cache
def _code_of(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    from metro_des.compiled.machine_code import machine_code

    return machine_code(function, kinds)
