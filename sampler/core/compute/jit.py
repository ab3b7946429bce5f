"""Compiles fused loops with numba, on their first call, so that importing them costs nothing."""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

Loop = TypeVar("Loop", bound=Callable[..., Any])

# Enough for the compiler to vectorise sums, minima and maxima. Infinities keep their meaning.
_VECTORISE = {"reassoc", "contract", "nsz", "nnan"}
_PREPARING = threading.RLock()


def kernel(function: Loop) -> Loop:
    """Compile a loop with exact floating-point rules."""
    return cast(Loop, _Kernel(function, fastmath=False))


def simd_kernel(function: Loop) -> Loop:
    """Compile a loop that never meets NaN, and whose sums may be reordered."""
    return cast(Loop, _Kernel(function, fastmath=_VECTORISE))


class _Kernel:
    """Stands in for a compiled loop until it is needed.

    A loop may call another by a plain name, but not through a module, as in `heap.push`.
    """

    def __init__(self, function: Callable[..., Any], fastmath: set[str] | bool) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self._fastmath = fastmath
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        loop = self._compiled or self._prepare()
        return loop(*arguments, **keywords)

    def _prepare(self) -> Callable[..., Any]:
        """Load numba and hand it the loop, once, whichever thread asks first."""
        from sampler.core.compute.compiler import compiled

        with _PREPARING:
            if self._compiled is None:
                self._put_called_loops_in_place()
                self._compiled = compiled(self._function, self._fastmath)
            return self._compiled

    def _put_called_loops_in_place(self) -> None:
        """Replace the stand-ins that this loop calls by compiled loops, which numba can call."""
        module_names = self._function.__globals__
        for name in self._function.__code__.co_names:
            if isinstance(module_names.get(name), _Kernel):
                module_names[name] = module_names[name]._prepare()
