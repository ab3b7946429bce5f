"""Threads that cannot change a result.

Work is cut into blocks whose bounds do not depend on the number of threads, results come back in
order, and BLAS runs single-threaded inside each block.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")
_MOST_THREADS = 16
_is_serial: ContextVar[bool] = ContextVar("serial", default=False)


def core_count() -> int:
    """The cores to use: all that this process may have, unless the environment sets a number."""
    for name in ("SAMPLER_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(name, "").isdecimal():
            return max(1, int(os.environ[name]))
    allowed_cores = getattr(os, "sched_getaffinity", None)  # not on Windows or macOS
    if allowed_cores:
        return len(allowed_cores(0))
    return os.cpu_count() or 1


@cache
def _blas() -> Any:
    """The controller of the number of threads in NumPy's and SciPy's linear algebra."""
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it can be limited too)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def repeatable() -> Iterator[None]:
    """Keep BLAS on one thread, where its sums always run in the same order."""
    with _blas().limit(limits=1):
        yield


@contextmanager
def serial() -> Iterator[None]:
    """Use one thread, because the caller is already one of several workers."""
    token = _is_serial.set(True)
    try:
        yield
    finally:
        _is_serial.reset(token)


def parallel_map(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """`[function(item) for item in items]`, on several threads."""
    work = list(items)
    threads = 1 if _is_serial.get() else min(core_count(), _MOST_THREADS)
    if min(threads, len(work)) <= 1:
        return [function(item) for item in work]
    with repeatable(), serial():
        pool = _pool(threads, os.getpid())
        futures = [pool.submit(copy_context().run, function, item) for item in work]
        try:
            return [future.result() for future in futures]
        finally:
            # After an error or an interrupt, drop the work that has not begun.
            for future in futures:
                future.cancel()


@contextmanager
def alongside(task: Callable[[], R]) -> Iterator[Future[R]]:
    """Run a task on another thread while the block runs, and wait for it at the block's end.

    It suits a task that mostly reads or writes files, and raises no warnings. If both fail, the
    block's error is the one raised.
    """
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(copy_context().run, task)
        yield future
        future.result()


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """A thread pool for each process, since a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(threads)
