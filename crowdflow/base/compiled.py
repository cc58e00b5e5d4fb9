"""Compiling inner loops with numba.

numba's cache watches only the file that holds a kernel, so a kernel calls kernels of its own file alone.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])
INTERPRETED_STEPS = 20_000  # entries of an array, which take Python about a twentieth of a second


def kernel(function: F) -> F:
    """Compile on first use, and keep the machine code on disk."""
    return _compile(function, fastmath=False)


def fast_kernel(function: F) -> F:
    """A kernel whose sums may be reordered, so that they vectorise. Infinities and NaN still behave."""
    return _compile(function, fastmath={"reassoc", "contract", "arcp", "nsz"})


def lazy_kernel(function: F) -> F:
    """A kernel on whole numbers, whose result is therefore the same when Python runs it.

    Python does, on a small input, until that has cost about as much as loading the compiled code would. So a small
    job never waits for the compiler. No kernel can call it, and it calls only `helper` functions.
    """
    compiled, steps_left = kernel(function), INTERPRETED_STEPS

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal steps_left
        if steps_left > 0:
            steps_left -= max(len(each) for each in arguments if hasattr(each, "__len__"))
        return (function if steps_left > 0 else compiled)(*arguments)

    return cast(F, call)


def helper(function: F) -> F:
    """Compiled when a kernel calls it, and plain Python when Python does."""
    return cast(F, register_jitable(function))


def _compile(function: F, fastmath: bool | set[str]) -> F:
    options = {"fastmath": fastmath, "error_model": "numpy"}
    try:
        return cast(F, njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(F, njit(**options)(function))
