"""numba, with a cache that can fail safely.

numba's public cache watches only a function's own file, while our loops call loops in other files;
and a full disk stops it with an error. So we replace it, through names that numba keeps private.
If a release changes those, loops are compiled in every run, and nothing else is lost.
"""

import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from sampler.messages import note

_PACKAGE = Path(__file__).parents[2]


def compiled(function: Callable[..., Any], fastmath: set[str] | bool) -> Callable[..., Any]:
    """numba's version of a function. It is compiled, or read from the cache, when first called."""
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", fastmath=fastmath)(function)
    if dispatcher is function:  # NUMBA_DISABLE_JIT is set
        return function
    with suppress(Exception):
        _announce_compilations()
    with suppress(Exception):  # also where no folder can be written, as in a read-only install
        dispatcher._cache = _cache_class()(function)
    return dispatcher


@cache
def _sources_digest() -> int:
    """A checksum that changes whenever any of our files that holds a compiled loop changes."""
    paths = sorted(_PACKAGE.rglob("*.py"))
    sources = [path.read_bytes() for path in paths]
    return zlib.crc32(b"".join(source for source in sources if b"kernel" in source))


@cache
def _cache_class() -> Any:
    """Our subclass of numba's cache. Raises if the private names that it needs have gone."""
    from numba.core.caching import FunctionCache

    # Looked up now, to fail early: without it, a stale loop could be loaded unnoticed.
    numba_key = FunctionCache._index_key

    class BestEffortCache(FunctionCache):
        """A full disk or a damaged cache file costs a compilation, not the run."""

        def _index_key(self, *arguments: Any, **keywords: Any) -> Any:
            return numba_key(self, *arguments, **keywords), _sources_digest()

        def save_overload(self, *arguments: Any, **keywords: Any) -> None:
            """Store a compiled loop, if that can be done."""
            with suppress(Exception):
                super().save_overload(*arguments, **keywords)

        def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
            """A stored loop, or None if there is none that can be read."""
            with suppress(Exception):
                return super().load_overload(*arguments, **keywords)
            return None

    return BestEffortCache


@cache
def _announce_compilations() -> None:
    """From now on, tell the user why there is a wait when one of our loops is compiled."""
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, started: Any) -> None:
            """Give the note, unless the function being compiled is another library's."""
            with suppress(AttributeError, KeyError, TypeError):
                if started.data["dispatcher"].py_func.__module__.startswith("sampler."):
                    note(
                        "Compiling fast code for this computer. Only a method's first run waits "
                        "for this."
                    )

        def on_end(self, ended: Any) -> None:
            """Nothing to say, but numba requires the method."""

    event.register("numba:compile", Announcer())
